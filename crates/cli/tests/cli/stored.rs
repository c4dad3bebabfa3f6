//! Output folders of every released format version must open, whole, for good.
//!
//! The samples under `tests/stored` are never rewritten. A new version adds its own.

use std::path::Path;

use ndarray::{ArrayD, Axis};
use serde_json::{Value, json};

use crate::{Desk, files};

fn desk_with(sample: &str) -> Desk {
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
fn assert_has_all(new: &Value, old: &Value) {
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
