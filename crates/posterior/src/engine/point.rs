//! An image with its exact potential, for a search that must check each step.

use ndarray::Array2;

use super::plan::Engine;
use crate::posterior::rate_term;

/// An image in the engine's units.
pub struct Point {
    /// Its pixels.
    pub x: Array2<f64>,
    /// `U` there.
    pub potential: f64,
    /// `A x`, in the posterior's units.
    pub(super) blurred: Array2<f64>,
}

impl Engine {
    /// Evaluates the potential at `x`, in `f64`.
    pub fn point(&self, x: Array2<f64>) -> Point {
        let (posterior, image) = (self.posterior(), &x * self.unit() + self.centre());
        let likelihood = posterior.likelihood();
        let blurred = likelihood.blur.apply(image.view());
        let of_prior = posterior.prior().potential(image.view(), likelihood.boundary())
            + rate_term(posterior.rates(), image.view());
        Point { x, potential: likelihood.potential_of_blurred(&blurred) + of_prior, blurred }
    }
}
