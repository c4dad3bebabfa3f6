//! A positive scene keeps the light of its data.

use std::path::Path;

use mlwg_pipeline::{
    Boundary, Cause, Control, Deblurred, Delta, Error, Noise, Options, Psf, Run, Stage, deblur,
    map, simulate, simulate_counts,
};
use mlwg_posterior::{Likelihood, Posterior, Prior};
use mlwg_samplers::{Method, Sampler, Settings};
use ndarray::{Array2, array, s};

use crate::assert_same;
use crate::resume::stop_in;

/// Counts of 0.1 photons a pixel, and of an empty sky over a background of 5.
const FAINT: &str = "faint.npy";
const EMPTY_SKY: &str = "empty-sky.npy";

fn image(name: &str) -> Array2<f64> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name);
    mlwg_formats::read(&path).unwrap().into_channels().remove(0)
}

fn psf() -> Psf {
    "gaussian:sigma=1.5".parse().unwrap()
}

fn short() -> Options {
    Options::new().chains(2).warmup(40).draws(60).thin(1)
}

fn counts() -> Options {
    short().noise(Noise::Poisson)
}

/// The result, and the data's sum over each quarter.
fn by_quarters(data: &Array2<f64>, options: Options) -> (Deblurred, Vec<f64>) {
    let half = data.nrows() / 2;
    let labels = Array2::from_shape_fn(data.dim(), |(i, j)| (1 + i / half * 2 + j / half) as u32);
    let sums = data.exact_chunks((half, half)).into_iter().map(|quarter| quarter.sum()).collect();
    (deblur(data.view(), &psf(), &options.regions(labels)).unwrap(), sums)
}

/// Without a blur or another prior, `k` counts and a rate `μ` give Gamma(k + 1) with the rate 1 + μ.
#[test]
fn under_a_rate_map_lone_pixels_follow_their_gamma_law() {
    let (counts, rates) = ([0.0, 1.0, 4.0, 60.0], [0.0, 0.5, 30.0, 1000.0]);
    let data = Array2::from_shape_fn((4, 4), |(i, _)| counts[i]);
    let (point, dark) = (Psf::new(array![[1.0]].view()).unwrap(), Array2::zeros((4, 4)));
    let likelihood = Likelihood::poisson(data.view(), point, 1.0, 0.0, dark.view(), Boundary::Zero);
    let rates = Array2::from_shape_fn((4, 4), |(_, j)| rates[j]);
    let plain = Posterior::new(likelihood.unwrap(), Prior::new(0.0, 1.0).unwrap());
    assert!(plain.with_rates(-&rates).is_err());
    let posterior = plain.with_rates(rates.clone()).unwrap();
    let (mode, mean) = (&data / (&rates + 1.0), (&data + 1.0) / (&rates + 1.0));
    let std = (&data + 1.0).sqrt() / (&rates + 1.0);

    let solver = mlwg_map::Solver::new().tolerance(1e-5);
    let gaps = (solver.solve(&posterior).image - mode) / &std;
    assert!(gaps.iter().all(|gap| gap.abs() < 0.01), "{gaps}");

    let sampler = Sampler::new(&posterior, Settings::new(Method::Hmc, 300)).unwrap();
    let mut chain = sampler.chain(mean.view(), 0, 0).unwrap();
    chain.advance(300);
    let mut moments = [Array2::zeros((4, 4)), Array2::zeros((4, 4))];
    // Draws this far apart are independent.
    let (draws, thin) = (2000, 10);
    for _ in 0..draws {
        chain.advance(thin);
        let score = (chain.image() - &mean) / &std;
        moments[1] += &(score.pow2() - 1.0);
        moments[0] += &score;
    }
    // The squared score has a variance of at most 8, which is that under the exponential law.
    for (sums, variance) in moments.iter().zip([1.0, 8.0]) {
        let limit = 5.0 * (variance * f64::from(draws)).sqrt();
        assert!(sums.iter().all(|sum: &f64| sum.abs() < limit), "{sums}");
    }
}

#[test]
fn faint_sums_hold_their_counts_and_are_no_surer_than_those() {
    // These sums mix slowly. This length gives them an ESS near 50, and so a spread good to 10%.
    let (result, sums) = by_quarters(&image(FAINT), counts().draws(600));
    assert!(result.model.has_rate_map && result.misfit.is_none());
    for (region, counts) in result.regions.iter().zip(sums) {
        assert!((region.sum_lower..region.sum_upper).contains(&counts), "{region:?}, {counts}");
        assert!((0.75..1.35).contains(&(region.sum_std / counts.sqrt())), "{region:?}");
    }
}

#[test]
fn eleven_photons_stay_eleven() {
    let data = Array2::from_shape_fn((32, 32), |(i, j)| f64::from((32 * i + j) % 97 == 20));
    assert_eq!(data.sum(), 11.0);
    let found = deblur(data.view(), &psf(), &counts()).unwrap().mean.sum();
    assert!((found - 11.0).abs() < 11f64.sqrt(), "{found}");
}

