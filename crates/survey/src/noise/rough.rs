//! A first estimate of the noise level, which defects do not disturb.
//!
//! A blurred image has next to no signal at high frequencies, so a high-pass filter leaves the
//! noise. A streak passes the frequencies across it, so several directions are tried. Signal can
//! only add to a filter's output, and the smallest estimate is taken.

use ndarray::{Array2, ArrayView2, Axis, Zip, array, s};
use rayon::prelude::*;

use crate::mosaic;
use crate::stop::{Stop, unless_stopped};

/// The median of `|z|` for a standard normal `z`.
const NORMAL_MEDIAN_SIZE: f64 = 0.674_489_750_196_081_7;
/// Responses beyond this many standard deviations are edges or outliers.
const CUT_OFF_STDS: f64 = 2.5;
/// The variance of a standard normal number within the cut-off.
const VARIANCE_WITHIN: f64 = 0.911_256_360_935_392;
const LEAST_RESPONSES: usize = 16;

/// The standard deviation of white noise in `data`, in which NaN marks a missing pixel.
///
/// It is at least that of rounding to the data's levels. There is none for an image that is
/// constant or only a few pixels large.
pub fn estimate_noise(data: ArrayView2<f64>) -> Option<f64> {
    estimate_noise_until(data, &|| false)
}

/// As [`estimate_noise`], but there is none after a stop either.
pub fn estimate_noise_until(data: ArrayView2<f64>, stop: Stop) -> Option<f64> {
    // One colour of a mosaic has no neighbours that touch, so every second pixel stands for them.
    let data = mosaic::phases(data).map_or(data, |phases| mosaic::phase(data, phases[0]));
    let third = array![1.0, -3.0, 3.0, -1.0];
    let (along, diagonal) = (third.view().insert_axis(Axis(0)), Array2::from_diag(&third));
    let directions = [along, along.t(), diagonal.view(), diagonal.slice(s![..;-1, ..])];
    let mut filters = Vec::from(directions.map(with_mixed_difference));
    filters.push(array![[1.0, -2.0, 1.0], [-2.0, 4.0, -2.0], [1.0, -2.0, 1.0]]);
    let least = |filters: &[Array2<f64>]| {
        let estimates = filters
            .par_iter()
            .filter(|_| !stop())
            .filter_map(|filter| robust_std(responses(data, filter)));
        estimates.min_by(f64::total_cmp)
    };
    // A single row or column leaves room for these alone.
    let thin = || least(&[along.to_owned(), along.t().to_owned()]);
    let estimate = least(&filters).or_else(thin)?.max(smallest_step(data)? / 12f64.sqrt());
    unless_stopped(estimate, stop).filter(|estimate| estimate.is_normal())
}

/// A filter followed by a difference along each axis, which takes out the edges that it leaves.
fn with_mixed_difference(filter: ArrayView2<f64>) -> Array2<f64> {
    let (rows, columns) = filter.dim();
    let mut both = Array2::zeros((rows + 1, columns + 1));
    for ((i, j), sign) in array![[1.0, -1.0], [-1.0, 1.0]].indexed_iter() {
        both.slice_mut(s![i..i + rows, j..j + columns]).scaled_add(*sign, &filter);
    }
    both
}

/// The size of the filter's output, scaled to unit gain for noise, wherever all that it reads is
/// observed. Places where it reads one value throughout are left out as clipped or padded.
fn responses(data: ArrayView2<f64>, filter: &Array2<f64>) -> Vec<f64> {
    let (Some(rows), Some(columns)) = (
        (data.nrows() + 1).checked_sub(filter.nrows()),
        (data.ncols() + 1).checked_sub(filter.ncols()),
    ) else {
        return Vec::new();
    };
    let gain = filter.fold(0.0, |sum, weight| sum + weight * weight).sqrt();
    let shifted = |(i, j): (usize, usize)| data.slice_move(s![i..i + rows, j..j + columns]);
    let mut taps = filter.indexed_iter().filter(|(_, weight)| **weight != 0.0);
    let Some((first, _)) = taps.next() else { return Vec::new() };
    let mut sums = Array2::from_elem((rows, columns), (0.0, false));
    for (at, weight) in taps {
        // The weights sum to zero, so the first tap's value can be taken off all.
        Zip::from(&mut sums).and(shifted(at)).and(shifted(first)).for_each(|sum, value, first| {
            *sum = (sum.0 + weight * (value - first), sum.1 || value != first);
        });
    }
    sums.iter()
        .filter(|(sum, varies)| *varies && sum.is_finite())
        .map(|(sum, _)| sum.abs() / gain)
        .collect()
}

/// The median gives a first estimate, and the mean square near it a finer one.
fn robust_std(mut sizes: Vec<f64>) -> Option<f64> {
    if sizes.len() < LEAST_RESPONSES {
        return None;
    }
    let middle = sizes.len() / 2;
    let rough = *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 / NORMAL_MEDIAN_SIZE;
    let near = sizes.iter().filter(|&&size| size <= CUT_OFF_STDS * rough);
    let (squares, count) =
        near.fold((0.0, 0.0), |(squares, count), size| (squares + size * size, count + 1.0));
    Some((squares / count / VARIANCE_WITHIN).sqrt())
}

/// The smallest difference between neighbours that differ.
pub(crate) fn smallest_step(data: ArrayView2<f64>) -> Option<f64> {
    let steps = data.iter().zip(data.iter().skip(1)).map(|(a, b)| (a - b).abs());
    steps.filter(|step| *step > 0.0 && step.is_finite()).min_by(f64::total_cmp)
}
