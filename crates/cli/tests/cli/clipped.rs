//! Saturated stars, cut shadows and a scan whose paper is clipped.

use ndarray::s;
use serde_json::json;

use crate::faults::{BLUR, desk, error, read};

const QUICK: &str = "--chains 2 --warmup 100 --draws 50 --thin 1";

#[test]
fn a_saturated_star_is_measured_from_its_wings_and_the_others_stay_sharp() {
    let desk = desk();
    let said = desk.succeed(&format!("map stars-saturated.fits {BLUR} --out out"));
    assert!(said.contains("21 pixels are saturated at 4095"), "{said}");
    let summary = desk.summary("out");
    let clipped = json!([{ "bound": "at_least", "level": 4095.0, "pixels": 21, "ignored": 0 }]);
    assert_eq!((&summary["clipped"], &summary["warnings"]), (&clipped, &json!([])));

    let truth = read(&desk, "stars-saturated-truth.npy") + 100.0;
    let (brightest, _) = truth.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
    let near = s![brightest[0] - 4..brightest[0] + 5, brightest[1] - 4..brightest[1] + 5];
    let mut gaps = desk.array("out/map.npy") - &truth;
    // The data hold only half of its light.
    assert!(gaps.slice(near).sum().abs() < 0.03 * truth.slice(near).sum());
    gaps.slice_mut(near).fill(f64::NAN);
    // Without the saturated star, the posterior mean of such a field has an error of 40.
    assert!(error(gaps) < 40.0);
}

#[test]
fn clipped_images_improve_and_raise_no_alarm() {
    let desk = desk();
    for (file, given, truth, bound) in [
        ("clipped-black.npy", "", read(&desk, "truth.npy") - 120.0, "at_most"),
        ("scan.png", "", read(&desk, "scan-truth.npy"), "at_least"),
        ("scan.png", "--saturation 255", read(&desk, "scan-truth.npy"), "at_least"),
    ] {
        let out = format!("{bound}{}", given.len());
        desk.succeed(&format!("map {file} {BLUR} {given} --out {out}"));
        let summary = desk.summary(&out);
        assert_eq!(summary["clipped"][0]["bound"], bound);
        assert_eq!((&summary["fits"], &summary["warnings"]), (&json!(true), &json!([])));
        let found = desk.array(&format!("{out}/map.npy"));
        assert!(error(found - &truth) < error(read(&desk, file) - &truth), "{file}");
    }
}

#[test]
fn a_pinned_model_has_no_bounds_and_keeps_the_warning() {
    let desk = desk();
    for (pin, out) in [("--noise-std 3", "noise"), ("--delta 0.05", "delta")] {
        let said = desk.succeed(&format!("map scan.png {BLUR} {pin} --out {out}"));
        assert!(said.contains("--saturation 255"), "{said}");
        assert_eq!(desk.summary(out)["clipped"], json!([]));
    }
}

#[test]
fn a_run_with_bounds_is_carried_on_with_the_same_bits() {
    let (desk, run) = (desk(), format!("deblur scan.png --crop :32,:32 {BLUR} --keep-draws"));
    desk.succeed(&format!("{run} {QUICK} --out whole"));
    desk.succeed(&format!("{run} {} --out parts", QUICK.replace("50", "20")));
    desk.succeed(&format!("{run} {QUICK} --out parts --resume"));
    assert!(desk.arrays("whole") == desk.arrays("parts"));
    assert_eq!(desk.summary("parts")["clipped"][0]["level"], 255.0);
}
