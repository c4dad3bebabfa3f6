//! A PSF that varies: `--psf-grid`, and files that hold a model.

use mlwg_formats::{Format, Stack, StackAxis, encode_npy};
use ndarray::{Array2, s};

use crate::Desk;

const SHORT: &str = "--noise-std 3 --delta 0.05 --chains 2 --warmup 20 --draws 10 --thin 1";

/// A Gaussian of 9 × 9 samples, which sums to 1.
fn spot(width: f64) -> Array2<f64> {
    let square = |index: usize| (index as f64 - 4.0).powi(2) / (2.0 * width * width);
    let values = Array2::from_shape_fn((9, 9), |(i, j)| (-square(i) - square(j)).exp());
    &values / values.sum()
}

pub(crate) fn write_stack(desk: &Desk, name: &str, format: Format, widths: &[f64]) {
    let file = std::fs::File::create(desk.path(name)).unwrap();
    Stack::new(&[StackAxis::range("z", 0..widths.len())], None)
        .write(format, file, |plane| Ok(vec![spot(widths[plane])]))
        .unwrap();
}

/// A cube of such PSFs at these rows and columns, as WebbPSF writes it.
fn write_model(desk: &Desk, name: &str, widths: &[f64], places: &[(usize, usize)]) {
    let numbers = [("BITPIX", -64), ("NAXIS", 3), ("NAXIS1", 9), ("NAXIS2", 9)];
    let numbers = numbers.into_iter().chain([("NAXIS3", widths.len() as i32), ("OVERSAMP", 1)]);
    let mut cards = vec![format!("SIMPLE  = {:>20}", "T")];
    cards.extend(numbers.map(|(key, value)| format!("{key:8}= {value:20}")));
    cards.extend(places.iter().enumerate().map(|(plane, at)| format!("DET_YX{plane} = '{at:?}'")));
    cards.push("END".to_owned());
    let header = String::from_iter(cards.iter().map(|card| format!("{card:80}")));
    let mut bytes = format!("{header:2880}").into_bytes();
    bytes.extend(widths.iter().flat_map(|&width| spot(width)).flat_map(f64::to_be_bytes));
    bytes.resize(bytes.len().next_multiple_of(2880), 0);
    desk.write(name, bytes);
}

#[test]
fn a_stack_lies_at_the_centres_of_the_cells_of_the_whole_input() {
    let (desk, widths) = (Desk::new(), [0.7, 1.0, 1.3, 1.6]);
    // The cells of 2 × 2 have their centres at the rows 10 and 31, and the columns 12 and 37.
    let places = [(10, 12), (10, 37), (31, 12), (31, 37)];
    let points = Array2::from_shape_fn((42, 50), |at| f64::from(places.contains(&at)));
    desk.write("points.npy", encode_npy(&[points]).unwrap());
    write_model(&desk, "model.fits", &widths, &places);
    for (name, format) in
        [("a.npy", Format::Npy), ("a.tif", Format::Tiff), ("a.fits", Format::Fits)]
    {
        write_stack(&desk, name, format, &widths);
    }
    let psfs =
        ["a.npy --psf-grid 2x2", "a.tif --psf-grid 2x2", "a.fits --psf-grid 2x2", "model.fits"];
    for (index, psf) in psfs.into_iter().enumerate() {
        let line = format!("simulate points.npy --psf {psf} --noise-std 0 --crop 3:,6:");
        desk.succeed(&format!("{line} --out {index}.npy"));
        let blurred = desk.array(&format!("{index}.npy"));
        for ((i, j), width) in places.into_iter().zip(widths) {
            let gaps = &blurred.slice(s![i - 7..i + 2, j - 10..j - 1]) - spot(width);
            assert!(gaps.iter().all(|gap| gap.abs() < 1e-7), "{psf} at {i}, {j}");
        }
    }
}

