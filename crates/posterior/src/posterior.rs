//! The smoothed posterior `π(x) ∝ exp(−l(x) − φ(x))`.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use crate::likelihood::Likelihood;
use crate::prior::Prior;

/// The posterior of the unknown image. Clones share the data.
///
/// Methods that take an unknown image `x` panic unless it has [`Posterior::shape`].
#[derive(Clone, Debug)]
pub struct Posterior {
    likelihood: Arc<Likelihood>,
    prior: Prior,
}

impl Posterior {
    /// The product of a likelihood and a prior.
    pub fn new(likelihood: Likelihood, prior: Prior) -> Self {
        Self { likelihood: Arc::new(likelihood), prior }
    }

    /// The posterior of the same data under another prior.
    pub fn with_prior(&self, prior: Prior) -> Self {
        Self { likelihood: Arc::clone(&self.likelihood), prior }
    }

    /// The likelihood.
    pub fn likelihood(&self) -> &Likelihood {
        &self.likelihood
    }

    /// The prior.
    pub fn prior(&self) -> &Prior {
        &self.prior
    }

    /// The rows and columns of the unknown image.
    pub fn shape(&self) -> (usize, usize) {
        self.likelihood.shape()
    }

    /// `U(x)`: minus the log density, up to a constant.
    pub fn potential(&self, x: ArrayView2<f64>) -> f64 {
        self.likelihood.potential(x) + self.prior.potential(x, self.likelihood.boundary())
    }

    /// `∇U(x)`.
    pub fn gradient(&self, x: ArrayView2<f64>) -> Array2<f64> {
        self.likelihood.gradient(x) + self.prior.gradient(x, self.likelihood.boundary())
    }
}
