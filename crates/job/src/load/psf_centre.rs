//! Where a PSF with an even side has its centre. FFT code puts it on the pixel at size/2, and optics code
//! between that pixel and the one before.

use ndarray::{ArrayView, Axis, RemoveAxis};

/// Only the light above this share of the peak counts, so that a background does not.
const LEAST_HEIGHT: f64 = 0.05;

/// How far the centre lies past the index size/2 along `axis`: -0.5 if the light is centred nearer to there, or 0.
pub(crate) fn shift<D: RemoveAxis>(values: ArrayView<f64, D>, axis: usize) -> f64 {
    let (floor, len) =
        (LEAST_HEIGHT * values.fold(0.0, |peak, value| value.max(peak)), values.len_of(Axis(axis)));
    let (mut moment, mut light) = (0.0, 0.0);
    for (index, slice) in values.axis_iter(Axis(axis)).enumerate() {
        let own = slice.fold(0.0, |sum, value| sum + (value - floor).max(0.0));
        (moment, light) = (moment + own * (index as f64 - (len / 2) as f64), light + own);
    }
    if len.is_multiple_of(2) && (moment / light + 0.5).abs() < 0.25 { -0.5 } else { 0.0 }
}