#[test]
fn a_run_says_that_its_psf_varies_and_goes_on_only_with_the_same_grid() {
    let desk = Desk::new();
    write_stack(&desk, "psfs.npy", Format::Npy, &[0.9, 1.2, 1.5]);
    let line = format!("deblur data.png --psf psfs.npy {SHORT}");
    desk.succeed(&format!("{line} --psf-grid 1x3 --out out"));
    desk.succeed(&format!("{line} --psf-plane 1 --out plain"));
    assert!(desk.summary("out")["settings"]["psf_varies"] == true);
    assert!(desk.summary("plain")["settings"]["psf_varies"] == false);
    assert_ne!(desk.arrays("out"), desk.arrays("plain"));

    let longer = line.replace("--draws 10", "--draws 14");
    desk.refuse(&format!("{longer} --psf-grid 3x1 --out out --resume"), "the PSF has changed");
    desk.succeed(&format!("{longer} --psf-grid 1x3 --out out --resume"));
    desk.succeed(&format!("{longer} --psf-grid 1x3 --out whole"));
    assert_eq!(desk.arrays("out"), desk.arrays("whole"));
}

#[test]
fn many_frames_share_a_grid_and_notice_when_a_node_changes() {
    let desk = Desk::new();
    write_stack(&desk, "psfs.npy", Format::Npy, &[0.9, 1.2, 1.5]);
    desk.write("second.npy", encode_npy(&[desk.data() + 8.0]).unwrap());
    desk.write("first.npy", encode_npy(&[desk.data()]).unwrap());
    let options = format!("--psf psfs.npy --psf-grid 1x3 {SHORT}");
    desk.succeed(&format!("deblur first.npy second.npy {options} --out both"));
    desk.succeed(&format!("deblur second.npy {options} --out one"));
    assert_eq!(desk.arrays("both/second"), desk.arrays("one"));
    write_stack(&desk, "psfs.npy", Format::Npy, &[1.0, 1.2, 1.5]);
    let line = format!("deblur first.npy second.npy {options} --out both --resume");
    desk.refuse(&line, "or its PSF has changed");
}

#[test]
fn a_grid_that_does_not_suit_is_refused_with_the_cause() {
    let desk = Desk::new();
    write_stack(&desk, "psfs.npy", Format::Npy, &[0.9, 1.2, 1.5]);
    write_stack(&desk, "holed.npy", Format::Npy, &[0.9, f64::NAN]);
    write_model(&desk, "model.fits", &[1.0, 1.4], &[(0, 0), (0, 16)]);
    for (psf, cause) in [
        ("psfs.npy --psf-grid 2x2", "a grid of 2×2 needs 4 PSFs, but the stack has 3"),
        ("psfs.npy --psf-grid 0x3", "such as 3x4"),
        ("psfs.npy", "or give --psf-grid"),
        ("holed.npy --psf-grid 1x2", "in row 0, column 1 of its grid"),
        ("disk:radius=2 --psf-grid 2x2", "a description gives only one"),
        ("model.fits", "covers only the columns 0 to 25, but the image has 0 to 36"),
        ("model.fits --psf-grid 1x2", "leave out --psf-grid"),
        ("model.fits --crop :,:26 --psf-oversampling 2", "states its own sampling"),
    ] {
        desk.refuse(&format!("map data.png --psf {psf} --out out"), cause);
    }
    desk.succeed("map data.png --psf model.fits --crop :,:26 --out out");
}

#[test]
fn a_cutout_under_the_model_of_a_whole_detector_draws_a_warning() {
    let desk = Desk::new();
    for (last, is_cutout) in [(36, false), (2047, true)] {
        write_model(&desk, "model.fits", &[1.0, 1.4], &[(0, 0), (0, last)]);
        let said = desk.succeed(&format!("map data.png --psf model.fits --out {last}"));
        assert_eq!(said.contains("in place of a cutout"), is_cutout, "{said}");
    }
}

#[test]
fn one_plane_of_a_model_draws_a_warning_unless_its_sampling_is_given() {
    let desk = Desk::new();
    write_model(&desk, "model.fits", &[1.0, 1.4], &[(0, 0), (0, 36)]);
    let line = "map data.png --psf model.fits --psf-plane 0";
    assert!(desk.succeed(&format!("{line} --out a")).contains("mostly oversampled"));
    let said = desk.succeed(&format!("{line} --psf-oversampling 1 --out b"));
    assert!(!said.contains("mostly oversampled"), "{said}");
}
