//! Weights for stars and beads.
//!
//! The first estimate has a spike for each point that the data show. Weights that fall with each
//! pixel's own squared difference then draw its light onto the right pixels, estimate by estimate.

use mlwg_posterior::{Likelihood, Psf};
use mlwg_survey::filters::smooth;
use mlwg_survey::{find_points, point_share};
use ndarray::{Array2, ArrayView2, Zip};

use super::differences::{WeightMaps, squares};

/// Points must explain this share of the data's fine detail.
pub(super) const LEAST_POINT_SHARE: f64 = 0.4;
/// Beyond their noise, the data may reach below their median by this share of how far they reach above it.
pub(super) const MOST_DIP_SHARE: f64 = 0.05;
/// The share of the weights under which each estimate is made. The first is weak, or it would flatten
/// a faint point before that has drawn together.
pub(super) const STRENGTHS: [f64; 5] = [0.1, 0.3, 1.0, 1.0, 1.0];
pub(super) const TOLERANCE: f64 = 0.003;
/// The weight of each of the four differences is `(scale / the estimate's difference)²`.
const DIFFERENCE_SCALES: [f64; 4] = [0.5, 0.5, 0.1, 0.1];
/// The least difference, in noise levels.
const LEAST_DIFFERENCE: f64 = 0.15;

/// Whether the scene is one of bright points on a dark ground. A highlight in a photograph is not.
pub(super) fn is_on_a_dark_ground(likelihood: &Likelihood, noise: &Array2<f64>) -> bool {
    dip_share(likelihood.data(), likelihood.noise_std()) < MOST_DIP_SHARE
        && point_share(likelihood.data(), noise.view(), likelihood.psf()) > LEAST_POINT_SHARE
}

/// How far `data` reach below their median beyond their noise, over how far they reach above it.
pub(super) fn dip_share(data: ArrayView2<f64>, noise_std: f64) -> f64 {
    let mut values = Vec::from_iter(data.iter().copied().filter(|y| !y.is_nan()));
    let last = values.len() - 1;
    let [low, median, top] = [last / 100, last / 2, last]
        .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
    (median - low - 3.0 * noise_std) / (top - median)
}

pub(super) fn first_estimate(data: &Array2<f64>, noise: &Array2<f64>, psf: &Psf) -> Array2<f64> {
    with_spikes(data, &find_points(data.view(), noise.view(), psf), psf)
}

/// The smoothed `data`, with the light of the `points` drawn together. Each may lie up to a pixel from
/// where it was found, so it starts a little blurred.
pub(super) fn with_spikes(data: &Array2<f64>, points: &Array2<f64>, psf: &Psf) -> Array2<f64> {
    smooth((data - &psf.convolve(points.view())).view(), 1.5) + smooth(points.view(), 0.6)
}

/// Points are bright. A dip is taken for ringing, so the 7×7 `medians` fill it in first.
pub(super) fn sharpening_weights(
    estimate: &Array2<f64>,
    medians: Array2<f64>,
    noise: &Array2<f64>,
) -> WeightMaps {
    let mut raised = medians;
    raised.zip_mut_with(estimate, |rest, x| *rest = x.max(*rest));
    let mut weights = squares(&raised);
    for (map, scale) in weights.iter_mut().zip(DIFFERENCE_SCALES) {
        map.zip_mut_with(noise, |square, noise| {
            *square = scale * scale / (*square + (LEAST_DIFFERENCE * noise).powi(2))
        });
    }
    weights
}

/// Leaves room for the points of `estimate`, and for the rest by the weights that `extended` gives it.
pub(super) fn final_weights(
    estimate: &Array2<f64>,
    medians: &Array2<f64>,
    extended: impl FnOnce(&Array2<f64>) -> WeightMaps,
) -> WeightMaps {
    let points = (estimate - medians).mapv_into(|excess| excess.max(0.0));
    with_room_for(squares(&points), extended(&smooth(medians.view(), 1.0)))
}

/// The `weights` of a ground, weakened by the squared differences `of_points` that lie on it.
pub(super) fn with_room_for(of_points: [Array2<f64>; 4], mut weights: WeightMaps) -> WeightMaps {
    for ((map, squares), scale) in weights.iter_mut().zip(of_points).zip(DIFFERENCE_SCALES) {
        // The two parts are independent, so their variances add.
        Zip::from(map).and(&squares).for_each(|weight, square| {
            *weight = (weight.recip() + square / (scale * scale)).recip();
        });
    }
    weights
}
