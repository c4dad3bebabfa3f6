//! What every diagnostic needs: usable chains, their halves and their variances.

use ndarray::{Array2, ArrayView2, Axis};

/// Each half of a chain needs two draws to have a variance.
pub(crate) const MIN_DRAWS: usize = 4;

/// Whether there are chains, and each is long enough, finite and not constant.
pub(crate) fn can_diagnose(draws: ArrayView2<f64>) -> bool {
    let (chains, length) = draws.dim();
    chains > 0
        && length >= MIN_DRAWS
        && draws.iter().all(|x| x.is_finite())
        && draws.outer_iter().all(|chain| varies(length, |draw| chain[draw]))
}

/// Whether a chain varies, leaving aside the middle draw that [`split`] drops.
pub(crate) fn varies<T: PartialEq>(length: usize, draw: impl Fn(usize) -> T) -> bool {
    (0..length / 2).any(|i| draw(i) != draw(0) || draw(length - 1 - i) != draw(0))
}

/// Makes two chains of each, its first and last half. An odd length loses its middle draw.
pub(crate) fn split(draws: ArrayView2<f64>) -> Array2<f64> {
    let (chains, length) = draws.dim();
    let half = length / 2;
    Array2::from_shape_fn((2 * chains, half), |(row, i)| {
        draws[[row / 2, row % 2 * (length - half) + i]]
    })
}

/// The mean of all draws.
pub(crate) fn pooled_mean(draws: ArrayView2<f64>) -> f64 {
    draws.sum() / draws.len() as f64
}

/// The analysis of variance of two or more chains, on which both R-hat and ESS rest.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Variances {
    pub(crate) chains: usize,
    pub(crate) length: usize,
    /// The mean of the chains' sample variances, W.
    pub(crate) within: f64,
    /// The sample variance of the chains' means, B/n.
    pub(crate) between: f64,
}

impl Variances {
    pub(crate) fn of(draws: ArrayView2<f64>) -> Self {
        let (chains, length) = draws.dim();
        let means = draws.sum_axis(Axis(1)) / length as f64;
        let within = draws.var_axis(Axis(1), 1.0).sum() / chains as f64;
        Self { chains, length, within, between: means.var(1.0) }
    }

    /// From each chain's mean, and the sum over all draws of the squared distance to that mean.
    pub(crate) fn from_moments(means: &[f64], squares: f64, length: usize) -> Self {
        let chains = means.len();
        let mean = means.iter().sum::<f64>() / chains as f64;
        let between = means.iter().map(|m| (m - mean).powi(2)).sum::<f64>() / (chains - 1) as f64;
        Self { chains, length, within: squares / (chains * (length - 1)) as f64, between }
    }

    /// The estimate of the target's variance, var⁺ = (n − 1)/n · W + B/n.
    pub(crate) fn total(&self) -> f64 {
        let length = self.length as f64;
        (length - 1.0) / length * self.within + self.between
    }

    /// The potential scale reduction factor, sqrt(var⁺ / W).
    pub(crate) fn scale_reduction(&self) -> f64 {
        (self.total() / self.within).sqrt()
    }
}
