//! Whether the model explains the data.

use mlwg_posterior::{NoiseKind, Posterior, PriorKind};
use mlwg_survey::{Cause, Misfit, check_fit};
use ndarray::{Array2, ArrayView2};

use super::observation::Findings;
use crate::Options;

/// Beyond this `δσ`, the prior alone can leave a large residual.
const STRONG_PRIOR: f64 = 3.0;

/// The data less the blurred `map` and the background, and NaN where they are missing.
pub(super) fn residual(
    posterior: &Posterior,
    map: ArrayView2<f64>,
    options: &Options,
) -> Array2<f64> {
    let likelihood = posterior.likelihood();
    let residual = &likelihood.data() - &likelihood.crop(likelihood.psf().convolve(map).view());
    // Gaussian data come without their background.
    match options.background_of(residual.dim()) {
        Ok(background) if likelihood.noise_kind() == NoiseKind::Poisson => residual - background,
        _ => residual,
    }
}

/// How an `estimate` of the data's shape, or the MAP's `residual`, shows the model to be wrong.
pub(crate) fn misfit(
    posterior: &Posterior,
    findings: &Findings,
    estimate: ArrayView2<f64>,
    residual: ArrayView2<f64>,
) -> Option<Misfit> {
    let likelihood = posterior.likelihood();
    let prior = posterior.prior();
    let is_strong =
        prior.kind() != PriorKind::Steered && prior.delta() * likelihood.noise_std() > STRONG_PRIOR;
    let suspected = findings.suspected.or(is_strong.then_some(Cause::PriorTooStrong));
    check_fit(likelihood.data(), likelihood.noise_map().view(), estimate, residual, suspected)
}
