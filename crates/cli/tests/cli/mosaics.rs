//! The raw values of a colour sensor.

use ndarray::{ArrayD, Axis, s};

use crate::Desk;
use crate::faults::{BLUR, desk, error};

fn truth(desk: &Desk) -> ArrayD<f64> {
    ndarray_npy::read_npy::<_, ArrayD<f32>>(desk.path("bayer-truth.npy")).unwrap().mapv(f64::from)
}

#[test]
fn a_mosaic_gives_a_colour_result_that_is_better_than_its_data() {
    let desk = desk();
    desk.succeed(&format!("deblur bayer.fits {BLUR} --target-ess 100 --chains 2 --out out"));
    let (truth, raw) = (truth(&desk), mlwg_formats::read(desk.path("bayer.npy")).unwrap());
    let sampled = |((i, j), y): ((usize, usize), &f64)| y - truth[[i, j, i % 2 + j % 2]];
    let as_it_is =
        error(ndarray::Array1::from_iter(raw.channels()[0].indexed_iter().map(sampled)).into_dyn());
    assert!(error(desk.array("out/mean.npy") - &truth) < as_it_is);
    let (lower, upper) = (desk.array("out/lower.npy"), desk.array("out/upper.npy"));
    let held = truth.iter().zip(&lower).zip(&upper).filter(|((x, l), u)| l <= x && x <= u).count();
    assert!(held as f64 > 0.8 * truth.len() as f64, "{held}");
    assert_eq!(desk.summary("out")["fits"], true);
}

#[test]
fn the_pattern_follows_a_crop_and_the_order_of_a_file_s_rows() {
    let (desk, model) = (desk(), format!("{BLUR} --noise-std 3 --delta 0.05"));
    desk.succeed(&format!("map bayer.npy {model} --mosaic rggb --crop 1:,3: --out given.npy"));
    let cropped = truth(&desk).slice_move(s![1.., 3.., ..]);
    let gaps = desk.array("given.npy") - cropped;
    // The colours' levels lie over 20 apart.
    assert!(gaps.axis_iter(Axis(2)).all(|gaps| gaps.mean().unwrap().abs() < 2.0));

    // Counted from the last of its 64 rows, the same pixels start with green and blue.
    let mut file = std::fs::read(desk.path("bayer.fits")).unwrap();
    for (old, new) in [("'RGGB    '", "'GBRG    '"), ("'TOP-DOWN' ", "'BOTTOM-UP'")] {
        let at = file.windows(old.len()).position(|bytes| bytes == old.as_bytes()).unwrap();
        file[at..at + old.len()].copy_from_slice(new.as_bytes());
    }
    desk.write("flipped.fits", file);
    desk.succeed(&format!("map flipped.fits {model} --crop 1:,3: --out stated.npy"));
    assert_eq!(desk.array("stated.npy"), desk.array("given.npy"));
}

#[test]
fn a_mosaic_that_is_not_declared_or_is_declared_wrongly_is_named() {
    let desk = desk();
    let said = |line: &str| desk.succeed(&format!("map {line} {BLUR} --out {}", line.len()));
    for line in ["bayer.npy", "bayer.npy --crop 5:29,8:32"] {
        assert!(said(line).contains("--mosaic"), "{line}");
        assert_eq!(desk.summary(&line.len().to_string())["fits"], false);
    }
    assert!(said("bayer.npy --mosaic GRBG --quiet").contains("other diagonal"));
    assert!(!said("bayer.fits").contains("warning"));
    assert!(!said("warm-column.npy").contains("mosaic"));
}

#[test]
fn a_hot_pixel_of_a_mosaic_is_masked_in_its_colour() {
    let desk = desk();
    let mut raw = mlwg_formats::read(desk.path("bayer.npy")).unwrap().into_channels();
    raw[0][[21, 30]] += 2000.0;
    desk.write("hot.npy", mlwg_formats::encode_npy(&raw).unwrap());
    let said = desk.succeed(&format!("map hot.npy {BLUR} --mosaic RGGB --out out"));
    assert!(said.contains("green: masked 1 pixel: 1 hot pixel (row 21, column 30)"), "{said}");
}
