//! Small pictures of the stars, which show how well the PSF fits them.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::fit::Fit;
use super::star::Star;

/// A cutout reaches this many widths at half maximum from its star, and at least this many pixels.
const RADIUS_IN_WIDTHS: f64 = 2.0;
const LEAST_RADIUS: usize = 5;
/// The cutouts are stored with a run, so there are at most this many. Wide ones are fewer, and have about
/// this many pixels together.
const MOST_CUTOUTS: usize = 24;
const MOST_PIXELS: usize = 8000;

/// One star, and what the PSF leaves of it. A pixel that the fit has ignored has no values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StarCutout {
    /// The star's index in [`StarPsf::stars`](super::StarPsf::stars).
    pub star: usize,
    /// Its light above the sky.
    pub light: Array2<Option<f64>>,
    /// That light less the fitted PSF, in noise levels.
    pub residual: Array2<Option<f32>>,
}

/// The cutouts of the first stars that are used. Those are the brightest of each part of the field.
pub(super) fn of_stars(fit: &Fit) -> Vec<StarCutout> {
    let radius = LEAST_RADIUS.max((RADIUS_IN_WIDTHS * fit.model.width).ceil() as usize);
    let side = 2 * radius + 1;
    let cut = |(index, star): (usize, &Star)| {
        let (mut light, mut residual) =
            (Array2::default((side, side)), Array2::default((side, side)));
        star.for_each_pixel(&fit.model.at(star.place), fit.noise, |offset, above_sky, left| {
            if offset.iter().all(|along| along.abs() <= radius as f64) {
                let at = offset.map(|along| (along + radius as f64) as usize);
                (light[at], residual[at]) = (Some(above_sky), Some(left as f32));
            }
        });
        StarCutout { star: index, light, residual }
    };
    fit.used()
        .take(MOST_PIXELS.div_ceil(side * side).min(MOST_CUTOUTS))
        .enumerate()
        .map(cut)
        .collect()
}
