//! Shake, joint colours, the transfer curve, and what a photograph's file keeps.

use std::path::Path;

use mlwg_formats::{Image, PngDepth, encode_jpeg, encode_npy, encode_png, with_photo_tags};
use mlwg_pipeline::{Boundary, Transfer, simulate};
use ndarray::{Array2, s};

use crate::Desk;

const BLUR: &str = "motion:length=9,angle=20";
const SHORT: &str = "--chains 2 --warmup 10 --draws 10 --thin 1";

fn read(path: impl AsRef<Path>) -> Image {
    mlwg_formats::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn sharp(side: usize) -> Vec<Array2<f64>> {
    read("../../experiments/images/colour/coffee.png")
        .crop(0..side, 0..side)
        .unwrap()
        .into_channels()
}

/// `sharp` with its light or its values blurred, and with noise.
fn blurred(sharp: &[Array2<f64>], transfer: Transfer) -> Vec<Array2<f64>> {
    let of_colour = |(seed, colour): (u64, &Array2<f64>)| {
        let light = transfer.to_light(colour.view());
        let light =
            simulate(light.view(), &BLUR.parse().unwrap(), 1e-9, Boundary::Unknown, 0).unwrap();
        let curve =
            |y: f64| 255.0 * (1.055 * (y.max(0.0) / 255.0).powf(1.0 / 2.4) - 0.055).max(0.0);
        let values = if transfer == Transfer::Linear { light } else { light.mapv(curve) };
        let point = mlwg_pipeline::Psf::new(ndarray::aview2(&[[1.0]])).unwrap();
        simulate(values.view(), &point, 2.0, Boundary::Unknown, seed).unwrap()
    };
    (0..).zip(sharp).map(of_colour).collect()
}

/// The root mean square difference of a result from `sharp`, away from the border.
fn error(desk: &Desk, name: &str, sharp: &[Array2<f64>]) -> f64 {
    let (found, inner) = (
        read(desk.path(name)).into_channels(),
        s![8..sharp[0].nrows() - 8, 8..sharp[0].ncols() - 8],
    );
    let squares = found
        .iter()
        .zip(sharp)
        .map(|(found, sharp)| (found - sharp).slice(inner).pow2().mean().unwrap());
    (squares.sum::<f64>() / sharp.len() as f64).sqrt()
}

#[test]
fn the_shake_of_a_colour_jpeg_is_found_written_and_kept_by_a_resumed_run() {
    let (desk, sharp) = (Desk::new(), sharp(160));
    desk.write("shaken.jpg", encode_jpeg(&blurred(&sharp, Transfer::Linear), None).unwrap());
    assert!(
        desk.succeed("map shaken.jpg --psf shake --out found").contains("found a shake of about")
    );
    let length = desk.summary("found")["psf_of_shake"]["length"].as_f64().unwrap();
    assert!((8.0..11.5).contains(&length), "{length}");
    assert!(error(&desk, "found/map.npy", &sharp) < 0.8 * error(&desk, "shaken.jpg", &sharp));

    let line = format!("deblur shaken.jpg --channel 1 --crop :72,:72 {SHORT}");
    desk.succeed(&format!("{line} --psf shake --out own"));
    desk.succeed(&format!("{line} --psf shake --out own --resume"));
    desk.succeed(&format!("{line} --psf own/psf.fits --out given"));
    let [own, given] = ["own", "given"].map(|out| desk.array(&format!("{out}/std.npy")).sum());
    assert!(own > 1.05 * given, "{own} against {given}");
    desk.refuse("map shaken.jpg --psf shake:size=9 --out a", "takes no parameters");
    desk.refuse("map data.png --psf shake --out a", "needs 64 by 64 pixels");
}

#[test]
fn joint_colours_come_closer_and_the_first_model_keeps_them_separate() {
    let (desk, sharp) = (Desk::new(), sharp(64));
    desk.write("data.npy", encode_npy(&blurred(&sharp, Transfer::Linear)).unwrap());
    for (out, options, colour) in [
        ("joint", "", "joint"),
        ("tiled", "--tile 32", "joint"),
        ("separate", "--colour separate", "separate"),
        ("pinned", "--delta 0.1", "separate"),
    ] {
        desk.succeed(&format!("map data.npy --psf {BLUR} {options} --out {out}"));
        assert_eq!(desk.summary(out)["settings"]["colour"], colour);
    }
    let error = |out: &str| error(&desk, &format!("{out}/map.npy"), &sharp);
    assert!(error("joint").max(error("tiled")) < error("separate"));

    let line = format!("deblur data.npy --psf {BLUR} --crop :24,:24 {SHORT} --out run");
    desk.succeed(&line);
    desk.refuse(&format!("{line} --resume --colour separate"), "joins the colours");
}

pub(crate) fn tagged_as_srgb(png: &[u8]) -> Vec<u8> {
    with_photo_tags(png, &read("../formats/tests/fixtures/spaces/srgb/exif.jpg")).unwrap()
}

#[test]
fn the_transfer_follows_the_picture_if_the_file_says_srgb() {
    let (desk, sharp) = (Desk::new(), sharp(160));
    let [of_values, of_light] = [Transfer::Linear, Transfer::Srgb { white: 255.0 }]
        .map(|transfer| encode_png(&blurred(&sharp[1..2], transfer), PngDepth::Eight).unwrap());
    desk.write("values.png", tagged_as_srgb(&of_values));
    desk.write("light.png", tagged_as_srgb(&of_light));
    desk.write("untagged.png", of_light);
    for (out, line, transfer) in [
        ("a", "light.png", "srgb"),
        ("b", "values.png", "linear"),
        ("c", "untagged.png", "linear"),
        ("d", "light.png --noise-std 2", "linear"),
    ] {
        desk.succeed(&format!("map {line} --psf {BLUR} --out {out}"));
        assert_eq!(desk.summary(out)["settings"]["transfer"], transfer, "{line}");
    }
    assert!(error(&desk, "a/map.npy", &sharp[1..2]) < error(&desk, "c/map.npy", &sharp[1..2]));
}

#[test]
fn the_flat_areas_of_a_jpeg_are_no_fill() {
    let desk = Desk::new();
    // Compression keeps only the mean of each block in a flat sky, whose neighbours keep some noise.
    let (sky, point) = (Array2::from_elem((64, 64), 120.0), "gaussian:sigma=0.1".parse().unwrap());
    let mut data = simulate(sky.view(), &point, 5.0, Boundary::Unknown, 0).unwrap();
    for block in 0..6 {
        data.slice_mut(s![8 * block + 8..8 * block + 16, 16 + block % 2 * 16..24 + block % 2 * 16])
            .fill(117.0 + block as f64);
    }
    desk.write("sky.png", encode_png(&[data], PngDepth::Eight).unwrap());
    let said = desk.succeed("map sky.png --psf gaussian:sigma=1 --out sky.npy");
    assert!(!said.contains("fill"), "{said}");
}

#[test]
fn a_fit_that_ends_at_its_bound_says_so() {
    let bounds =
        |fitted| mlwg_pipeline::bounds_reached("motion:angle=auto,length=auto", fitted, 90);
    assert_eq!(bounds("motion:angle=0.0,length=1.50"), [("length=1.50".to_owned(), true)]);
    assert_eq!(bounds("motion:angle=0.0,length=30.00"), [("length=30.00".to_owned(), false)]);
    assert_eq!(bounds("motion:angle=0.0,length=9.00"), []);
}
