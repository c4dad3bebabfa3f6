//! FITS files as archives and optics codes write them.

use mlwg_formats::encode_npy;
use ndarray::{Array2, ArrayD, Axis};

use crate::{Desk, PSF};

const MODEL: &str = "--psf gaussian:sigma=1.5 --delta 0.05";

#[test]
fn an_extension_is_chosen_by_its_place_or_by_its_version() {
    let desk = Desk::new();
    desk.copy_inputs(&["chips.fits"]);
    let run = |plane: &str| {
        desk.succeed(&format!("map chips.fits {MODEL} --plane {plane} --out {plane}"))
    };
    assert!(run("SCI,1").contains("for EXTVER 1, give --plane SCI:1"));
    for plane in ["SCI,0", "sci:1", "SCI:2"] {
        let said = run(plane);
        assert!(said.contains("read the extension SCI:") && !said.contains("EXTVER"), "{said}");
    }
    let result = |plane: &str| desk.array(&format!("{plane}/map.npy"));
    assert!(result("SCI,0") == result("sci:1") && result("SCI,1") == result("SCI:2"));
    assert_eq!(desk.summary("SCI,1")["settings"]["extension"], "SCI:2");
    desk.refuse(&format!("map chips.fits {MODEL} --plane SCI:3 --out bad"), "one of SCI:1, SCI:2");
}

#[test]
fn a_noise_map_is_read_as_its_name_says_unless_its_kind_is_given() {
    let desk = Desk::new();
    desk.copy_inputs(&["variance.fits"]);
    let level = |options: &str, out: &str| {
        desk.succeed(&format!(
            "map variance.fits --plane SCI {MODEL} --noise-map {options} --out {out}"
        ));
        desk.array(&format!("{out}/noise_std.npy"))[[5, 5]]
    };
    for name in ["VAR", "IVAR", "UNCERT"] {
        assert!(
            (level(&format!("variance.fits --noise-map-plane {name}"), name) - 3.0).abs() < 1e-6
        );
    }
    assert_eq!(desk.summary("IVAR")["settings"]["noise_map_kind"], "weight");
    assert_eq!(level("variance.fits --noise-map-plane VAR --noise-map-kind std", "given"), 9.0);
    let quarter = mlwg_formats::encode_fits(&[Array2::from_elem((24, 28), 0.25)], None).unwrap();
    for (name, expected) in [("m31_drz.wht.fits", 2.0), ("var_star_sigma.fits", 0.25)] {
        desk.write(name, &quarter);
        assert_eq!(level(name, &format!("of-{expected}")), expected);
    }
}

#[test]
fn mask_bits_choose_among_the_flags() {
    let desk = Desk::new();
    desk.copy_inputs(&["variance.fits"]);
    let line = format!("map variance.fits --plane SCI {MODEL} --noise-std 3");
    let masked = |bits: &str| {
        desk.succeed(&format!(
            "{line} --mask variance.fits --mask-plane DQ --mask-bits {bits} --out of{bits}"
        ));
        desk.array(&format!("of{bits}/noise_std.npy")).iter().filter(|level| level.is_nan()).count()
    };
    assert_eq!(["4", "0x5", "1,4", "~32", "2"].map(masked), [1, 1, 1, 1, 0]);
    desk.refuse(&format!("{line} --mask-bits 4 --out bad"), "needs --mask");
    desk.refuse(
        &format!("{line} --mask variance.fits --mask-plane IVAR --mask-bits 4 --out bad"),
        "whole numbers",
    );
}

/// The centre of the light along each axis, from the middle of the array.
fn offsets(psf: &ArrayD<f64>) -> [f64; 2] {
    [1, 0].map(|other| {
        let profile = psf.sum_axis(Axis(other));
        let middle = (profile.len() / 2) as f64;
        profile.iter().enumerate().map(|(index, light)| (index as f64 - middle) * light).sum()
    })
}

#[test]
fn an_oversampled_psf_moves_no_point_wherever_it_is_centred() {
    let desk = Desk::new();
    desk.copy_inputs(&["scaled.fits", "even-psf.fits", "det-samp-psf.fits"]);
    let gaussian = |(i, j): (usize, usize)| {
        (-((i as f64 - 24.0).powi(2) + (j as f64 - 23.5).powi(2)) / 50.0).exp()
    };
    desk.write("mixed.npy", encode_npy(&[Array2::from_shape_fn((48, 48), gaussian)]).unwrap());
    for (index, psf) in
        ["even-psf.fits", "det-samp-psf.fits", "mixed.npy --psf-oversampling 2"].iter().enumerate()
    {
        desk.succeed(&format!("psf scaled.fits --psf {psf} --out {index}.npy"));
        let found = offsets(&desk.array(&format!("{index}.npy")));
        assert!(found.iter().all(|offset| offset.abs() < 1e-3), "{psf}: {found:?}");
    }
    assert_eq!(desk.array("0.npy"), desk.array("1.npy"));
    desk.write("even.txt", "1 1\n1 1");
    assert!(
        desk.succeed("map data.png --psf even.txt --out half").contains("moved by half a pixel")
    );
}

#[test]
fn the_summary_keeps_what_was_asked_for_beside_what_was_found() {
    let desk = Desk::new();
    desk.succeed(&format!("map data.png --psf {PSF} --noise auto --out out"));
    let summary = desk.summary("out");
    assert_eq!([&summary["asked"]["noise"], &summary["settings"]["noise"]], ["auto", "white"]);
    assert!(summary["asked"]["delta"].is_null() && summary["settings"]["delta"].is_number());
}
