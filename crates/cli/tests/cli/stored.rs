//! Output folders of every released format version must open, whole, for good.
//!
//! The samples under `tests/stored` are never rewritten. A new version adds its own.

use std::io::Write;
use std::path::Path;

use ndarray::{ArrayD, Axis};
use serde_json::{Value, json};

use crate::{ARRAYS, Desk, files};

pub(crate) fn desk_with(sample: &str) -> Desk {
    let desk = Desk::new();
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(sample);
    for (path, bytes) in files(&sample) {
        let copy = desk.0.path().join(path.strip_prefix(&sample).unwrap());
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::fs::write(copy, bytes).unwrap();
    }
    desk
}

/// Keys may be added, and words may change.
pub(crate) fn assert_has_all(new: &Value, old: &Value) {
    if let Some((new, old)) =
        new.as_array().zip(old.as_array()).filter(|(new, old)| new.len() == old.len())
    {
        return new.iter().zip(old).for_each(|(new, old)| assert_has_all(new, old));
    }
    let Some(old) = old.as_object() else { return assert_eq!(new, old) };
    for (key, value) in
        old.iter().filter(|(key, _)| !["mlwg_version", "verdict"].contains(&key.as_str()))
    {
        assert_has_all(&new[key], value);
    }
}

#[test]
fn a_finished_folder_of_version_1_is_extended() {
    let desk = desk_with("v1");
    let before = desk.summary("out");
    desk.succeed("finish out");
    assert_has_all(&desk.summary("out"), &before);
    assert!(mlwg_formats::read(desk.path("out/mean.fits")).unwrap().is_bottom_up());
    desk.succeed("deblur flat.fits --psf gaussian:sigma=0.5,radius=1 --noise-std 0.1 --delta 5 --crop 1:,: --chains 1 --warmup 20 --draws 12 --out out --resume");
    assert_eq!(desk.summary("out")["settings"]["draws"], 12);
}

/// An ImageJ TIFF of one flat colour, set up for a cluster. Only the red chain has run.
#[test]
fn a_colour_folder_of_version_1_is_finished() {
    let desk = desk_with("v1-colour");
    let said = desk.succeed("finish out");
    assert!(said.contains("green: warm-up") && !said.contains("red: warm-up"), "{said}");
    let asked = json!({
        "psf": "psf.txt", "mask": "mask.txt", "saturation": 1.0, "unit_range": true,
        "sampler": "mlwg", "step_size": 1e-6, "credible": 0.8, "seed": 3
    });
    assert_has_all(&desk.summary("out")["settings"], &asked);
    let draws = || ndarray_npy::read_npy::<_, ArrayD<f32>>(desk.path("out/draws.npy")).unwrap();
    assert_eq!(draws().shape(), [1, 8, 6, 7, 3]);
    // The noise is 5 levels, and an average over pixels errs by less than one pixel does.
    let mean = desk.array("out/mean.npy") * 255.0;
    for (channel, level) in mean.axis_iter(Axis(2)).zip([60.0, 120.0, 180.0]) {
        assert!((channel.mean().unwrap() - level).abs() < 5.0, "{channel}");
    }
    let tiff = std::fs::read(desk.path("out/mean.tif")).unwrap();
    assert!(String::from_utf8_lossy(&tiff).contains("unit=um"));
    desk.succeed("deblur flat.tif --psf psf.txt --mask mask.txt --saturation 1 --unit-range --noise-std 0.02 --delta 50 --sampler mlwg --step-size 1e-6 --chains 1 --warmup 20 --draws 12 --thin 2 --credible 0.8 --seed 3 --keep-draws --out out --resume");
    assert_eq!(draws().shape(), [1, 12, 6, 7, 3]);
}

/// Whether this is an x86-64 processor with AVX2 or newer. If not, it says what is skipped.
pub(crate) fn bits_are_promised() -> bool {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return true;
    }
    // The test harness would swallow what `eprintln!` says in a test that passes.
    let note = b"skipped the comparison of bits: they are promised only on x86-64 with AVX2\n";
    std::io::stderr().write_all(note).unwrap();
    false
}

