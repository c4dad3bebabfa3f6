//! What the paper claims, on small sections of a free image.

use anyhow::Result;
use mlwg_pipeline::{Boundary, Method, StepSize};
use mlwg_posterior::{Likelihood, Posterior, Prior};
use mlwg_samplers::{Chain, Sampler, Settings};
use ndarray::{Array2, s};

use super::Job;
use super::baseline::DELTA;
use super::check::{Check, Sample};
use crate::images::Images;
use crate::scene::{Scene, independent_draws};

/// The independent chains behind each comparison.
const REPEATS: usize = 24;
/// The paper's `ε`.
const EPSILON: f64 = 1e-5;
/// A step size of the order of the paper's for MLwG.
const STEP_SIZE: f64 = 1e-5;

/// Independent chains from posterior draws, each run for `cycles`, and a number from each.
fn repeat(
    posterior: &Posterior,
    settings: Settings,
    cycles: u64,
    seed: u64,
    read: impl Fn(&mut Chain) -> f64,
) -> Result<Vec<f64>> {
    let sampler = Sampler::new(posterior, settings)?;
    let run = |(index, start): (u64, &Array2<f64>)| {
        let mut chain = sampler.chain(start.view(), seed, index)?;
        chain.advance(cycles);
        Ok(read(&mut chain))
    };
    (0..).zip(&independent_draws::<REPEATS>(posterior, 40, seed)?).map(run).collect()
}

fn difference([first, second]: [Result<Vec<f64>>; 2]) -> Result<Sample> {
    Ok(Sample::of(&Vec::from_iter(
        first?.iter().zip(second?).map(|(first, second)| first - second),
    )))
}

/// The same block, with the same data around it, in an image of 3 × 3 blocks and in one of 5 × 5.
fn acceptance_by_size(images: &Images, seed: u64) -> Result<Vec<Check>> {
    const BLOCK: usize = 24;
    let whole = Scene::typical().section(8 * BLOCK).problem(images, 0)?;
    let acceptance = |blocks: usize| {
        let side = blocks * BLOCK - whole.psf.reach();
        let inner = (8 * BLOCK - side) / 2..(8 * BLOCK + side) / 2;
        let data = whole.data.slice(s![inner.clone(), inner]);
        let noise_std = Scene::typical().noise_std;
        let likelihood = Likelihood::new(data, whole.psf.clone(), noise_std, Boundary::Unknown)?;
        let settings =
            Settings::new(Method::Mlwg, 0).block(BLOCK).step_size(StepSize::Fixed(STEP_SIZE));
        let middle = |chain: &mut Chain| chain.statistics().region_acceptance[[blocks / 2; 2]];
        let posterior = Posterior::new(likelihood, Prior::new(DELTA, EPSILON)?);
        repeat(&posterior, settings, 1000, seed, middle)
    };
    Ok(vec![
        difference([3, 5].map(acceptance))?
            .equals("the change of the middle block's acceptance", 0.0),
    ])
}

fn log_step(
    images: &Images,
    method: Method,
    side: usize,
    epsilon: f64,
    seed: u64,
) -> Result<Vec<f64>> {
    const WARMUP: u64 = 1500;
    let posterior =
        Scene::typical().section(side).posterior(images, 0, Prior::new(DELTA, epsilon)?)?;
    let settings = Settings::new(method, WARMUP).step_size(StepSize::AdaptFrom(STEP_SIZE));
    repeat(&posterior, settings, WARMUP, seed, |chain| chain.statistics().step_size.ln())
}

fn step_by_size(images: &Images, seed: u64) -> Result<Vec<Check>> {
    let steps = [32, 64].map(|side| log_step(images, Method::Mala, side, EPSILON, seed));
    Ok(vec![difference(steps)?.is_positive("ln τ at 32² less that at 64²")])
}

fn by_epsilon(images: &Images, seed: u64) -> Result<Vec<Check>> {
    const SIDE: usize = 48;
    let width = |epsilon| {
        let posterior =
            Scene::typical().section(SIDE).posterior(images, 0, Prior::new(DELTA, epsilon)?)?;
        repeat(&posterior, Settings::new(Method::Hmc, 40), 40, seed, |chain| {
            let draws = Vec::from_iter((0..100).map(|_| {
                chain.advance(1);
                chain.image()
            }));
            let widths = ndarray::indices((SIDE, SIDE)).into_iter().map(|pixel| {
                let of_pixel =
                    Array2::from_shape_fn((1, draws.len()), |(_, draw)| draws[draw][pixel]);
                let interval = mlwg_diagnostics::equal_tailed_interval(of_pixel.view(), 0.9);
                interval.upper - interval.lower
            });
            widths.sum::<f64>() / (SIDE * SIDE) as f64
        })
    };
    let epsilons = [1e-3, EPSILON];
    Ok(vec![
        difference(epsilons.map(|epsilon| log_step(images, Method::Mlwg, SIDE, epsilon, seed)))?
            .is_positive("ln τ at ε = 1e-3 less that at 1e-5"),
        difference(epsilons.map(width))?
            .is_positive("the intervals' width at ε = 1e-3 less that at 1e-5"),
    ])
}

pub(super) fn jobs(images: &Images, seed: u64) -> [Job<'_>; 3] {
    [
        (
            "block acceptance does not depend on the size".into(),
            Box::new(move || acceptance_by_size(images, seed)),
        ),
        ("MALA's step shrinks with the size".into(), Box::new(move || step_by_size(images, seed))),
        (
            "a larger ε gives a larger step and wider intervals".into(),
            Box::new(move || by_epsilon(images, seed)),
        ),
    ]
}
