use mlwg_formats::{PngDepth, encode_fits, encode_npy, encode_png, encode_tiff};
use ndarray::{Array2, Array4, Axis, Zip, s};

use crate::{Desk, PSF, SHORT, printed, sharp};

#[test]
fn defaults_sharpen_the_image_and_their_intervals_hold_it() {
    let desk = Desk::new();
    let said = desk.succeed(&format!("deblur data.png --psf {PSF} --out out"));
    assert!(
        said.contains("noise-std") && said.contains("Converged") && !said.contains('\x1b'),
        "{said}"
    );
    let error = |image: ndarray::ArrayD<f64>| (image - sharp()).pow2().sum();
    assert!(error(desk.array("out/mean.npy")) < 0.5 * error(desk.data().into_dyn()));
    let (lower, upper) = (desk.array("out/lower.npy"), desk.array("out/upper.npy"));
    let held = Zip::from(&lower)
        .and(&sharp().into_dyn())
        .and(&upper)
        .map_collect(|l, x, u| f64::from(l <= x && x <= u));
    assert!(held.mean().unwrap() > 0.85);

    let summary = desk.summary("out");
    for key in [
        "/format_version",
        "/settings/noise_std",
        "/settings/delta",
        "/settings/epsilon",
        "/settings/block",
        "/acceptance",
        "/step_size",
        "/max_rhat",
        "/min_ess_bulk",
        "/seconds/map",
        "/seconds/warmup",
        "/seconds/sampling",
        "/seconds/diagnostics",
    ] {
        assert!(summary.pointer(key).and_then(|value| value.as_f64()) > Some(0.0), "{key}");
    }
    let report = std::fs::read_to_string(desk.path("out/report.html")).unwrap();
    assert!(report.contains("You can use this result") && !desk.path("out/report-values").exists());
    assert_eq!(report.matches("src=\"data:image/png").count(), report.matches("src=").count());
    assert_eq!(report.matches("<polyline").count(), 4);
}

#[test]
fn one_picture_in_any_lossless_form_gives_one_result() {
    let desk = Desk::new();
    let data = [desk.data()];
    desk.write("data.npy", encode_npy(&data).unwrap());
    desk.write("data.tif", encode_tiff(&data, None).unwrap());
    desk.write("data.fits", encode_fits(&data, None).unwrap());
    desk.write(
        "data.rgb",
        encode_png(&[desk.data(), desk.data(), desk.data()], PngDepth::Sixteen).unwrap(),
    );
    for (ending, threads) in ["png", "npy", "tif", "fits", "rgb"].into_iter().zip(1..) {
        desk.succeed(&format!("deblur data.{ending} {SHORT} --threads {threads} --out {ending}"));
        assert!(desk.arrays(ending) == desk.arrays("png"), "{ending}");
    }
    let mean = desk.array("png/mean.npy").mapv(|value| f64::from(value as f32));
    for name in ["tif/mean.tif", "fits/mean.fits"] {
        assert_eq!(
            mlwg_formats::read(desk.path(name)).unwrap().channels()[0].view().into_dyn(),
            mean
        );
    }
    desk.succeed(&format!("deblur data.png {SHORT} --seed 1 --out other"));
    assert!(desk.arrays("other") != desk.arrays("png"));
}

#[test]
fn each_channel_of_a_colour_image_is_deblurred_by_itself() {
    let desk = Desk::new();
    desk.write(
        "colour.npy",
        encode_npy(&[desk.data() * 0.9, desk.data(), 255.0 - desk.data()]).unwrap(),
    );
    desk.succeed(&format!("deblur colour.npy {SHORT} --keep-draws --out all"));
    desk.succeed(&format!("deblur colour.npy {SHORT} --channel 1 --keep-draws --out green"));
    assert_eq!(desk.array("all/mean.npy").index_axis(Axis(2), 1), desk.array("green/mean.npy"));
    let all: ndarray::Array5<f32> = ndarray_npy::read_npy(desk.path("all/draws.npy")).unwrap();
    let green: Array4<f32> = ndarray_npy::read_npy(desk.path("green/draws.npy")).unwrap();
    assert_eq!((all.index_axis(Axis(4), 1), green.dim()), (green.view(), (2, 20, 30, 37)));
    let mean = green.mapv(f64::from).sum_axis(Axis(0)).sum_axis(Axis(0)) / 40.0;
    assert!((desk.array("green/mean.npy") - mean).iter().all(|gap| gap.abs() < 1e-3));
}

