//! Whether the model explains the data.

use mlwg_posterior::{Likelihood, NoiseKind, Posterior, PriorKind};
use mlwg_survey::{Cause, Misfit, check_fit, with_psf_error};
use ndarray::{Array2, ArrayView2};

use super::observation::Findings;
use crate::Options;

/// Beyond this `δσ`, the prior alone can leave a large residual.
const STRONG_PRIOR: f64 = 3.0;

/// The share of the pixels that count as the steepest, and the mean square of their residual, in
/// noise levels, beyond which the PSF is to blame.
const STEEPEST: (f64, f64) = (0.01, 2.0);
/// The errors of the PSF that are tried, in pixels.
const PSF_ERRORS: [f64; 6] = [0.02, 0.04, 0.08, 0.16, 0.32, 0.64];

/// A further error of the PSF, if the `residual` on the steepest slopes asks for one.
///
/// The survey judges the PSF by the whole image's spectrum. One bright star is a sharper test, as long
/// as the prior does not let the scene ring around it.
pub(super) fn further_psf_error(likelihood: &Likelihood, residual: ArrayView2<f64>) -> Option<f64> {
    let noise = likelihood.noise_map();
    let squared_slopes =
        with_psf_error(Array2::zeros(noise.dim()).view(), likelihood.data(), 1.0).pow2();
    let pixels =
        squared_slopes.iter().zip(&noise).zip(residual).filter(|(_, residual)| !residual.is_nan());
    let mut pixels = Vec::from_iter(
        pixels.map(|((&slope, std), residual)| [slope, std * std, residual * residual]),
    );
    pixels.sort_by(|a, b| b[0].total_cmp(&a[0]));
    // Fewer pixels would exceed the limit by chance.
    pixels.truncate(((STEEPEST.0 * pixels.len() as f64) as usize).max(50));
    let misfit = |error: f64| {
        let squares = pixels
            .iter()
            .map(|[slope, variance, square]| square / (variance + error * error * slope));
        squares.sum::<f64>() / pixels.len() as f64
    };
    // The fit has absorbed a part of the error, so the error is to explain more than what is left.
    (misfit(0.0) > STEEPEST.1)
        .then(|| PSF_ERRORS.into_iter().find(|&error| misfit(error) < 0.25))
        .flatten()
}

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

/// How an `estimate` of the data's shape, or the MAP's residual beside its noise, shows the model to
/// be wrong.
pub(crate) fn misfit(
    posterior: &Posterior,
    findings: &Findings,
    estimate: ArrayView2<f64>,
    [residual, noise_std]: [ArrayView2<f64>; 2],
) -> Option<Misfit> {
    let likelihood = posterior.likelihood();
    let prior = posterior.prior();
    let is_strong =
        prior.kind() != PriorKind::Steered && prior.delta() * likelihood.noise_std() > STRONG_PRIOR;
    let suspected = findings.suspected.or(is_strong.then_some(Cause::PriorTooStrong));
    check_fit(likelihood.data(), noise_std, estimate, residual, suspected)
}
