//! Weights for edges, texture and shading.
//!
//! The constants were fitted together, for a low interval score and honest coverage, on blurred crops
//! of photographs and on made-up cells. The study `priors` tests them on other images.

use mlwg_posterior::Likelihood;
use mlwg_survey::filters::smooth;
use ndarray::{Array2, Zip};

use super::differences::{Weights, curvature, squares};
use super::resolved::Resolved;

/// The width of the Gaussian that makes the first estimate of the data.
pub(super) const FIRST_BLUR: f64 = 1.0;
/// The share of the weights under which each estimate is made. Full weights would flatten the faint
/// texture that the next ones are to allow for.
pub(super) const STRENGTHS: [f64; 2] = [0.27, 0.68];
pub(super) const TOLERANCE: f64 = 0.03;

/// The widths of the Gaussians over which a squared difference and the roughness are averaged.
const NEAR: f64 = 0.8;
const AROUND: f64 = 3.6;
/// The power of the noise in the floor, beside the image's mean slope.
const NOISE_IN_FLOOR: f64 = 0.57;
/// The power of the roughness in the reference, beside the image's mean slope.
const ROUGHNESS_IN_REFERENCE: f64 = 0.29;
/// Weights grow with this power of the resolved share, from 1 at that share.
const RESOLVED: (f64, f64) = (0.62, 0.07);

/// `weight = scale² / (energy^power · reference^(1 − power))`. The energy is the difference's own mean
/// square, and these shares of three more terms.
struct Rule {
    scale: f64,
    power: f64,
    /// Of a first difference: the one across it for a first difference, and along it for a second.
    slope: f64,
    roughness: f64,
    floor: f64,
}

const FIRST: Rule = Rule { scale: 0.2, power: 0.89, slope: 0.06, roughness: 0.18, floor: 0.12 };
const SECOND: Rule = Rule { scale: 0.26, power: 0.79, slope: 0.25, roughness: 0.21, floor: 0.05 };

/// `noise` is the standard deviation at each pixel of `estimate`.
pub(super) fn weights(
    estimate: &Array2<f64>,
    noise: &Array2<f64>,
    likelihood: &Likelihood,
) -> Weights {
    let squares = squares(estimate);
    let slopes = (&squares[0] + &squares[1]).mapv_into(f64::sqrt);
    let mean_slope =
        likelihood.crop(slopes.view()).mean().unwrap_or(0.0) + 0.02 * likelihood.noise_std();
    let roughness = smooth((&squares[2] + &squares[3]).mapv_into(f64::sqrt).view(), AROUND);
    drop(slopes);

    let mut weights = squares.map(|square| smooth(square.view(), NEAR));
    let ([dv, dh, dvv, dhh], resolved) = (&mut weights, Resolved::new(likelihood.psf()));
    let pixels = Zip::from(dv).and(dh).and(dvv).and(dhh).and(&roughness).and(noise);
    pixels.par_for_each(|dv, dh, dvv, dhh, roughness, noise| {
        // In units of the mean slope.
        let (unit, roughness) = (mean_slope * mean_slope, (roughness / mean_slope).powi(2));
        let floor = libm::pow(noise / mean_slope, 2.0 * NOISE_IN_FLOOR);
        let log_reference = ROUGHNESS_IN_REFERENCE * libm::log(roughness + 0.1 * floor);
        let weight = |rule: Rule, own: f64, slope: f64| {
            let energy =
                (own + rule.slope * slope) / unit + rule.roughness * roughness + rule.floor * floor;
            rule.scale.powi(2)
                / unit
                / libm::exp(rule.power * libm::log(energy) + (1.0 - rule.power) * log_reference)
        };
        let found = [
            weight(FIRST, *dv, *dh),
            weight(FIRST, *dh, *dv),
            weight(SECOND, *dvv, *dv),
            weight(SECOND, *dhh, *dh),
        ];
        let log_share = resolved.log_share(curvature(found) * noise * noise);
        let factor = libm::exp(RESOLVED.0 * (log_share - libm::log(RESOLVED.1)));
        [*dv, *dh, *dvv, *dhh] = found.map(|weight| factor * weight);
    });
    weights
}
