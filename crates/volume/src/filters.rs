//! Small filters of a volume.

use ndarray::{Array3, ArrayView3, Axis, Slice, Zip};

/// The mean under a Gaussian with these standard deviations in voxels, of the voxels inside the volume.
pub(crate) fn smooth(values: ArrayView3<f32>, widths: [f64; 3]) -> Array3<f32> {
    let along = |values: Array3<f32>, (axis, width): (usize, f64)| {
        let weight = |lag: usize| libm::exp(-0.5 * (lag as f64 / width.max(1e-9)).powi(2)) as f32;
        weighted_mean(
            &values,
            Axis(axis),
            &Vec::from_iter((0..=(2.5 * width).ceil() as usize).map(weight)),
        )
    };
    widths.into_iter().enumerate().fold(values.to_owned(), along)
}

/// The same over the voxels that are not NaN. It is NaN where none is near.
pub(crate) fn smooth_observed(values: ArrayView3<f32>, widths: [f64; 3]) -> Array3<f32> {
    if !values.iter().any(|value| value.is_nan()) {
        return smooth(values, widths);
    }
    let known = values.mapv(|value| if value.is_nan() { 0.0 } else { value });
    smooth(known.view(), widths)
        / smooth(values.mapv(|value| f32::from(!value.is_nan())).view(), widths)
}

/// The mean over the 3 × 3 × 3 voxels around each. A NaN spreads.
pub(crate) fn box_mean(values: ArrayView3<f32>) -> Array3<f32> {
    (0..3).fold(values.to_owned(), |values, axis| weighted_mean(&values, Axis(axis), &[1.0, 1.0]))
}

/// `weights` are those at the distances 0, 1, … on both sides.
fn weighted_mean(values: &Array3<f32>, axis: Axis, weights: &[f32]) -> Array3<f32> {
    let len = values.len_of(axis);
    let (mut sums, mut totals) = (values * weights[0], vec![weights[0]; len]);
    for (lag, &weight) in weights.iter().enumerate().take(len).skip(1) {
        for (to, from) in [(lag..len, 0..len - lag), (0..len - lag, lag..len)] {
            totals[to.clone()].iter_mut().for_each(|total| *total += weight);
            sums.slice_axis_mut(axis, to.into())
                .scaled_add(weight, &values.slice_axis(axis, from.into()));
        }
    }
    let mut shape = [1; 3];
    shape[axis.index()] = len;
    sums / Array3::from_shape_vec(shape, totals).expect("one for each index")
}

/// The difference to the next voxel along an axis, and 0 at the end.
pub(crate) fn first_differences(values: ArrayView3<f32>, axis: usize) -> Array3<f32> {
    let (mut differences, axis) = (Array3::zeros(values.dim()), Axis(axis));
    Zip::from(differences.slice_axis_mut(axis, Slice::from(..-1)))
        .and(values.slice_axis(axis, Slice::from(1..)))
        .and(values.slice_axis(axis, Slice::from(..-1)))
        .for_each(|difference, next, here| *difference = next - here);
    differences
}

/// The central second difference along an axis, and 0 at both ends.
pub(crate) fn second_differences(values: ArrayView3<f32>, axis: usize) -> Array3<f32> {
    let (mut differences, axis) = (Array3::zeros(values.dim()), Axis(axis));
    if values.len_of(axis) > 2 {
        let part = |start, end| values.slice_axis(axis, Slice::new(start, end, 1));
        Zip::from(differences.slice_axis_mut(axis, Slice::new(1, Some(-1), 1)))
            .and(part(0, Some(-2)))
            .and(part(1, Some(-1)))
            .and(part(2, None))
            .for_each(|difference, before, here, after| *difference = before - 2.0 * here + after);
    }
    differences
}

/// The value below which this share of those that are not NaN lie. None if all are NaN.
pub(crate) fn quantile(values: impl IntoIterator<Item = f32>, share: f64) -> Option<f64> {
    let mut values = Vec::from_iter(values.into_iter().filter(|value| !value.is_nan()));
    let rank = (share * values.len().checked_sub(1)? as f64) as usize;
    Some(f64::from(*values.select_nth_unstable_by(rank, f32::total_cmp).1))
}

/// NaNs are left out.
pub(crate) fn root_mean_square(values: ArrayView3<f32>) -> f64 {
    let known = values.iter().filter(|value| !value.is_nan());
    let (sum, count) = known
        .fold((0.0, 0.0), |(sum, count), &value| (sum + f64::from(value).powi(2), count + 1.0));
    (sum / count).sqrt()
}

/// The mean of each square of `side` by `side` voxels in a plane, over those that are not NaN.
pub(crate) fn binned(values: ArrayView3<f32>, side: usize) -> Array3<f32> {
    let (planes, rows, columns) = values.dim();
    let mut cells =
        Array3::from_elem((planes, rows.div_ceil(side), columns.div_ceil(side)), (0.0, 0.0));
    for ((k, i, j), &value) in values.indexed_iter().filter(|(_, value)| !value.is_nan()) {
        let (sum, count) = &mut cells[[k, i / side, j / side]];
        (*sum, *count) = (*sum + value, *count + 1.0);
    }
    cells.mapv(|(sum, count): (f32, f32)| sum / count)
}
