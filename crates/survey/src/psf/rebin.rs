//! A PSF that was sampled more finely than the image, brought to the image's pixels.

use ndarray::{Array2, ArrayView2};

use crate::Error;

/// A PSF is sampled at most this many times as finely as its image.
const MOST_OVERSAMPLING: f64 = 1000.0;

/// Sums `values` over pixels that are `factors` times as tall and as wide, which need not be whole.
///
/// The light is kept, and so is the centre: the middle of the pixel at `size / 2` on each axis.
///
/// # Errors
/// If a factor is below 1 or absurdly large.
pub fn rebin(values: ArrayView2<f64>, factors: (f64, f64)) -> Result<Array2<f64>, Error> {
    rebin_around(values, factors, [0.0; 2])
}

/// As [`rebin`], for a centre that lies `shifts` rows and columns of `values` past that pixel's middle.
///
/// # Errors
/// As [`rebin`].
#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
pub fn rebin_around(
    values: ArrayView2<f64>,
    factors: (f64, f64),
    shifts: [f64; 2],
) -> Result<Array2<f64>, Error> {
    match [factors.0, factors.1]
        .into_iter()
        .find(|factor| !(1.0..=MOST_OVERSAMPLING).contains(factor))
    {
        Some(factor) => Err(Error::Refused(format!(
            "the PSF's oversampling must be from 1 to {MOST_OVERSAMPLING}, but is {factor}"
        ))),
        None => {
            let down = along_columns(values, factors.0, shifts[0]);
            Ok(along_columns(down.t(), factors.1, shifts[1]).reversed_axes())
        }
    }
}

fn along_columns(values: ArrayView2<f64>, factor: f64, shift: f64) -> Array2<f64> {
    let middle = (values.nrows() / 2) as f64;
    let centre = middle + shift;
    let radius = ((middle + shift.abs() + 0.5) / factor - 0.5 - 1e-9).ceil().max(0.0);
    let mut binned = Array2::zeros((2 * radius as usize + 1, values.ncols()));
    for (index, row) in values.outer_iter().enumerate() {
        // The fine row's edges, where coarse row `k` reaches from `k` to `k + 1`.
        let [start, end] =
            [-0.5, 0.5].map(|edge| (index as f64 + edge - centre) / factor + radius + 0.5);
        for k in start as usize..(end.ceil() as usize).min(binned.nrows()) {
            let overlap = end.min(k as f64 + 1.0) - start.max(k as f64);
            binned.row_mut(k).scaled_add(overlap * factor, &row);
        }
    }
    binned
}
