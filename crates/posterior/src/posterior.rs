//! The smoothed posterior `π(x) ∝ exp(−l(x) − φ(x))`.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use crate::error::{Error, not_negative};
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
    /// The rate map `μ`, which only a positive scene can have.
    pub(crate) rates: Option<Arc<Array2<f64>>>,
}

impl Posterior {
    /// The product of a likelihood and a prior.
    ///
    /// # Panics
    /// If the prior is steered by maps of another shape than the unknown image's.
    pub fn new(likelihood: Likelihood, prior: Prior) -> Self {
        let is_positive = likelihood.noise_kind() == NoiseKind::Poisson;
        Self { likelihood: Arc::new(likelihood), prior: prior.clone(), is_positive, rates: None }
            .with_prior(prior)
    }

    /// The same for a scene that is known not to be negative. The density is then zero wherever a
    /// pixel is below 0, and the potential counts only elsewhere.
    #[must_use]
    pub fn positive(self) -> Self {
        Self { is_positive: true, ..self }
    }

    /// The same for a positive scene with the rate map `μ`, in 1/unit. It adds `Σ μᵢxᵢ` to the
    /// potential, which is an exponential prior on each pixel.
    ///
    /// # Errors
    /// If a rate is negative or not finite.
    ///
    /// # Panics
    /// If `rates` does not have the unknown image's shape.
    pub fn with_rates(&self, rates: Array2<f64>) -> Result<Self, Error> {
        assert_eq!(rates.dim(), self.shape(), "not the shape of the unknown image");
        rates.iter().try_for_each(|&rate| not_negative("a rate", rate).map(drop))?;
        Ok(Self { rates: Some(Arc::new(rates)), ..self.clone().positive() })
    }

    /// The rate map, if there is one.
    pub fn rates(&self) -> Option<ArrayView2<'_, f64>> {
        self.rates.as_deref().map(|rates| rates.view())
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
        let fits = prior.steering.as_ref().is_none_or(|steering| steering.shape() == self.shape())
            && prior.volume.as_ref().is_none_or(|volume| volume.tall_shape() == self.shape());
        assert!(fits, "the prior's weights do not have the shape of the unknown image");
        Self { likelihood: Arc::clone(&self.likelihood), prior, rates: self.rates.clone(), ..*self }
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
        let of_prior = self.prior.potential(x, self.likelihood.boundary());
        self.likelihood.potential(x) + of_prior + rate_term(self.rates(), x)
    }

    /// `∇U(x)`.
    pub fn gradient(&self, x: ArrayView2<f64>) -> Array2<f64> {
        let of_prior = self.prior.gradient(x, self.likelihood.boundary());
        plus_rates(self.rates(), self.likelihood.gradient(x) + of_prior)
    }

    /// `U(x)` and `∇U(x)`, at the cost of the second alone.
    pub fn potential_and_gradient(&self, x: ArrayView2<f64>) -> (f64, Array2<f64>) {
        let (of_prior, prior_gradient) =
            self.prior.evaluate(x, self.likelihood.boundary().outside());
        let blurred = self.likelihood.blur.apply(x);
        let potential =
            self.likelihood.potential_of_blurred(&blurred) + of_prior + rate_term(self.rates(), x);
        (
            potential,
            plus_rates(self.rates(), self.likelihood.gradient_of_blurred(blurred) + prior_gradient),
        )
    }
}

/// `Σ μᵢxᵢ`.
pub(crate) fn rate_term(rates: Option<ArrayView2<f64>>, x: ArrayView2<f64>) -> f64 {
    rates.map_or(0.0, |rates| rates.iter().zip(x).map(|(rate, x)| rate * x).sum())
}

/// `gradient` plus that of [`rate_term`].
pub(crate) fn plus_rates(rates: Option<ArrayView2<f64>>, mut gradient: Array2<f64>) -> Array2<f64> {
    if let Some(rates) = rates {
        gradient += &rates;
    }
    gradient
}