#[test]
fn an_empty_sky_is_compatible_with_no_light() {
    let gaussian = simulate(Array2::zeros((48, 48)).view(), &psf(), 2.0, Boundary::Unknown, 1);
    for (data, options, variance) in [
        (image(EMPTY_SKY), counts().background(5.0), 5.0),
        (gaussian.unwrap(), short().positive(true), 4.0),
    ] {
        let (result, _) = by_quarters(&data, options);
        assert_eq!(result.misfit, None);
        assert!(result.mean.sum() < 1.5 * (variance * data.len() as f64).sqrt());
        assert!(result.regions.iter().all(|region| region.sum < 3.0 * region.sum_std));
    }
}

#[test]
fn a_star_on_a_dark_sky_keeps_its_light() {
    let mut scene = Array2::from_elem((48, 48), 0.03);
    scene[[20, 25]] = 3000.0;
    let data = simulate_counts(scene.view(), &psf(), &counts()).unwrap();
    let (mean, near) = (deblur(data.view(), &psf(), &counts()).unwrap().mean, s![13..28, 18..33]);
    let [star, counted] = [&mean, &data].map(|image| image.slice(near).sum());
    assert!((star - counted).abs() < counted.sqrt(), "{star} for {counted}");
    let (sky, counted) = (mean.sum() - star, data.sum() - counted);
    assert!((sky - counted).abs() < 2.0 * counted.sqrt(), "{sky} for {counted}");
}

#[test]
fn a_given_delta_gets_no_rate_map_and_the_excess_is_named() {
    let result = deblur(image(FAINT).view(), &psf(), &counts().delta(Delta::Value(3.0))).unwrap();
    assert!(!result.model.has_rate_map);
    assert_eq!(result.misfit.map(|misfit| misfit.cause), Some(Cause::WallAddsLight));
}

#[test]
fn a_bright_image_and_a_map_need_no_pilot() {
    let data = simulate_counts(Array2::from_elem((24, 24), 500.0).view(), &psf(), &counts());
    assert!(!deblur(data.unwrap().view(), &psf(), &counts()).unwrap().model.has_rate_map);
    let found = map(image(FAINT).view(), &psf(), &counts(), &Control::new()).unwrap();
    assert!(!found.model.has_rate_map);
}

#[test]
fn the_pilot_stops_and_gives_the_same_rates_again() {
    let (data, options) = (image(FAINT).slice_move(s![..24, ..24]), counts().draws(8));
    let folder = tempfile::tempdir().unwrap();
    let run = || Run::resume(folder.path(), data.view(), &psf(), &options).unwrap();
    for stage in [Stage::Rates, Stage::Warmup] {
        assert!(matches!(run().finish(&stop_in(stage)), Err(Error::Stopped)));
    }
    // The rates are stored by now, so that stage does not come again.
    let resumed = run().finish(&stop_in(Stage::Rates)).unwrap();
    assert_same(&resumed, &deblur(data.view(), &psf(), &options).unwrap());
}

#[test]
fn the_wall_hides_no_misfit() {
    let (_, _, data) = crate::scene(48);
    let wide: Psf = "gaussian:sigma=2.2".parse().unwrap();
    let options = Options::new().noise_std(0.004).prior(mlwg_pipeline::PriorKind::Steered);
    let misfit =
        |options: &Options| map(data.view(), &wide, options, &Control::new()).unwrap().model.misfit;
    assert!(misfit(&options).is_some() && misfit(&options.positive(true)).is_some());
}

#[test]
fn a_shared_model_conserves_light_unless_its_delta_was_given() {
    let data = image(FAINT).slice_move(s![..32, ..32]);
    let has_rate_map = |options: Options| {
        let model = map(data.view(), &psf(), &options, &Control::new()).unwrap().model;
        deblur(data.view(), &psf(), &options.model(&model)).unwrap().model.has_rate_map
    };
    assert!(has_rate_map(counts()) && !has_rate_map(counts().delta(Delta::Value(5.0))));
}

#[test]
fn a_sky_that_is_clipped_at_black_keeps_no_light_of_its_own() {
    let disc = |(i, j): (usize, usize)| {
        100.0 * f64::from(i.abs_diff(40).pow(2) + j.abs_diff(40).pow(2) < 30)
    };
    let data =
        simulate(Array2::from_shape_fn((52, 52), disc).view(), &psf(), 2.0, Boundary::Unknown, 0);
    let data = data.unwrap().mapv(|y| y.max(0.0));
    let result = deblur(data.view(), &psf(), &short().positive(true)).unwrap();
    assert!(
        !result.model.findings.clipped.is_empty() && result.misfit.is_none(),
        "{:?}",
        result.misfit
    );
    // The pixels that are left average 0.8 noise levels, and the truth is 0.
    assert!(result.mean.slice(s![..24, ..24]).mean().unwrap() < 0.4 * 2.0);
}
