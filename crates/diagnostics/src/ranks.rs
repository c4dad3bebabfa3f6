//! Rank normalisation: each draw is replaced by the normal quantile of its rank.

use ndarray::{Array2, ArrayView2};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::interval::sorted;

/// Blom's normal score of `rank`, counted from 1, among `count` draws.
pub(crate) fn normal_score(rank: f64, count: usize) -> f64 {
    Normal::standard().inverse_cdf((rank - 0.375) / (count as f64 + 0.25))
}

/// The normal score of each draw among all of them. Equal draws share their average rank.
pub(crate) fn normal_scores(draws: ArrayView2<f64>) -> Array2<f64> {
    let sorted = sorted(draws);
    draws.mapv(|x| {
        let first = sorted.partition_point(|&y| y < x) + 1;
        let last = sorted.partition_point(|&y| y <= x);
        normal_score((first + last) as f64 / 2.0, sorted.len())
    })
}

/// The distance of each draw from the median of all of them.
pub(crate) fn fold(draws: ArrayView2<f64>) -> Array2<f64> {
    let sorted = sorted(draws);
    let median = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
    draws.mapv(|x| (x - median).abs())
}