/// Checks that `out` holds what the release wrote to `finished`. A pilot chain that was still to
/// run ends on the same `δ` only if its bits are the same.
#[track_caller]
fn assert_ends_as_released(desk: &Desk, out: &str, had_its_model: bool) {
    let (new, mut old) = (desk.summary(out), desk.summary("finished"));
    if bits_are_promised() {
        for name in ARRAYS {
            let bits = |out| desk.array(&format!("{out}/{name}.npy")).mapv(f64::to_bits);
            assert!(bits(out) == bits("finished"), "{out}/{name}.npy has changed");
        }
    } else if !had_its_model {
        let settings = old["settings"].as_object_mut().unwrap();
        settings.retain(|key, _| key != "delta" && key != "epsilon");
    }
    assert_has_all(&new["settings"], &old["settings"]);
}

/// `v1-auto` has photon counts with a hot pixel, and a run of them with no option set, stopped in
/// each stage. A later default for the prior, the noise, the defects or the lengths would change
/// its result.
fn carry_on_from_every_stage(command: &str) {
    let desk = desk_with("v1-auto");
    for stage in ["set-up", "pilot", "warmup", "sampling"] {
        let had_its_model = matches!(stage, "warmup" | "sampling");
        let said = desk.succeed(&format!("{command} {stage}"));
        assert_ends_as_released(&desk, stage, had_its_model);
        assert_eq!(said.contains("choosing delta"), !had_its_model, "{stage}: {said}");
        assert_eq!(said.contains("warm-up"), stage != "sampling", "{stage}: {said}");
    }
}

#[test]
fn version_1_is_finished_under_its_own_model_and_lengths() {
    carry_on_from_every_stage("finish");
}

#[test]
fn version_1_is_resumed_by_its_command_under_its_own_model_and_lengths() {
    carry_on_from_every_stage("deblur cells.png --psf psf.txt --resume --out");
}

/// The release's advice for a run that has not converged.
#[test]
fn version_1_keeps_its_model_when_it_is_asked_for_more_draws() {
    let desk = desk_with("v1-auto");
    desk.succeed("deblur cells.png --psf psf.txt --resume --draws 310 --out sampling");
    let mut settings = desk.summary("finished")["settings"].take();
    settings["draws"] = json!(310);
    assert_has_all(&desk.summary("sampling")["settings"], &settings);
}

/// `v2` has photon counts under the steered prior, with regions and a target. In `sampling` one of
/// the two chains has run its first round.
#[test]
fn version_2_is_finished_and_extended() {
    let desk = desk_with("v2");
    desk.succeed("finish sampling");
    assert_ends_as_released(&desk, "sampling", true);
    let sums =
        |out: &str| std::fs::read_to_string(desk.path(&format!("{out}/regions.csv"))).unwrap();
    assert_eq!(sums("sampling").lines().count(), 3);
    assert!(!bits_are_promised() || sums("sampling") == sums("finished"));

    desk.succeed("deblur counts.npy --psf gaussian:sigma=0.5,radius=1 --noise poisson --regions labels.npy --chains 2 --target-ess 400 --out finished --resume");
    assert!(desk.summary("finished")["min_ess_bulk"].as_f64().unwrap() >= 400.0);
}

/// The first of two frames is done.
#[test]
fn a_folder_of_frames_is_finished() {
    let desk = desk_with("v2");
    let first = desk.array("frames/frames/0/mean.npy");
    desk.succeed("deblur stack.npy --plane all --psf gaussian:sigma=0.5,radius=1 --noise-std 8 --chains 1 --warmup 20 --draws 8 --thin 1 --out frames --resume");
    let means = desk.array("frames/mean.npy");
    assert_eq!(means.index_axis(Axis(0), 0), first);
    assert!(means.index_axis(Axis(0), 1).iter().all(|mean| mean.is_finite()));
}

/// `v2-job` has stored jobs of version 2, each with one task done. `counts` has a rate map, bounds, a
/// found background and sources. `frames` has two mosaics, and stores its working directory as `.`.
#[test]
fn a_stored_job_of_version_2_is_finished() {
    let desk = desk_with("v2-job");
    for (out, name) in [("counts", "sources.csv"), ("frames", "mean.npy")] {
        desk.succeed(&format!("finish {out}"));
        let [new, old] = [out.to_owned(), format!("finished/{out}")];
        assert_has_all(
            &desk.summary(&new)["settings"]["psf"],
            &desk.summary(&old)["settings"]["psf"],
        );
        let bytes = |out: &str| std::fs::read(desk.path(out).join(name)).unwrap();
        assert!(!bits_are_promised() || bytes(&new) == bytes(&old), "{out}/{name} has changed");
    }
    assert!(desk.path("counts/background.npy").exists());
}
