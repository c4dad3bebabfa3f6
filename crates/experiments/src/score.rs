//! How near a result comes to the truth, and whether its intervals hold that.

use mlwg_pipeline::{Deblurred, Summary};
use ndarray::ArrayView2;

/// The credible mass of every interval, as in the paper.
pub(crate) const CREDIBLE: f64 = 0.9;

/// Means over some pixels.
pub(crate) struct Score {
    /// The root mean square error of the posterior mean.
    pub(crate) error: f64,
    pub(crate) width: f64,
    pub(crate) coverage: f64,
    /// Gneiting and Raftery's interval score: the width plus a penalty for a miss. Lower is better.
    pub(crate) interval_score: f64,
}

impl Score {
    /// The score over the pixels for which `counts` is true.
    pub(crate) fn new(
        result: &Deblurred,
        truth: ArrayView2<f64>,
        counts: impl Fn((usize, usize)) -> bool,
    ) -> Self {
        let pixels = || truth.indexed_iter().filter(|(at, _)| counts(*at));
        let count = pixels().count() as f64;
        let mean = |of: fn(f64, f64, f64) -> f64| {
            pixels().map(|(at, &x)| of(result.lower[at], x, result.upper[at])).sum::<f64>() / count
        };
        let width = mean(|lower, _, upper| upper - lower);
        let miss = mean(|lower, x, upper| (lower - x).max(x - upper).max(0.0));
        Self {
            error: error(result.mean.view(), truth, &counts),
            width,
            coverage: mean(|lower, x, upper| f64::from(lower <= x && x <= upper)),
            interval_score: width + 2.0 / (1.0 - CREDIBLE) * miss,
        }
    }
}

/// The root mean square error over the pixels that count.
pub(crate) fn error(
    estimate: ArrayView2<f64>,
    truth: ArrayView2<f64>,
    counts: impl Fn((usize, usize)) -> bool,
) -> f64 {
    let squares = truth
        .indexed_iter()
        .filter(|(at, _)| counts(*at))
        .map(|(at, x)| (estimate[at] - x).powi(2));
    let (sum, count) = squares.fold((0.0, 0.0), |(sum, count), square| (sum + square, count + 1.0));
    (sum / count).sqrt()
}

/// The PSNR of such an error, for images in `[0, 1]`.
pub(crate) fn decibels(error: f64) -> f64 {
    -20.0 * error.log10()
}

/// The worst pixel's bulk ESS over the processor time of sampling.
pub(crate) fn ess_per_second(
    Summary { min_ess_bulk, seconds, warmup, draws, thin, .. }: &Summary,
) -> f64 {
    let sampling = (*thin * *draws as u64) as f64;
    min_ess_bulk / (seconds.chains_cpu * sampling / (sampling + *warmup as f64))
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(crate) fn geometric_mean(values: &[f64]) -> f64 {
    mean(&Vec::from_iter(values.iter().map(|value| value.ln()))).exp()
}

pub(crate) fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NAN, f64::min)
}
