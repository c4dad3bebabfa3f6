//! Scales of the right order, known before any chain has run.

use mlwg_posterior::Posterior;

/// Roughly the mean of `∂²U/∂x²`, and so of `(∂U/∂x)²`, at a pixel of a flat region.
pub(crate) fn typical_curvature(posterior: &Posterior) -> f64 {
    let (likelihood, prior) = (posterior.likelihood(), posterior.prior());
    let of_data = likelihood.precision() * likelihood.psf().sharpness();
    of_data + prior.delta() * (2.0 * prior.delta()).min(4.0 / prior.epsilon().sqrt())
}

/// A Langevin step size. It falls with the cube root of the dimension, and with the
/// curvature of the stiffer term.
pub(crate) fn langevin_step(posterior: &Posterior, pixels: usize) -> f64 {
    let (likelihood, prior) = (posterior.likelihood(), posterior.prior());

    let of_data = 0.6 * likelihood.precision() * libm::cbrt(likelihood.psf().sharpness());
    let of_prior = prior.delta() * (6.5 * prior.delta()).min(4.0 / prior.epsilon().sqrt());
    1.0 / (libm::cbrt(pixels as f64) * of_data.max(of_prior))
}
