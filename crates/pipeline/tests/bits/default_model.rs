//! Nothing is given but the PSF. Each test first checks that its image takes the path that it pins.

use mlwg_pipeline::{Deblurred, DefectKind, Model, Options, PriorKind, Psf, deblur};
use ndarray::Array2;

use crate::fingerprint::{fingerprint, hash};
use crate::{NOISE_STD, Random, assert_released, light};

const SHAPE: (usize, usize) = (72, 80);
/// Small enough to reach the default ESS in about a second.
const TINY: (usize, usize) = (32, 36);

fn gaussian(sigma: f64) -> Psf {
    let offset = |index: usize| (index as f64 - 4.0) / sigma;
    let value = |(i, j)| libm::exp(-0.5 * (offset(i) * offset(i) + offset(j) * offset(j)));
    Psf::new(Array2::from_shape_fn((9, 9), value).view()).unwrap()
}

/// A bright disc, a slanted edge and a striped patch on a ramp, between 0.05 and 1.
fn photograph(i: usize, j: usize) -> f64 {
    let in_disc = i.abs_diff(24).pow(2) + j.abs_diff(26).pow(2) < 130;
    let below_edge = 2 * i + j > 130;
    let on_stripe = i < 34 && j > 52 && (j / 4).is_multiple_of(2);
    0.05 + j as f64 / 500.0
        + 0.7 * f64::from(in_disc)
        + 0.45 * f64::from(below_edge)
        + 0.25 * f64::from(on_stripe)
}

/// Stars of 1 to 7 on a sky of 0.02.
fn stars(i: usize, j: usize) -> f64 {
    let (row, column) = (i / 17, j / 19);
    let is_star = i % 17 == 9 + (3 * column) % 5 && j % 19 == 10 + (2 * row) % 7;
    0.02 + f64::from(is_star) * (1 + (3 * row + 5 * column) % 7) as f64
}

/// Adds Gaussian noise whose variance is a function of the light.
fn with_noise(light: &Array2<f64>, variance: impl Fn(f64) -> f64) -> Array2<f64> {
    let mut random = Random(2);
    light.mapv(|light| light + variance(light).sqrt() * random.normal())
}

fn with_white_noise(light: &Array2<f64>) -> Array2<f64> {
    with_noise(light, |_| NOISE_STD * NOISE_STD)
}

/// Poisson counts by Knuth's method, with a mean of `photons` for each unit of light.
fn counted(light: &Array2<f64>, photons: f64) -> Array2<f64> {
    let mut random = Random(3);
    light.mapv(|light| {
        let (least, mut product, mut count) = (libm::exp(-photons * light), random.uniform(), 0.0);
        while product > least {
            (product, count) = (product * random.uniform(), count + 1.0);
        }
        count
    })
}

/// Only the length and the number of the chains are set.
fn short() -> Options {
    Options::new().chains(2).warmup(40).draws(12).thin(1)
}

fn run(data: &Array2<f64>, options: &Options) -> Deblurred {
    let result = deblur(data.view(), &gaussian(1.2), options).unwrap();
    assert_eq!(result.model.prior, PriorKind::Steered);
    assert!(result.summary.acceptance > 0.2, "the chains hardly move, so they pin little");
    result
}

/// The line ends with the hashes of the noise map and the model's numbers, and with the length.
#[track_caller]
fn assert_default_released(name: &str, result: &Deblurred) {
    let Model { noise_std, delta, epsilon, ref findings, .. } = result.model;
    let noise =
        hash(result.noise_std.iter().map(|&level| if level.is_nan() { 0.0 } else { level }));
    let model = hash([noise_std, delta, epsilon, findings.psf_error]);
    let summary = &result.summary;
    let length = format!("{}+{}x{}", summary.warmup, summary.draws, summary.thin);
    assert_released([format!("default/{name} {} {noise} {model} {length}", fingerprint(result))]);
}

#[test]
fn a_photograph() {
    let result = run(&with_white_noise(&light(&gaussian(1.2), SHAPE, photograph)), &short());
    let found = &result.model.findings;
    assert!(!found.has_points && !found.is_poisson && found.camera.is_none(), "{found:?}");
    assert_default_released("photograph", &result);
}

#[test]
fn a_photograph_with_camera_noise_a_hot_pixel_and_a_gap() {
    let light = light(&gaussian(1.2), SHAPE, photograph);
    let mut data = with_noise(&light, |light| 1e-5 + 1e-3 * light);
    data[[50, 11]] += 2.0;
    data[[7, 40]] = f64::NAN;
    let result = run(&data, &short());
    let found = &result.model.findings;
    assert!(found.camera.is_some() && !found.is_poisson && found.masks_defects, "{found:?}");
    assert!(result.defects[[50, 11]] && found.defects[0].kind == DefectKind::HotPixel, "{found:?}");
    assert_default_released("camera", &result);
}

#[test]
fn a_photograph_that_is_sharper_than_its_psf() {
    let data = with_noise(&light(&gaussian(0.9), SHAPE, photograph), |_| 4e-6);
    let result = run(&data, &short());
    let found = &result.model.findings;
    assert!(found.psf_error > 0.0 && !found.has_points, "{found:?}");
    assert_default_released("psf-error", &result);
}

#[test]
fn a_star_field() {
    let result = run(&with_noise(&light(&gaussian(1.2), SHAPE, stars), |_| 2.5e-5), &short());
    let found = &result.model.findings;
    assert!(found.has_points && !found.is_poisson, "{found:?}");
    assert_default_released("stars", &result);
}

#[test]
fn a_star_field_that_is_sharper_than_its_psf() {
    let result = run(&with_noise(&light(&gaussian(1.0), SHAPE, stars), |_| 1e-6), &short());
    let found = &result.model.findings;
    assert!(found.has_points && found.psf_error > 0.0, "{found:?}");
    assert_default_released("stars-psf-error", &result);
}

#[test]
fn counts() {
    let result = run(&counted(&light(&gaussian(1.2), SHAPE, photograph), 12.0), &short());
    let found = &result.model.findings;
    assert!(found.is_poisson && !found.has_points && result.model.is_positive, "{found:?}");
    assert_default_released("counts", &result);
}

#[test]
fn counts_of_stars_with_a_gain_and_an_offset() {
    let counts = counted(&light(&gaussian(1.2), SHAPE, stars), 150.0);
    let result = run(&(counts * 2.5 + 100.0), &short());
    let found = &result.model.findings;
    assert!(found.is_poisson && found.has_points, "{found:?}");
    assert_eq!(found.camera.map(|camera| camera.gain), Some(2.5));
    assert_default_released("star-counts", &result);
}

#[test]
fn all_defaults_which_run_until_the_target_is_reached() {
    let data = with_white_noise(&light(&gaussian(1.2), TINY, photograph));
    let result = run(&data, &Options::new());
    assert_eq!(result.summary.reached_target, Some(true));
    assert_default_released("target", &result);
}
