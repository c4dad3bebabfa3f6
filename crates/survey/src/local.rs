//! What an image looks like around each pixel: its level and its slope.

use ndarray::{Array2, ArrayView2, Zip, s};

/// A pixel's row and column.
pub(crate) type Pixel = (usize, usize);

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
    let weights = Vec::from_iter(
        (1..=(3.0 * width) as usize).map(|lag| libm::exp(-0.5 * (lag as f64 / width).powi(2))),
    );
    let of_line = |len: usize| sums_across(Array2::ones((1, len)).view(), &weights);
    let all_weights = of_line(image.nrows()).reversed_axes() * of_line(image.ncols());
    (sums_down(sums_across(image, &weights).view(), &weights), all_weights)
}

/// Adds to each pixel those 1, 2, … columns to either side, with these `weights`.
fn sums_across(image: ArrayView2<f64>, weights: &[f64]) -> Array2<f64> {
    let (mut sums, len) = (image.as_standard_layout().into_owned(), image.ncols());
    Zip::from(sums.rows_mut()).and(image.rows()).par_for_each(|mut sums, row| {
        for (lag, &weight) in (1..len).zip(weights) {
            sums.slice_mut(s![lag..]).scaled_add(weight, &row.slice(s![..len - lag]));
            sums.slice_mut(s![..len - lag]).scaled_add(weight, &row.slice(s![lag..]));
        }
    });
    sums
}

/// The same for the pixels above and below.
fn sums_down(image: ArrayView2<f64>, weights: &[f64]) -> Array2<f64> {
    let mut sums = image.to_owned();
    Zip::indexed(sums.rows_mut()).par_for_each(|i, mut sums| {
        for (lag, &weight) in (1..).zip(weights) {
            for row in [i.wrapping_sub(lag), i + lag].into_iter().filter(|&row| row < image.nrows())
            {
                sums.scaled_add(weight, &image.row(row));
            }
        }
    });
    sums
}
