//! Weaker weights in dense texture, such as grass or fur.
//!
//! An edge and a texture can leave the same energy in an estimate, but far more of the texture lies beyond what the blur
//! passes. They differ in the *density* of their detail: the squared mean size of the second differences, over their
//! mean square. It is near 0.8 in texture, and falls towards 0 where a few edges hold all the energy.

use mlwg_survey::filters::smooth;
use ndarray::{Array2, Zip};

use super::differences::{WeightMaps, squares};
use super::scales::ScaleFinder;

/// The densities at which the weights are only multiplied by the strength. They are choices, and the strength is fitted
/// to suit them.
const USUAL_DENSITY_NEARBY: f64 = 0.55;
const USUAL_DENSITY_OF_IMAGE: f64 = 0.35;
/// A lower density, as around a lone edge on a blank ground, counts as this share of the usual one.
const LEAST_DENSITY_SHARE: f64 = 0.5;
/// This share of the noise is added to each second difference, which is then never 0.
const LEAST_DIFFERENCE: f64 = 1e-3;

/// The detail of a smooth scene's estimate is noise, which is dense too. Its stiffening follows, and makes up for that.
pub(super) fn loosened(
    mut weights: WeightMaps,
    estimate: &Array2<f64>,
    finder: &mut ScaleFinder,
) -> WeightMaps {
    let (Some(texture), width) = (finder.constants.texture, finder.constants.roughness_width)
    else {
        return weights;
    };
    let [.., dvv, dhh] = squares(estimate);
    let sizes = (dvv + dhh).mapv_into(f64::sqrt) + LEAST_DIFFERENCE * finder.noise_std;
    let of_image = finder.density(|finder| {
        let sums = |[count, sum, squares]: [f64; 3], size: f64| {
            [count + 1.0, sum + size, squares + size * size]
        };
        let [count, sum, squares] = finder.counted(&sizes).fold([0.0; 3], sums);
        sum * sum / (count * squares)
    });
    let factor_of = |share: f64, power: f64| libm::pow(share.max(LEAST_DENSITY_SHARE), -power);
    let strength =
        texture.strength * factor_of(of_image / USUAL_DENSITY_OF_IMAGE, texture.image_power);
    let [means, mean_squares] = [smooth(sizes.view(), width), smooth(sizes.pow2().view(), width)];
    let factors = Zip::from(&means).and(&mean_squares).par_map_collect(|mean, mean_square| {
        strength * factor_of(mean * mean / mean_square / USUAL_DENSITY_NEARBY, texture.nearby_power)
    });
    weights.iter_mut().for_each(|map| *map *= &factors);
    weights
}
