//! Results that are worse than their data, although their residual is small.

use crate::faults::{BLUR, desk};

const TOO_WIDE: &str = "clean.npy --psf gaussian:sigma=1.95";

#[test]
fn too_wide_a_psf_and_a_sharpened_image_are_named_also_under_a_given_noise() {
    let desk = desk();
    for (index, given) in ["", "--noise-std 4"].iter().enumerate() {
        let summary = |name: &str, input: &str| {
            desk.succeed(&format!("map {input} {given} --out {name}{index}"));
            desk.summary(&format!("{name}{index}"))
        };
        let sound = summary("sound", &format!("clean.npy {BLUR}"));
        assert!(sound["fits"] == true && sound["warnings"][0].is_null(), "{given}: {sound}");
        for (name, input, cause) in [
            ("wide", TOO_WIDE, "the PSF is too wide"),
            ("sharp", &format!("sharpened.npy {BLUR}"), "sharper than this PSF allows"),
        ] {
            let warnings = &summary(name, input)["warnings"];
            assert!(warnings.to_string().contains(cause), "{input} {given}: {warnings}");
        }
    }
}

#[test]
fn chains_that_sharpen_too_much_get_no_good_verdict() {
    let desk = desk();
    desk.succeed(&format!("deblur {TOO_WIDE} --chains 2 --warmup 20 --draws 20 --out out"));
    let summary = desk.summary("out");
    let verdict = summary["verdict"].as_str().unwrap();
    assert_eq!(summary["fits"], false);
    assert!(verdict.starts_with("Do not trust") && verdict.contains("too wide"), "{verdict}");
    desk.succeed(&format!(
        "deblur sharpened.npy {BLUR} --chains 2 --draws 10 --thin 1 --out sharp"
    ));
    let verdict = desk.summary("sharp")["verdict"].to_string();
    assert!(verdict.starts_with("\"Do") && verdict.contains("sharper than"), "{verdict}");
}
