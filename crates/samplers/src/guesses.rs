//! Scales of the right order, known before any chain has run.

use mlwg_kernels::Rect;
use mlwg_posterior::engine::Engine;

/// A Langevin step size for a proposal that moves the pixels `rect`. It falls with the cube root of
/// the dimension, and with the curvature of the stiffer term.
pub(crate) fn langevin_step(engine: &Engine, rect: Rect) -> f64 {
    let (likelihood, stiffness) = (engine.posterior().likelihood(), engine.stiffness());
    let [data, prior] = stiffness.largest_factors(rect);
    let of_data = 0.6 * likelihood.precision() * libm::cbrt(likelihood.blur().sharpness()) * data;
    1.0 / (libm::cbrt(rect.area() as f64) * of_data.max(stiffness.of_prior.stiff * prior))
}
