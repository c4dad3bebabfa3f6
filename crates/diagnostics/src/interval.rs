//! Credible intervals from the pooled draws of all chains.

use ndarray::ArrayView2;

/// The two ends of a credible interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

impl Interval {
    const UNDEFINED: Self = Self { lower: f64::NAN, upper: f64::NAN };

    /// The equal-tailed interval of one or more sorted draws.
    pub(crate) fn equal_tailed(count: usize, sorted: impl Fn(usize) -> f64, credible: f64) -> Self {
        let quantile = |probability: f64| {
            let position = (count - 1) as f64 * probability;
            let below = position as usize;
            let gap = sorted((below + 1).min(count - 1)) - sorted(below);
            sorted(below) + (position - below as f64) * gap
        };
        Self { lower: quantile((1.0 - credible) / 2.0), upper: quantile((1.0 + credible) / 2.0) }
    }
}

/// The interval of mass `credible` that leaves equal mass on both sides. Its ends are linearly
/// interpolated quantiles.
///
/// They are NaN if there are no draws, if one is not finite, or unless 0 < `credible` < 1.
pub fn equal_tailed_interval(draws: ArrayView2<f64>, credible: f64) -> Interval {
    if !has_interval(draws, credible) {
        return Interval::UNDEFINED;
    }
    let sorted = sorted(draws);
    Interval::equal_tailed(sorted.len(), |i| sorted[i], credible)
}

/// The narrowest interval between two draws that spans the share `credible` of them, and the
/// lowest such if there are several.
///
/// Its ends are NaN if there are no draws, if one is not finite, or unless 0 < `credible` < 1.
pub fn highest_density_interval(draws: ArrayView2<f64>, credible: f64) -> Interval {
    if !has_interval(draws, credible) {
        return Interval::UNDEFINED;
    }
    let sorted = sorted(draws);
    let span = (credible * sorted.len() as f64) as usize;
    let candidates = sorted.iter().zip(&sorted[span..]);
    candidates
        .map(|(&lower, &upper)| Interval { lower, upper })
        .min_by(|a, b| (a.upper - a.lower).total_cmp(&(b.upper - b.lower)))
        .unwrap_or(Interval::UNDEFINED)
}

pub(crate) fn is_credible_mass(credible: f64) -> bool {
    0.0 < credible && credible < 1.0
}

fn has_interval(draws: ArrayView2<f64>, credible: f64) -> bool {
    is_credible_mass(credible) && !draws.is_empty() && draws.iter().all(|x| x.is_finite())
}

/// All draws in ascending order.
pub(crate) fn sorted(draws: ArrayView2<f64>) -> Vec<f64> {
    let mut sorted: Vec<f64> = draws.iter().copied().collect();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}