#[test]
fn a_mask_saturation_and_nan_all_mean_missing() {
    let desk = Desk::new();
    let with = |value: f64| {
        let mut data = desk.data();
        data.slice_mut(s![4..7, 10..12]).fill(value);
        [data]
    };
    desk.write("nan.npy", encode_npy(&with(f64::NAN)).unwrap());
    desk.write("hot.png", encode_png(&with(255.0), PngDepth::Eight).unwrap());
    desk.write(
        "mask.png",
        encode_png(&with(-1.0).map(|data| data.mapv(|y| f64::from(y < 0.0))), PngDepth::Eight)
            .unwrap(),
    );
    assert!(
        desk.succeed(&format!("deblur hot.png {SHORT} --out clipped")).contains("--saturation 255")
    );
    desk.succeed(&format!("deblur nan.npy {SHORT} --crop 2:,:30 --out nan"));
    desk.succeed(&format!("deblur hot.png {SHORT} --crop 2:,:30 --mask mask.png --out masked"));
    desk.succeed(&format!("deblur hot.png {SHORT} --crop 2:,:30 --saturation 255 --out saturated"));
    assert!(
        desk.arrays("nan") == desk.arrays("masked")
            && desk.arrays("nan") == desk.arrays("saturated")
    );
    assert_eq!(desk.array("nan/mean.npy").shape(), [28, 30]);
}

#[test]
fn a_psf_reads_the_same_from_text_an_image_and_a_corner() {
    let desk = Desk::new();
    let psf = ndarray::array![[0.0, 1.0, 0.5], [2.0, 6.0, 1.0], [0.0, 3.0, 0.0]];
    desk.write("psf.csv", "\u{feff}My PSF\r\n0;1;0,5\r\n2;6;1\r\n0;3;0\r\n");
    desk.write("psf.tif", encode_tiff(&[&psf * 8.0], None).unwrap());
    let wrapped = Array2::from_shape_fn((9, 9), |(i, j)| {
        psf.get(((i + 1) % 9, (j + 1) % 9)).copied().unwrap_or(0.0)
    });
    desk.write("psf.npy", encode_npy(&[wrapped]).unwrap());
    let blur = |psf: &str, out: &str| {
        desk.succeed(&format!("simulate sharp.png --noise-std 0 --psf {psf} --out {out}"))
    };
    for (psf, out) in
        [("psf.csv", "a.npy"), ("psf.tif", "b.npy"), ("psf.npy --psf-origin corner", "c.npy")]
    {
        assert!(!blur(psf, out).contains("warning"));
        assert_eq!(desk.array(out), desk.array("a.npy"));
    }
    assert!(blur("psf.npy", "d.npy").contains("--psf-origin corner"));
}

#[test]
fn the_map_alone_is_that_of_a_whole_run_in_any_unit() {
    let desk = Desk::new();
    desk.succeed(&format!("deblur data.png {SHORT} --out whole"));
    desk.succeed(&format!("map data.png --psf {PSF} --noise-std 3 --delta 0.05 --out alone"));
    assert_eq!(desk.array("alone/map.npy"), desk.array("whole/map.npy"));
    let (alone, whole) = (desk.summary("alone"), desk.summary("whole"));
    assert_eq!(
        (&alone["command"], &alone["settings"]["psf_origin"]),
        (&"map".into(), &"centre".into())
    );
    for (key, value) in alone["settings"].as_object().unwrap() {
        assert_eq!(value, &whole["settings"][key], "{key}");
    }
    desk.succeed(&format!(
        "map data.png --psf {PSF} --unit-range --noise-std {} --delta 12.75 --out unit.npy",
        3.0 / 255.0
    ));
    // The solver stops within a thousandth of the posterior's scale, which is some ten levels.
    assert!(
        (desk.array("unit.npy") * 255.0 - desk.array("whole/map.npy"))
            .pow2()
            .mean()
            .unwrap()
            .sqrt()
            < 0.01
    );
}

