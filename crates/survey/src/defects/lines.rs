//! Warm and cold columns. Rows are the columns of the transposed image.
//!
//! Averaging down the columns leaves one row with far less noise, blurred by the PSF's sums down
//! its own columns. A bad column is a bad pixel in that row.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::Scales;
use super::explanation::{Patch, Patterns};
use crate::local::median;
use crate::patch;
use crate::stop::{Stop, unless_stopped};

/// The columns that are judged together, and the step from one such strip to the next.
const STRIP_WIDTH: usize = 31;
const STRIP_STEP: usize = 20;
/// The price in `χ²` of lines of the scene, over their number squared. Under a streak, a few evenly
/// spaced lines add up to a sharp column, but no scene has those.
const SCENE_LINE_PRICE: f64 = 5.0;
/// A column with wings of this share of its own step is a line of the scene.
const MOST_WING_SHARE: f64 = 0.15;
/// In a smaller image a column cannot be told from a track.
const LEAST_SIDE: usize = 16;
/// A value counts as no further from the median than this many median deviations.
const CLIP_DEVIATIONS: f64 = 6.0;

/// The bad columns of an image without gaps, each with its excess in the data's units.
pub(super) fn find(
    image: ArrayView2<f64>,
    psf: ArrayView2<f64>,
    scales: Scales,
    stop: Stop,
) -> Option<Vec<(usize, f64)>> {
    let (rows, columns) = image.dim();
    if rows.min(columns) < LEAST_SIDE {
        return Some(Vec::new());
    }
    let (psf, width) = (psf.sum_axis(Axis(0)).insert_axis(Axis(0)), STRIP_WIDTH.min(columns));
    let (shape, contrast) = ((1, width), scales.contrast());
    let precision = patch::precision(psf.view(), contrast, shape);
    let patterns = Patterns::new(&[psf.view()], |n| SCENE_LINE_PRICE * n * n, shape, precision);
    let factor =
        patch::covariance(psf.view(), contrast, shape).cholesky().expect("it is definite").l();
    let whitening = factor.clone().try_inverse().expect("its diagonal is positive");
    let [factor, whitening] =
        [factor, whitening].map(|m| Array2::from_shape_fn(m.shape(), |at| m[at]));

    let (last, root) = (columns - width, (rows as f64).sqrt());
    let starts = Vec::from_iter((0..last).step_by(STRIP_STEP).chain([last]));
    let strips = starts.par_iter().filter(|_| !stop()).flat_map_iter(|&left| {
        let mut strip = image.slice(s![.., left..left + width]).to_owned() / scales.noise;
        strip.rows_mut().into_iter().for_each(|mut row| row -= row.sum() / width as f64);
        // Clipping comes after whitening, or it would leave the smooth scene jagged.
        let typical = whitening.dot(&strip.t()).map_axis(Axis(1), clipped_mean);
        let values = factor.dot(&typical) * root;
        let near = |k: usize| {
            median(values.slice(s![k.saturating_sub(3)..width.min(k + 4)]).iter().copied())
        };
        let hints = Array1::from_shape_fn(width, |k| values[k] - near(k).unwrap_or(0.0));
        let patch = Patch { hints, values, known: vec![false; width] };
        let is_inside = move |k: usize| (k >= 3 || left == 0) && (k + 3 < width || left == last);
        let bad = patterns.bad_pixels(&patch, scales.least_line() * root).into_iter();
        bad.filter(move |&(k, _)| is_inside(k))
            .map(move |(k, excess)| (left + k, excess / root * scales.noise))
    });
    let found = BTreeMap::from_iter(unless_stopped(strips.collect::<Vec<_>>(), stop)?);
    let is_sharp_throughout = |&(column, excess): &(usize, f64)| {
        let is_good = |other: &usize| !found.contains_key(other);
        let (left, right) = ((0..column).rfind(is_good), (column + 1..columns).find(is_good));
        let Some((left, right)) = left.or(right).zip(right.or(left)) else { return false };
        // The median step in each quarter of the height, as a share of the excess, in rising order.
        let steps = |inner: [usize; 2], outer: [usize; 2]| {
            let step = |i| [0, 1].map(|side| image[[i, inner[side]]] - image[[i, outer[side]]]);
            let mut quarters = [0, 1, 2, 3].map(|n| {
                let steps = (n * rows / 4..(n + 1) * rows / 4).map(step);
                median(steps.map(|[left, right]| 0.5 * (left + right) / excess)).unwrap_or(0.0)
            });
            quarters.sort_by(f64::total_cmp);
            quarters
        };
        let beyond = [
            left.checked_sub(1).filter(is_good).unwrap_or(left),
            Some(right + 1).filter(|j| *j < columns && is_good(j)).unwrap_or(right),
        ];
        let (own, wings) = (steps([column, column], [left, right]), steps([left, right], beyond));
        own[1] > (0.25 * own[3]).max(0.4)
            && wings[1] + wings[2] < MOST_WING_SHARE * (own[1] + own[2])
            && excess.abs() > scales.least_line() * scales.noise
    };
    Some(
        found
            .iter()
            .map(|(&column, &excess)| (column, excess))
            .filter(is_sharp_throughout)
            .collect(),
    )
}

/// A mean on which stars and hot pixels have little effect.
fn clipped_mean(values: ArrayView1<f64>) -> f64 {
    let centre = median(values.iter().copied()).unwrap_or(0.0);
    let reach =
        CLIP_DEVIATIONS * median(values.iter().map(|value| (value - centre).abs())).unwrap_or(0.0);
    centre
        + values.iter().map(|value| (value - centre).max(-reach).min(reach)).sum::<f64>()
            / values.len() as f64
}
