//! Weights for edges, texture and shading.

use mlwg_survey::filters::smooth;
use ndarray::{Array2, Zip};

use super::constants::Rule;
use super::differences::{WeightMaps, curvature, squares};
use super::resolved_share::ResolvedShare;
use super::scales::ScaleFinder;

/// The width of the Gaussian that makes the first estimate of the data.
pub(super) const FIRST_BLUR: f64 = 1.0;
/// The solver's tolerance for those estimates.
pub(super) const TOLERANCE: f64 = 0.03;

/// The resolved share at which the weights are as their rules give them.
const REFERENCE_SHARE: f64 = 0.07;

/// `noise` is the standard deviation at each pixel of `estimate`.
pub(super) fn weights(
    estimate: &Array2<f64>,
    noise: &Array2<f64>,
    finder: &mut ScaleFinder,
) -> WeightMaps {
    let (constants, squares) = (finder.constants, squares(estimate));
    let slopes = (&squares[0] + &squares[1]).mapv_into(f64::sqrt);
    let mean_slope = finder.mean_slope(&slopes);
    let roughness =
        smooth((&squares[2] + &squares[3]).mapv_into(f64::sqrt).view(), constants.roughness_width);
    drop(slopes);

    let mut weights = squares.map(|square| smooth(square.view(), constants.squares_width));
    let [dv, dh, dvv, dhh] = &mut weights;
    let pixels =
        Zip::from(&mut *dv).and(&mut *dh).and(&mut *dvv).and(&mut *dhh).and(&roughness).and(noise);
    pixels.par_for_each(|dv, dh, dvv, dhh, roughness, noise| {
        // In units of the mean slope.
        let (unit, roughness) = (mean_slope * mean_slope, (roughness / mean_slope).powi(2));
        let floor = libm::pow(noise / mean_slope, 2.0 * constants.floor_noise_power);
        let log_reference =
            constants.reference_roughness_power * libm::log(roughness + 0.1 * floor);
        let weight = |rule: Rule, own: f64, slope: f64| {
            let energy =
                (own + rule.slope * slope) / unit + rule.roughness * roughness + rule.floor * floor;
            rule.scale.powi(2)
                / unit
                / libm::exp(rule.power * libm::log(energy) + (1.0 - rule.power) * log_reference)
        };
        [*dv, *dh, *dvv, *dhh] = [
            weight(constants.first_difference, *dv, *dh),
            weight(constants.first_difference, *dh, *dv),
            weight(constants.second_difference, *dvv, *dv),
            weight(constants.second_difference, *dhh, *dh),
        ];
    });
    let resolved = ResolvedShare::new(finder.likelihood);
    Zip::indexed(dv).and(dh).and(dvv).and(dhh).and(noise).par_for_each(
        |at, dv, dh, dvv, dhh, noise| {
            let found = [*dv, *dh, *dvv, *dhh];
            let log_share = resolved.log_share(at, curvature(found) * noise * noise);
            let factor = libm::exp(
                constants.resolved_share_power * (log_share - libm::log(REFERENCE_SHARE)),
            );
            [*dv, *dh, *dvv, *dhh] = found.map(|weight| factor * weight);
        },
    );
    weights
}
