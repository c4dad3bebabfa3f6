//! The weights of a volume's prior, from an estimate of the scene.
//!
//! A difference may be about as large as the estimate's level and differences are nearby. So the prior is loose in objects and
//! stiff in the dark, which keeps light from drifting there unseen.

use ndarray::{Array3, ArrayView3, Zip};

use crate::Recipe;
use crate::filters::{first_differences, second_differences, smooth};

/// What is added to the ratio of a level to its noise.
const LEAST_RATIO: f32 = 0.25;
/// The wider surroundings of a voxel are a Gaussian of these widths.
const SURROUND_WIDTHS: [f64; 3] = [1.5, 4.0, 4.0];
/// Weights are clamped to this range, which `f32` and the prior accept.
const WEIGHT_RANGE: (f32, f32) = (1e-14, 1e10);

/// The weight of the squared difference along each axis, in the units of `estimate` and `noise`, which are
/// in the shape of the unknown volume. `aspect` is a voxel's width over its depth.
pub(crate) fn steered_weights(
    estimate: ArrayView3<f32>,
    noise: ArrayView3<f32>,
    sharpness: f64,
    aspect: f64,
    recipe: &Recipe,
) -> [Array3<f32>; 3] {
    let widths = [recipe.smoothing_depth, recipe.smoothing_width, recipe.smoothing_width];
    let [slope_share, bend_share, level_share, noise_share, level_power, noise_gain] = [
        recipe.slope_share,
        recipe.bend_share,
        recipe.level_share,
        recipe.noise_share,
        recipe.level_power,
        sharpness.sqrt(),
    ]
    .map(|value| value as f32);
    let mut levels = smooth(estimate, widths);
    let surroundings = smooth(estimate, SURROUND_WIDTHS).pow2()
        * (recipe.surround_share / recipe.level_share) as f32;
    levels.zip_mut_with(&surroundings, |level, square| *level = (*level * *level + square).sqrt());
    let common = Zip::from(&levels)
        .and(noise)
        .par_map_collect(|level, noise| level_share * level * level + noise_share * noise * noise);
    // The ratio is that with which the data show one voxel's light.
    let factors = Zip::from(&levels).and(noise).par_map_collect(|level, noise| {
        libm::powf(LEAST_RATIO + noise_gain * level / noise, level_power)
    });
    [0, 1, 2].map(|axis| {
        let squares = first_differences(estimate, axis).pow2() * slope_share
            + second_differences(estimate, axis).pow2() * bend_share;
        let (mut weights, reach) = (
            smooth(squares.view(), widths),
            if axis == 0 { recipe.depth_factor / (aspect * aspect) } else { 1.0 },
        );
        Zip::from(&mut weights).and(&common).and(&factors).for_each(|weight, common, factor| {
            *weight =
                (factor / (*weight + reach as f32 * common)).clamp(WEIGHT_RANGE.0, WEIGHT_RANGE.1);
        });
        weights
    })
}

/// The weights of a prior that is the same everywhere.
pub(crate) fn uniform_weights(shape: [usize; 3], aspect: f64) -> [Array3<f32>; 3] {
    [aspect * aspect, 1.0, 1.0].map(|weight| Array3::from_elem(shape, weight as f32))
}

/// The size of the estimate's gradient where its objects are: the mean of its square over its mean.
pub(crate) fn typical_slope(estimate: ArrayView3<f32>, aspect: f64) -> f64 {
    let [through, down, across] = [0, 1, 2].map(|axis| first_differences(estimate, axis).pow2());
    let squares = through * (aspect * aspect) as f32 + down + across;
    let [sum, sum_of_squares] = squares.fold([0.0; 2], |[sum, sum_of_squares], &square| {
        [sum + f64::from(square).sqrt(), sum_of_squares + f64::from(square)]
    });
    sum_of_squares / sum.max(f64::MIN_POSITIVE)
}
