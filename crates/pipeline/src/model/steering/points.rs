//! Weights for stars and beads.
//!
//! Weights that fall with each pixel's own squared difference draw the light of a point together,
//! a little more with each estimate.

use mlwg_survey::filters::{median_filter, smooth};
use ndarray::{Array2, Zip};

use super::differences::{Weights, squares};

/// The width of the Gaussian that makes the first estimate of the data.
pub(super) const FIRST_BLUR: f64 = 0.7;
/// The share of the weights under which each estimate is made. The first are weak, or they would
/// flatten a faint point before it has drawn together.
pub(super) const STRENGTHS: [f64; 7] = [0.03, 0.1, 0.3, 1.0, 1.0, 1.0, 1.0];
pub(super) const TOLERANCE: f64 = 0.003;
/// A difference as large as the estimate's has the square of this for its weighted square.
const SCALES: [f64; 4] = [0.5, 0.5, 0.1, 0.1];
/// The least difference, in noise levels.
const FLOOR: f64 = 0.15;

pub(super) fn sharpening(estimate: &Array2<f64>, noise: &Array2<f64>) -> Weights {
    let mut weights = squares(estimate);
    for (map, scale) in weights.iter_mut().zip(SCALES) {
        map.zip_mut_with(noise, |square, noise| {
            *square = scale * scale / (*square + (FLOOR * noise).powi(2))
        });
    }
    weights
}

/// Leaves room for the points of `estimate`, and for the rest by the weights that `extended` gives it.
pub(super) fn beside_extended(
    estimate: &Array2<f64>,
    extended: impl Fn(&Array2<f64>) -> Weights,
) -> Weights {
    let rest = median_filter(estimate.view());
    let points = (estimate - &rest).mapv_into(|excess| excess.max(0.0));
    let mut weights = extended(&smooth(rest.view(), 1.0));
    for ((map, squares), scale) in weights.iter_mut().zip(squares(&points)).zip(SCALES) {
        // The two parts are independent, so their variances add.
        Zip::from(map).and(&squares).for_each(|weight, square| {
            *weight = (weight.recip() + square / (scale * scale)).recip();
        });
    }
    weights
}
