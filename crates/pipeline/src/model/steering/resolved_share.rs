//! The share of a scene's detail that the data resolve, under a prior of a given strength.
//!
//! A MAP keeps only that share of the energy in the scene's differences. So the same estimate stands
//! for a rougher scene where less is resolved.

use std::f64::consts::TAU;

use mlwg_posterior::{Likelihood, Psf};
use ndarray::{Array1, Array2};

/// The frequencies along each axis.
const FREQUENCIES: usize = 48;
/// The logarithms of the strengths at which the share is worked out.
const LOG_STRENGTHS: std::ops::RangeInclusive<i32> = -24..=6;

/// The share at each pixel of an unknown image, which follows the PSF where that varies.
pub(super) struct ResolvedShare<'a> {
    likelihood: &'a Likelihood,
    /// One for each node of the PSF.
    curves: Vec<ShareCurve>,
}

impl<'a> ResolvedShare<'a> {
    pub(super) fn new(likelihood: &'a Likelihood) -> Self {
        let (.., nodes) = likelihood.psf().nodes();
        Self { likelihood, curves: nodes.iter().map(ShareCurve::new).collect() }
    }

    /// The logarithm of the share at a pixel where a weight times the noise's variance is `strength`.
    pub(super) fn log_share(&self, (i, j): (usize, usize), strength: f64) -> f64 {
        let (rows, columns) = self.likelihood.frame();
        let (row, column) = (i as f64 - rows.start as f64, j as f64 - columns.start as f64);
        let nodes = self.likelihood.psf().shares(row, column);
        nodes.map(|(node, weight)| weight * self.curves[node].log_share(strength)).sum()
    }
}

/// The logarithm of the share under one PSF, at each of [`LOG_STRENGTHS`].
struct ShareCurve(Vec<f64>);

impl ShareCurve {
    fn new(psf: &Psf) -> Self {
        let values = psf.values();
        let frequency = |k: usize| TAU * k as f64 / FREQUENCIES as f64;
        let waves = |len: usize| {
            [libm::cos, libm::sin].map(|wave| {
                Array2::from_shape_fn((len, FREQUENCIES), |(at, k)| wave(frequency(k) * at as f64))
            })
        };
        let (down, across) = (waves(values.nrows()), waves(values.ncols()));
        let part = |i: usize, j: usize| {
            product(product(values.view(), down[i].view()).view(), across[j].view())
        };
        let passed = (part(0, 0) - part(1, 1)).pow2() + (part(0, 1) + part(1, 0)).pow2();

        // The penalty of each frequency, under equal weights of the first and the second difference.
        let first = Array1::from_shape_fn(FREQUENCIES, |k| 2.0 - 2.0 * libm::cos(frequency(k)));
        let penalty = first.pow2() + first;
        let share = |strength: i32| {
            let strength = libm::exp(strength.into());
            let of = |((k, l), passed): (_, &f64)| {
                passed / (passed + strength * (penalty[k] + penalty[l]))
            };
            libm::log(passed.indexed_iter().map(of).sum::<f64>() / passed.len() as f64)
        };
        Self(LOG_STRENGTHS.map(share).collect())
    }

    fn log_share(&self, strength: f64) -> f64 {
        let place = (libm::log(strength) - f64::from(*LOG_STRENGTHS.start()))
            .clamp(0.0, (self.0.len() - 1) as f64);
        let below = (place as usize).min(self.0.len() - 2);
        self.0[below] + (place - below as f64) * (self.0[below + 1] - self.0[below])
    }
}

/// `aᵀ·b`. A library's product may round differently from one processor to the next.
fn product(a: ndarray::ArrayView2<f64>, b: ndarray::ArrayView2<f64>) -> Array2<f64> {
    Array2::from_shape_fn((a.ncols(), b.ncols()), |(i, j)| {
        a.column(i).iter().zip(b.column(j)).map(|(a, b)| a * b).sum()
    })
}
