//! How curved the potential is at each pixel, known roughly before any chain has run.

use std::sync::Arc;

use mlwg_kernels::Rect;
use ndarray::Array2;

use crate::posterior::Posterior;
use crate::prior::penalty::{Curvature, Scales};

/// Typical second derivatives of the two terms, in the posterior's units.
#[derive(Clone, Debug)]
pub struct Stiffness {
    /// The likelihood's, where the noise has its reference level.
    pub of_data: f64,
    /// The prior's, where its weights are 1.
    pub of_prior: Curvature,
    /// The size of the prior's gradient in a posterior draw, where its weights are 1.
    pub prior_gradient: f64,
    /// How many times as large they are at each pixel, unless that is 1 throughout.
    factors: [Option<Arc<Array2<f32>>>; 2],
    /// The rate map. It has no curvature, but holds a pixel within about `1/μ` of the wall.
    rates: Option<Arc<Array2<f64>>>,
}

impl Stiffness {
    pub(super) fn new(posterior: &Posterior) -> Self {
        let (likelihood, prior) = (posterior.likelihood(), posterior.prior());
        let unsmoothed = prior.kind().definition().curvature(Scales {
            delta: 1.0,
            epsilon: 0.0,
            ..prior.scales
        });
        Self {
            of_data: likelihood.precision() * likelihood.blur.sharpness(),
            of_prior: prior.kind().definition().curvature(prior.scales),
            prior_gradient: prior.delta() * (0.5 * unsmoothed.typical).sqrt(),
            factors: [likelihood.diagonal(), prior.curvature_factors().map(Arc::new)],
            rates: posterior.rates.clone(),
        }
    }

    /// The same with these factors on the prior's curvature.
    pub(super) fn with_prior_factors(self, factors: Array2<f32>) -> Self {
        let [of_data, _] = self.factors;
        Self { factors: [of_data, Some(Arc::new(factors))], ..self }
    }

    /// Whether it is the same at all pixels.
    pub fn is_uniform(&self) -> bool {
        self.factors.iter().all(Option::is_none) && self.rates.is_none()
    }

    /// How many times their usual size the likelihood's and the prior's curvatures are at a pixel.
    #[inline]
    pub fn factors(&self, at: (usize, usize)) -> [f64; 2] {
        self.factors.each_ref().map(|map| map.as_ref().map_or(1.0, |map| f64::from(map[at])))
    }

    /// The largest of each among some pixels.
    pub fn largest_factors(&self, rect: Rect) -> [f64; 2] {
        let largest =
            |map: &Array2<f32>| map.slice(rect.slice()).fold(0f32, |most, &f| most.max(f));
        self.factors.each_ref().map(|map| map.as_deref().map_or(1.0, largest).into())
    }

    /// Roughly the mean of `∂²U/∂x²`, and so of `(∂U/∂x)²`, at a pixel of a flat region.
    #[inline]
    pub fn curvature(&self, at: (usize, usize)) -> f64 {
        let [data, prior] = self.factors(at);
        let rate = self.rates.as_ref().map_or(0.0, |rates| rates[at]);
        self.of_data * data + self.of_prior.typical * prior + rate * rate
    }

    /// The same where both factors are 1.
    pub fn usual_curvature(&self) -> f64 {
        self.of_data + self.of_prior.typical
    }
}
