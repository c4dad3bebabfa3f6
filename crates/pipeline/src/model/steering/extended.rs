//! Weights for edges, texture and shading.
//!
//! The constants were fitted together, for a low interval score and honest coverage, on blurred crops
//! of photographs and on made-up cells. The program that fitted them is not in the repository. The
//! study `priors` tests them on other images.

use mlwg_survey::filters::smooth;
use ndarray::{Array2, Zip};

use super::differences::{WeightMaps, curvature, squares};
use super::resolved_share::ResolvedShare;
use super::scales::ScaleFinder;

/// The width of the Gaussian that makes the first estimate of the data.
pub(super) const FIRST_BLUR: f64 = 1.0;
/// The share of the weights under which each estimate is made. Full weights would flatten the faint
/// texture that the next ones are to allow for.
pub(super) const STRENGTHS: [f64; 2] = [0.27, 0.68];
/// The solver's tolerance for those estimates.
pub(super) const TOLERANCE: f64 = 0.03;

/// The widths of the Gaussians over which a squared difference and the roughness are averaged.
const SQUARES_WIDTH: f64 = 0.8;
const ROUGHNESS_WIDTH: f64 = 3.6;
/// The power of the noise in the floor, beside the image's mean slope.
const FLOOR_NOISE_POWER: f64 = 0.57;
/// The power of the roughness in the reference, beside the image's mean slope.
const REFERENCE_ROUGHNESS_POWER: f64 = 0.29;
/// Weights are multiplied by `(resolved share / REFERENCE_SHARE)` to this power.
const RESOLVED_SHARE_POWER: f64 = 0.62;
const REFERENCE_SHARE: f64 = 0.07;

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

const FIRST_DIFFERENCE: Rule =
    Rule { scale: 0.2, power: 0.89, slope: 0.06, roughness: 0.18, floor: 0.12 };
const SECOND_DIFFERENCE: Rule =
    Rule { scale: 0.26, power: 0.79, slope: 0.25, roughness: 0.21, floor: 0.05 };

/// `noise` is the standard deviation at each pixel of `estimate`.
pub(super) fn weights(
    estimate: &Array2<f64>,
    noise: &Array2<f64>,
    finder: &mut ScaleFinder,
) -> WeightMaps {
    let squares = squares(estimate);
    let slopes = (&squares[0] + &squares[1]).mapv_into(f64::sqrt);
    let mean_slope = finder.mean_slope(&slopes);
    let roughness =
        smooth((&squares[2] + &squares[3]).mapv_into(f64::sqrt).view(), ROUGHNESS_WIDTH);
    drop(slopes);

    let mut weights = squares.map(|square| smooth(square.view(), SQUARES_WIDTH));
    let [dv, dh, dvv, dhh] = &mut weights;
    let pixels =
        Zip::from(&mut *dv).and(&mut *dh).and(&mut *dvv).and(&mut *dhh).and(&roughness).and(noise);
    pixels.par_for_each(|dv, dh, dvv, dhh, roughness, noise| {
        // In units of the mean slope.
        let (unit, roughness) = (mean_slope * mean_slope, (roughness / mean_slope).powi(2));
        let floor = libm::pow(noise / mean_slope, 2.0 * FLOOR_NOISE_POWER);
        let log_reference = REFERENCE_ROUGHNESS_POWER * libm::log(roughness + 0.1 * floor);
        let weight = |rule: Rule, own: f64, slope: f64| {
            let energy =
                (own + rule.slope * slope) / unit + rule.roughness * roughness + rule.floor * floor;
            rule.scale.powi(2)
                / unit
                / libm::exp(rule.power * libm::log(energy) + (1.0 - rule.power) * log_reference)
        };
        [*dv, *dh, *dvv, *dhh] = [
            weight(FIRST_DIFFERENCE, *dv, *dh),
            weight(FIRST_DIFFERENCE, *dh, *dv),
            weight(SECOND_DIFFERENCE, *dvv, *dv),
            weight(SECOND_DIFFERENCE, *dhh, *dh),
        ];
    });
    let resolved = ResolvedShare::new(finder.likelihood);
    Zip::indexed(dv).and(dh).and(dvv).and(dhh).and(noise).par_for_each(
        |at, dv, dh, dvv, dhh, noise| {
            let found = [*dv, *dh, *dvv, *dhh];
            let log_share = resolved.log_share(at, curvature(found) * noise * noise);
            let factor = libm::exp(RESOLVED_SHARE_POWER * (log_share - libm::log(REFERENCE_SHARE)));
            [*dv, *dh, *dvv, *dhh] = found.map(|weight| factor * weight);
        },
    );
    weights
}
