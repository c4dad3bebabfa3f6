//! Each pixel's own noise.

use mlwg_pipeline::{Boundary, Control, Defects, Delta, Options, Run, deblur, simulate};
use ndarray::Array2;

use crate::{assert_same, scene};

fn short() -> Options {
    Options::new().delta(Delta::Value(10.0)).chains(2).warmup(20).draws(10).thin(1)
}

#[test]
fn an_even_map_is_white_noise_and_an_infinite_level_is_a_missing_pixel() {
    let (_, psf, mut data) = scene(21);
    let mut levels = Array2::from_elem(data.dim(), 0.02);
    levels[[3, 4]] = f64::INFINITY;
    let mapped =
        deblur(data.view(), &psf, &short().noise_map(levels).defects(Defects::Keep)).unwrap();
    data[[3, 4]] = f64::NAN;
    assert_same(&mapped, &deblur(data.view(), &psf, &short().noise_std(0.02)).unwrap());
}

#[test]
fn levels_that_span_a_factor_of_100_converge_with_default_settings() {
    let (sharp, psf, _) = scene(30);
    let levels = Array2::from_shape_fn(sharp.dim(), |(_, j)| 0.002 * 100f64.powf(j as f64 / 32.0));
    let [blurred, noisy] =
        [0.0, 1.0].map(|std| simulate(sharp.view(), &psf, std, Boundary::Unknown, 1).unwrap());
    let data = (noisy - &blurred) * &levels + blurred;
    let result = deblur(data.view(), &psf, &Options::new().noise_map(levels.clone())).unwrap();
    assert_eq!(result.summary.reached_target, Some(true));
    assert!((result.noise_std / levels).iter().all(|ratio| (ratio - 1.0).abs() < 1e-9));
}

#[test]
fn a_bad_or_changed_map_is_named() {
    let ((_, psf, data), folder) = (scene(21), tempfile::tempdir().unwrap());
    let with = |level: f64| {
        let mut levels = Array2::from_elem(data.dim(), 0.02);
        levels[[5, 7]] = level;
        Run::resume(&folder, data.view(), &psf, &short().noise_map(levels))
    };
    for level in [0.0, -1.0] {
        assert!(with(level).unwrap_err().to_string().contains("row 5, column 7"));
    }
    let small = short().noise_map(Array2::ones((2, 3)));
    assert!(
        Run::check(data.view(), &psf, &small)
            .unwrap_err()
            .to_string()
            .contains("2 rows and 3 columns")
    );
    with(0.05).unwrap();
    assert!(with(0.06).unwrap_err().to_string().contains("the noise map has changed"));
    let reopened = Run::open(&folder).unwrap().finish(&Control::new()).unwrap();
    assert!((reopened.noise_std[[5, 7]] - 0.05).abs() < 1e-12);
}
