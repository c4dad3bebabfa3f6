//! The bright points of a stack.

use ndarray::{Array3, ArrayView3, Zip, s};

use crate::filters::{quantile, smooth_observed};
use crate::{Stack, StackModel};

/// A source counts from this many standard deviations. Among millions of voxels, chance reaches 5.
const LEAST_SIGNIFICANCE: f32 = 6.0;
/// The ground is the mean under a Gaussian that is this many times as wide as the focus.
const GROUND_FACTOR: f64 = 2.0;
/// Each curvature of a point, over its Gaussian's, is at least this share of the largest. A ridge has none
/// along itself.
const LEAST_CURVATURE_SHARE: f32 = 0.1;
/// The full width at half maximum of a Gaussian, in standard deviations.
pub(crate) const FWHM_IN_STDS: f64 = 2.355;

/// A plane, a row and a column, counted from the centre of the first voxel.
pub type Place = [f64; 3];

/// The places of the points in `stack`, the brightest first.
pub fn find_sources(stack: &Stack, model: &StackModel) -> Vec<Place> {
    let widths = stack.psf.widths().map(|width| (width / FWHM_IN_STDS).max(0.6));
    let light = stack.light(&stack.whole(), [model.floor, model.noise_std]);
    let focused = smooth_observed(light.view(), widths);
    let contrast =
        &focused - smooth_observed(light.view(), widths.map(|width| GROUND_FACTOR * width));
    // It is the norm of the difference of the two Gaussians.
    let overlap = |a: f64, b: f64| {
        widths
            .map(|width| (std::f64::consts::TAU * (a * a + b * b)).sqrt() * width)
            .iter()
            .product::<f64>()
            .recip()
    };
    let gain = (overlap(1.0, 1.0) - 2.0 * overlap(1.0, GROUND_FACTOR)
        + overlap(GROUND_FACTOR, GROUND_FACTOR))
    .sqrt();
    let mut least = focused
        .mapv(|light| model.noise.std_at(model.floor + model.noise_std * f64::from(light)) as f32);
    stack.noise_map.iter().for_each(|map| least = map.mapv(|std| std as f32));
    // One photon more keeps a chance cluster of a few from counting.
    let one_photon = (model.noise.std_at(f64::MIN).min(model.noise_std) / model.noise_std
        * overlap(1.0, 0.0)) as f32;
    least.mapv_inplace(|std| {
        LEAST_SIGNIFICANCE * std * (gain / model.noise_std) as f32 + one_photon
    });
    let is_bright =
        Zip::from(&contrast).and(&least).map_collect(|contrast, least| contrast > least);
    let is_compact = |&at: &[usize; 3]| {
        let curvatures = [0, 1, 2].map(|axis| {
            around(focused.view(), at, axis).map(|[before, here, after]| {
                (2.0 * here - before - after) * widths[axis].powi(2) as f32
            })
        });
        let most = curvatures.iter().flatten().fold(0.0, |most, curvature| curvature.max(most));
        curvatures.iter().flatten().all(|&curvature| curvature > LEAST_CURVATURE_SHARE * most)
    };
    let peaks = maxima(&contrast, |at| is_bright[at]).into_iter().filter(is_compact);
    peaks.map(|at| refined(contrast.view(), at)).collect()
}

/// The wanted voxels that have no brighter neighbour, the brightest first.
pub(crate) fn maxima(
    values: &Array3<f32>,
    is_wanted: impl Fn([usize; 3]) -> bool,
) -> Vec<[usize; 3]> {
    let is_maximum = |at: &[usize; 3]| {
        let [planes, rows, columns] = [0, 1, 2]
            .map(|axis| at[axis].saturating_sub(1)..values.shape()[axis].min(at[axis] + 2));
        let corner = [planes.start, rows.start, columns.start];
        // Of equal ones the first counts.
        values.slice(s![planes, rows, columns]).indexed_iter().all(|((k, i, j), &other)| {
            other.is_nan()
                || other < values[*at]
                || (other == values[*at] && [corner[0] + k, corner[1] + i, corner[2] + j] >= *at)
        })
    };
    let all = ndarray::indices(values.dim()).into_iter().map(<[usize; 3]>::from);
    let mut maxima = Vec::from_iter(all.filter(|&at| is_wanted(at)).filter(is_maximum));
    maxima.sort_by(|a, b| values[*b].total_cmp(&values[*a]));
    maxima
}

/// The top of the parabola through a maximum and its two neighbours, along each axis.
pub(crate) fn refined(values: ArrayView3<f32>, at: [usize; 3]) -> Place {
    [0, 1, 2].map(|axis| {
        let step = around(values, at, axis)
            .map(|[before, here, after]| 0.5 * (after - before) / (2.0 * here - before - after));
        at[axis] as f64 + f64::from(step.filter(|step| step.abs() <= 1.0).unwrap_or(0.0))
    })
}

/// The standard deviation of the noise in the dark parts of `values`, from the steps along the rows.
pub(crate) fn dark_noise(values: ArrayView3<f32>) -> f64 {
    let steps = (&values.slice(s![.., .., 1..]) - &values.slice(s![.., .., ..-1])).abs();
    // For a Gaussian, three quarters of the steps are below this many standard deviations.
    quantile(steps, 0.75).unwrap_or(0.0) / 1.627
}

/// A voxel's value between those of its neighbours along an axis, if it has both.
fn around(values: ArrayView3<f32>, at: [usize; 3], axis: usize) -> Option<[f32; 3]> {
    let (mut before, mut after) = (at, at);
    (before[axis], after[axis]) = (at[axis].checked_sub(1)?, at[axis] + 1);
    Some([values[before], values[at], *values.get(after)?])
}
