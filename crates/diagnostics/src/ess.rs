//! Effective sample sizes: how many independent draws would tell as much as the chains do.

use ndarray::{ArrayView2, Axis, s};

use crate::chains::{Variances, can_diagnose, split};
use crate::geyer::effective_size;
use crate::interval::sorted;
use crate::ranks::normal_scores;

/// The probabilities of the two quantiles that the tail ESS looks at, as in ArviZ.
pub(crate) const TAIL_PROBABILITIES: [f64; 2] = [0.05, 0.95];

/// The effective sample size for the mean, from the split chains as they are.
pub fn ess_mean(draws: ArrayView2<f64>) -> f64 {
    if !can_diagnose(draws) {
        return f64::NAN;
    }
    ess(split(draws).view())
}

/// The effective sample size for the centre of the distribution, from the rank-normalised split
/// chains. Unlike [`ess_mean`] it needs no finite variance.
pub fn ess_bulk(draws: ArrayView2<f64>) -> f64 {
    if !can_diagnose(draws) {
        return f64::NAN;
    }
    ess(normal_scores(split(draws).view()).view())
}

/// The smaller of the effective sample sizes for the 5% and 95% quantiles.
pub fn ess_tail(draws: ArrayView2<f64>) -> f64 {
    if !can_diagnose(draws) {
        return f64::NAN;
    }
    let sorted = sorted(draws);
    let halves = split(draws);
    let [lower, upper] = TAIL_PROBABILITIES.map(|probability| {
        let threshold = tail_threshold(sorted.len(), |i| sorted[i], probability);
        ess(halves.mapv(|x| f64::from(x <= threshold)).view())
    });
    lower.min(upper)
}

/// The normalised effective sample size, nESS: the bulk ESS of each chain alone over its number of
/// draws, averaged over the chains.
pub fn ness(draws: ArrayView2<f64>) -> f64 {
    let chains = draws.axis_chunks_iter(Axis(0), 1);
    chains.map(ess_bulk).sum::<f64>() / draws.len() as f64
}

/// The effective sample size of chains that are already split.
pub(crate) fn ess(halves: ArrayView2<f64>) -> f64 {
    let length = halves.ncols();
    let means = halves.sum_axis(Axis(1)) / length as f64;
    let centred = &halves - &means.insert_axis(Axis(1));
    effective_size(Variances::of(halves), |lag| {
        let rows = centred.outer_iter();
        rows.map(|row| row.slice(s![..length - lag]).dot(&row.slice(s![lag..]))).sum()
    })
}

/// The linearly interpolated quantile of two or more sorted draws, rounded as ArviZ rounds it.
///
/// Between two equal draws the last bit decides whether both are in the tail or neither, which
/// moves the tail ESS by percents. So the order of these operations matters.
pub(crate) fn tail_threshold(count: usize, sorted: impl Fn(usize) -> f64, probability: f64) -> f64 {
    let rank = count as f64 * probability + (1.0 - probability);
    let above = (rank as usize).clamp(1, count - 1);
    let weight = (rank - above as f64).clamp(0.0, 1.0);
    (1.0 - weight) * sorted(above - 1) + weight * sorted(above)
}
