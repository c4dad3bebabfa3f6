//! Potential scale reduction factors: near 1 when the chains agree, larger when they do not.

use ndarray::ArrayView2;

use crate::chains::{Variances, can_diagnose, split};
use crate::ranks::{fold, normal_scores};

/// The classic potential scale reduction factor of Gelman and Rubin, on whole chains.
///
/// It is ArviZ's `rhat(method="identity")`, and NaN for a single chain. The PSRF of the paper
/// that `mlwg` reproduces is not this but [`rhat`].
pub fn psrf(draws: ArrayView2<f64>) -> f64 {
    if draws.nrows() < 2 || !can_diagnose(draws) {
        return f64::NAN;
    }
    Variances::of(draws).scale_reduction()
}

/// The rank-normalised split R-hat: the larger of the bulk value, which compares the locations of
/// the half chains, and the folded value, which compares their scales.
///
/// It is ArviZ's default `rhat`, except that a single chain is judged by its two halves, where
/// ArviZ returns NaN.
pub fn rhat(draws: ArrayView2<f64>) -> f64 {
    if !can_diagnose(draws) {
        return f64::NAN;
    }
    let halves = split(draws);
    let bulk = normal_scores(halves.view());
    let folded = normal_scores(fold(halves.view()).view());
    Variances::of(bulk.view()).scale_reduction().max(Variances::of(folded.view()).scale_reduction())
}