#[test]
fn a_short_run_says_what_to_do_even_when_quiet() {
    let desk = Desk::new();
    let said = desk
        .succeed(&format!("deblur data.png {SHORT} --sampler mlwg --block 16 --quiet --out out"));
    assert!(
        said.contains("--resume --draws") && said.lines().all(|line| line.starts_with("warning: ")),
        "{said}"
    );
    let summary = desk.summary("out");
    assert_eq!(
        (&summary["converged"], summary["block_acceptance"].as_array().unwrap().len()),
        (&false.into(), 3)
    );
}

#[cfg(unix)]
#[test]
fn a_name_stays_text_in_the_report_and_in_the_scripts() {
    let (desk, name) = (Desk::new(), "<script>'\" $(touch x) `y`.png");
    std::fs::rename(desk.path("data.png"), desk.path(name)).unwrap();
    let mut command =
        desk.command(&format!("deblur {SHORT} --executor slurm --print-scripts --quiet"));
    let scripts =
        printed(command.args([name, "--out", &format!("{name}\n#SBATCH d")]).output().unwrap(), 0);
    // The scripts are plain shell, so they run without Slurm.
    let scripts: Vec<_> = scripts.split("#!/bin/sh").collect();
    for (script, task) in [(1, "0"), (1, "1"), (2, "")] {
        printed(
            std::process::Command::new("sh")
                .args(["-c", scripts[script]])
                .env("SLURM_ARRAY_TASK_ID", task)
                .output()
                .unwrap(),
            0,
        );
    }
    let out = format!("{name}\n#SBATCH d");
    let report = std::fs::read_to_string(desk.path(&out).join("report.html")).unwrap();
    assert!(report.contains("&lt;script&gt;") && !report.contains("<script>'"));
    printed(desk.command(&format!("deblur {SHORT} --out local")).arg(name).output().unwrap(), 0);
    assert!(desk.arrays(&out) == desk.arrays("local"));
}

#[test]
fn it_tells_its_version_and_its_completions() {
    let desk = Desk::new();
    assert_eq!(desk.succeed("--version").trim(), concat!("mlwg ", env!("CARGO_PKG_VERSION")));
    assert!(desk.succeed("completions bash").contains("--noise-std"));
}

#[test]
fn the_reports_folder_of_values_replaces_only_its_own_files() {
    let desk = Desk::new();
    let large = Array2::from_shape_fn((810, 1000), |(i, j)| ((7 * i + 13 * j) % 23) as f64);
    desk.write("large.npy", encode_npy(&[large]).unwrap());
    let line = "deblur large.npy --psf disk:radius=1 --noise-std 9 --delta 0.05 --chains 1 --warmup 2 --thin 1";
    std::fs::create_dir_all(desk.path("used/report-values")).unwrap();
    desk.refuse(&format!("{line} --draws 4 --out used"), "report-values");

    desk.succeed(&format!("{line} --draws 4 --out out"));
    let files = || std::fs::read_dir(desk.path("out/report-values")).unwrap().count();
    let count = files();
    // A further number stands for a file of an earlier, larger report.
    desk.write(&format!("out/report-values/{count}.js"), "stale");
    desk.write("out/report-values/notes.txt", "mine");
    desk.succeed(&format!("{line} --draws 5 --out out --resume"));
    assert!(files() == count + 1 && desk.path("out/report-values/notes.txt").exists());
}
