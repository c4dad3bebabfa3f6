//! Small images with the faults of real ones. `tests/inputs` has one for each kind.

use std::path::Path;

use ndarray::{ArrayD, Zip};

use crate::Desk;

/// The clean image's error is 20 as it is, and 11.3 after the first release's MAP.
const GOOD: f64 = 13.0;
pub(crate) const BLUR: &str = "--psf gaussian:sigma=1.5";

pub(crate) fn desk() -> Desk {
    let desk = Desk::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").read_dir().unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), desk.0.path().join(entry.file_name())).unwrap();
    }
    desk
}

pub(crate) fn read(desk: &Desk, name: &str) -> ArrayD<f64> {
    mlwg_formats::read(desk.path(name)).unwrap().into_channels().remove(0).into_dyn()
}

/// The root mean square of the differences that are numbers.
pub(crate) fn error(differences: ArrayD<f64>) -> f64 {
    let known = ndarray::Array1::from_iter(differences.into_iter().filter(|gap| !gap.is_nan()));
    known.pow2().mean().unwrap().sqrt()
}

#[test]
fn every_fault_is_found_and_named_with_nothing_given_but_the_psf() {
    let desk = desk();
    for (file, psf, named) in [
        ("clean.npy", BLUR, ""),
        ("photo.jpg", BLUR, "coloured"),
        ("resampled.npy", BLUR, "coloured"),
        ("warm-column.npy", BLUR, "1 warm column (column 30)"),
        ("track.npy", BLUR, "1 track"),
        ("hot-pixel.npy", BLUR, "1 hot pixel"),
        ("scaled.fits", "--psf finer-psf.fits", "rebinned"),
    ] {
        let out = file.replace('.', "-");
        let said = desk.succeed(&format!("map {file} {psf} --out {out}"));
        let found = error(desk.array(&format!("{out}/map.npy")) - read(&desk, "truth.npy"));
        assert!(found < GOOD && said.contains(named), "{file}: {found}, {said}");
        let (summary, marked) =
            (desk.summary(&out), desk.array(&format!("{out}/defects.npy")).sum());
        assert_eq!(
            (summary["defects"]["pixels"].as_f64(), marked > 0.0),
            (Some(marked), named.starts_with('1'))
        );
    }
}

#[test]
fn constant_fill_is_masked() {
    let desk = desk();
    desk.succeed(&format!("map zero-fill.npy {BLUR} --out map.npy"));
    let outside = read(&desk, "zero-fill.npy").mapv(|y| if y == 0.0 { f64::NAN } else { 100.0 });
    assert!(error(desk.array("map.npy") - read(&desk, "truth.npy") - outside) < GOOD);
}

#[test]
fn a_defect_that_is_kept_is_named_as_the_cause_of_the_ruin() {
    let desk = desk();
    let said = desk.succeed(&format!(
        "deblur hot-pixel.npy {BLUR} --defects keep --draws 10 --warmup 10 --thin 1 --out out"
    ));
    assert!(said.contains("Do not trust this result") && said.contains("defective"), "{said}");
    assert_eq!(desk.summary("out")["fits"], false);
}

#[test]
fn srgb_is_deblurred_in_linear_light() {
    let desk = desk();
    desk.succeed(&format!("map srgb.png {BLUR} --transfer srgb --out map.npy"));
    let error_of = |name| error(read(&desk, name) - read(&desk, "srgb-truth.npy"));
    assert!(error_of("map.npy") < 0.75 * error_of("srgb.png"), "{}", error_of("map.npy"));
}

#[test]
fn a_cell_of_few_photons_gets_sharper_and_its_intervals_hold() {
    let desk = desk();
    desk.succeed(&format!("deblur cell.tif {BLUR} --target-ess 100 --out out"));
    let truth = read(&desk, "cell-truth.npy");
    let error_of = |name| error(read(&desk, name) - &truth);
    assert!(error_of("out/mean.npy") < 0.75 * error_of("cell.tif"), "{}", error_of("out/mean.npy"));
    let (lower, upper) = (desk.array("out/lower.npy"), desk.array("out/upper.npy"));
    let (held, inside) =
        Zip::from(&lower).and(&truth).and(&upper).fold((0.0, 0.0), |(held, inside), l, x, u| {
            (held + f64::from(*x > 150.0 && l <= x && x <= u), inside + f64::from(*x > 150.0))
        });
    assert!(held > 0.8 * inside, "{held} of {inside}");
}

#[test]
fn a_fitted_psf_can_be_passed_back() {
    let desk = desk();
    desk.succeed("map clean.npy --psf gaussian:sigma=auto --out fitted");
    let fitted = desk.summary("fitted")["settings"]["psf_fitted"].as_str().unwrap().to_owned();
    desk.succeed(&format!("map clean.npy --psf {fitted} --out again.npy"));
    assert_eq!(desk.array("again.npy"), desk.array("fitted/map.npy"));
    assert!(
        desk.succeed("map clean.npy --psf gaussian:sigma=3 --out wide.npy").contains("too wide")
    );
}
