//! What an image looks like around each pixel: its median, its level and its slope.

use ndarray::{Array2, ArrayView2, Axis, Zip, s};

use crate::stop::{Stop, unless_stopped};

/// A pixel's row and column.
pub(crate) type Pixel = (usize, usize);

/// The radius of the median's square. It removes lines up to this wide.
const MEDIAN_RADIUS: usize = 3;
/// The Gaussian widths that smooth the data for a level or a gradient, and then the squared gradient.
const LEVEL_WIDTH: f64 = 1.0;
const SLOPE_WIDTH: f64 = 2.0;
/// The squared slope that white noise of unit variance shows after smoothing: `(1 − 1/e) / 4π`.
pub(crate) const SQUARED_SLOPE_OF_NOISE: f64 = 0.05;

/// The value that a `share` of `values` lie below, which it reorders. There is none of no values.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let index = ((share * values.len() as f64) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(&mut Vec::from_iter(values), 0.5)
}

/// The index of the largest value.
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> Option<usize> {
    values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

/// The pixel at an offset from another, if an image of this shape has it.
pub(crate) fn shifted((i, j): Pixel, by: (isize, isize), shape: Pixel) -> Option<Pixel> {
    let (i, j) = (i.checked_add_signed(by.0)?, j.checked_add_signed(by.1)?);
    (i < shape.0 && j < shape.1).then_some((i, j))
}

/// The steps to the four pixels that share a side with one.
pub(crate) const SIDES: [(isize, isize); 4] = [(-1, 0), (0, -1), (0, 1), (1, 0)];

/// The up to eight pixels that touch one.
pub(crate) fn neighbours(pixel: Pixel, shape: Pixel) -> impl Iterator<Item = Pixel> {
    let steps = (0..9).filter(|&n| n != 4).map(|n| (n / 3 - 1, n % 3 - 1));
    steps.filter_map(move |step| shifted(pixel, step, shape))
}

/// The part of `image` within `radius` of a pixel along each axis.
pub(crate) fn around<T>(image: ArrayView2<T>, (i, j): Pixel, radius: usize) -> ArrayView2<T> {
    let (bottom, right) =
        ((i + radius + 1).min(image.nrows()), (j + radius + 1).min(image.ncols()));
    image.slice_move(s![i.saturating_sub(radius)..bottom, j.saturating_sub(radius)..right])
}

/// The median of the 7×7 pixels around each, or nothing after a stop.
pub fn median_filter(image: ArrayView2<f64>, stop: Stop) -> Option<Array2<f64>> {
    let mut medians = Array2::zeros(image.dim());
    Zip::indexed(medians.rows_mut()).par_for_each(|i, mut row| {
        if stop() {
            return;
        }
        let mut values = Vec::new();
        for (j, median) in row.iter_mut().enumerate() {
            values.clear();
            around(image, (i, j), MEDIAN_RADIUS).for_each(|&value| values.push(value));
            *median = quantile(&mut values, 0.5).unwrap_or(f64::NAN);
        }
    });
    unless_stopped(medians, stop)
}

/// The brightness at each pixel, judged by its neighbours alone. Were its own value to count, a
/// pixel that noise has lowered would get a smaller variance, and pull the result down.
pub(crate) fn level(image: ArrayView2<f64>) -> Array2<f64> {
    if image.len() == 1 {
        return image.to_owned();
    }
    let (sums, weights) = gaussian_sums(image, LEVEL_WIDTH);
    (sums - image) / (weights - 1.0)
}

/// The mean square of the gradient over a few pixels.
pub(crate) fn squared_slope(image: ArrayView2<f64>) -> Array2<f64> {
    let (level, (rows, columns)) = (smooth(image, LEVEL_WIDTH), image.dim());
    let squares = Zip::indexed(&level).par_map_collect(|(i, j), _| {
        let (up, down) = (i.saturating_sub(1), (i + 1).min(rows - 1));
        let (left, right) = (j.saturating_sub(1), (j + 1).min(columns - 1));
        let dv = (level[[down, j]] - level[[up, j]]) / (down - up).max(1) as f64;
        let dh = (level[[i, right]] - level[[i, left]]) / (right - left).max(1) as f64;
        dv * dv + dh * dh
    });
    smooth(squares.view(), SLOPE_WIDTH)
}

/// The mean under a Gaussian of this `width` around each pixel, as far as the image reaches.
pub fn smooth(image: ArrayView2<f64>, width: f64) -> Array2<f64> {
    let (sums, weights) = gaussian_sums(image, width);
    sums / weights
}

/// The sums of the values and of the weights under a Gaussian of height 1 around each pixel.
fn gaussian_sums(image: ArrayView2<f64>, width: f64) -> (Array2<f64>, Array2<f64>) {
    let along = |image: ArrayView2<f64>, axis: Axis| {
        let (mut sums, len) = (image.to_owned(), image.len_of(axis));
        for lag in 1..len.min((3.0 * width) as usize + 1) {
            let weight = libm::exp(-0.5 * (lag as f64 / width).powi(2));
            for (to, from) in [(lag..len, 0..len - lag), (0..len - lag, lag..len)] {
                let source = image.slice_axis(axis, from.into());
                sums.slice_axis_mut(axis, to.into()).scaled_add(weight, &source);
            }
        }
        sums
    };
    let weights = along(Array2::ones((image.nrows(), 1)).view(), Axis(0))
        * along(Array2::ones((1, image.ncols())).view(), Axis(1));
    (along(along(image, Axis(1)).view(), Axis(0)), weights)
}
