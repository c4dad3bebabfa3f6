//! Extreme data, and machines that are short of room.

use mlwg_formats::encode_npy;
use ndarray::{Array2, Axis, s, stack};

use crate::{Desk, PSF, SHORT};

#[test]
fn data_in_extreme_units_are_deblurred_or_refused_with_the_limit() {
    let desk = Desk::new();
    let write =
        |factor: f64| desk.write("scaled.npy", encode_npy(&[desk.data() * factor]).unwrap());
    for (factor, limit) in
        [(1e-300, "limit of 1e-150"), (1e-160, "limit of 1e-150"), (1e300, "limit of 1e153")]
    {
        write(factor);
        for options in [PSF, "gaussian:sigma=auto", "stars --background auto"] {
            desk.refuse(&format!("deblur scaled.npy --psf {options} --out out"), limit);
        }
    }
    desk.succeed(&format!("map data.png --psf {PSF} --out plain.npy"));
    for factor in [2f64.powi(-490), 2f64.powi(490)] {
        write(factor);
        desk.succeed(&format!("map scaled.npy --psf {PSF} --out {factor:e}.npy"));
        let error = desk.array(&format!("{factor:e}.npy")) / factor - desk.array("plain.npy");
        // A tenth of the noise.
        assert!(error.pow2().mean().unwrap().sqrt() < 0.3, "{factor}");
    }
}

#[test]
fn settings_that_no_frame_could_take_are_refused_once() {
    let (desk, line) = (Desk::new(), format!("stack.npy --plane all --psf {PSF} --out out"));
    let stack = stack![Axis(0), desk.data() / 255.0, desk.data() / 256.0];
    ndarray_npy::write_npy(desk.path("stack.npy"), &stack).unwrap();
    for command in ["map", "deblur"] {
        desk.refuse(
            &format!("{command} {line} --transfer srgb --background 0.1"),
            "leave out --background",
        );
        desk.refuse(&format!("{command} {line} --noise-std -1"), "positive");
    }
}

#[test]
fn an_image_too_small_for_a_fit_is_told_the_size_that_it_needs() {
    let desk = Desk::new();
    desk.write("small.npy", encode_npy(&[desk.data().slice(s![..12, ..14]).to_owned()]).unwrap());
    desk.refuse("map small.npy --psf gaussian:sigma=auto --out out", "64 rows and columns or more");
}

#[cfg(target_os = "linux")]
fn under_limit(desk: &Desk, limit: &str, line: &str) -> std::process::Output {
    let mut shell = std::process::Command::new("sh");
    shell.args([
        "-c",
        &format!("ulimit {limit} && exec \"$0\" {line}"),
        env!("CARGO_BIN_EXE_mlwg"),
    ]);
    shell.current_dir(desk.path("")).output().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_memory_refuses_the_run_and_one_on_files_ends_it() {
    let desk = Desk::new();
    let large = Array2::from_shape_fn((1000, 1000), |(i, j)| ((i * i + 7 * j * i) % 23) as f64);
    desk.write("large.npy", encode_npy(&[large]).unwrap());
    for limit in ["-v 600000", "-d 400000"] {
        let output = under_limit(
            &desk,
            limit,
            &format!("deblur large.npy --psf {PSF} --threads 1 --out out"),
        );
        assert!(crate::printed(output, 2).contains("ulimit leaves this process"));
    }
    let line = format!("deblur data.png {SHORT} --out out");
    assert!(
        crate::printed(under_limit(&desk, "-f 100", &line), 1).contains("make room and resume")
    );
    desk.succeed(&format!("{line} --resume"));
}
