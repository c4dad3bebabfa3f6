//! The smoothed posterior `π(x) ∝ exp(−l(x) − φ(x))`.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use crate::likelihood::Likelihood;
use crate::noise::NoiseKind;
use crate::prior::Prior;

/// The posterior of the unknown image. Clones share the data.
///
/// Methods that take an unknown image `x` panic unless it has [`Posterior::shape`].
#[derive(Clone, Debug)]
pub struct Posterior {
    likelihood: Arc<Likelihood>,
    prior: Prior,
    is_positive: bool,
}

impl Posterior {
    /// The product of a likelihood and a prior.
    ///
    /// # Panics
    /// If the prior is steered by maps of another shape than the unknown image's.
    pub fn new(likelihood: Likelihood, prior: Prior) -> Self {
        let is_positive = likelihood.noise_kind() == NoiseKind::Poisson;
        Self { likelihood: Arc::new(likelihood), prior: prior.clone(), is_positive }
            .with_prior(prior)
    }

    /// The same for a scene that is known not to be negative. The density is then zero wherever a
    /// pixel is below 0, and the potential counts only elsewhere.
    #[must_use]
    pub fn positive(self) -> Self {
        Self { is_positive: true, ..self }
    }

    /// Whether no pixel can be below 0.
    pub fn is_positive(&self) -> bool {
        self.is_positive
    }

    /// The posterior of the same data under another prior.
    ///
    /// # Panics
    /// As [`Posterior::new`].
    pub fn with_prior(&self, prior: Prior) -> Self {
        let fits = prior.steering.as_ref().is_none_or(|steering| steering.shape() == self.shape());
        assert!(fits, "the prior's weights do not have the shape of the unknown image");
        Self { likelihood: Arc::clone(&self.likelihood), prior, ..*self }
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
