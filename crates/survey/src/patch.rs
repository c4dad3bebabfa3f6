//! What a small patch of a blurred, noisy image is expected to look like.
//!
//! The patch is taken as Gaussian: a scene with a power-law spectrum, blurred, plus white noise of
//! variance 1, plus any constant. That is crude, but it knows which patterns the blur rules out.

use nalgebra::DMatrix;
use ndarray::{Array2, ArrayView2, Axis, s};

use crate::local::Pixel;
use crate::spectrum::Fourier;

/// The side of the grid of frequencies, and the power of the frequency by which a scene's power falls.
const GRID_SIDE: usize = 64;
const SCENE_EXPONENT: f64 = 2.5;
/// The scene's strength is measured by the differences of pixels this far apart.
const CONTRAST_LAG: usize = 3;
/// Their mean square over the noise's variance is clamped to this range. Beyond it rounding would matter.
const LEAST_CONTRAST: f64 = 1.0;
const MOST_CONTRAST: f64 = 1e7;

/// The mean square of the differences between pixels a few rows or columns apart.
pub(crate) fn contrast(image: ArrayView2<f64>) -> f64 {
    let along = |image: ArrayView2<f64>| {
        let rows = image.nrows().saturating_sub(CONTRAST_LAG);
        let (first, last) =
            (image.slice(s![..rows, ..]), image.slice(s![image.nrows() - rows.., ..]));
        (&first - &last).pow2().mean().unwrap_or(0.0)
    };
    0.5 * (along(image) + along(image.t()))
}

/// The covariance of a patch's pixels, taken row by row, in an image of this [`contrast`].
pub(crate) fn covariance(psf: ArrayView2<f64>, contrast: f64, shape: Pixel) -> DMatrix<f64> {
    let fourier = Fourier::new((GRID_SIDE, GRID_SIDE));
    let mut power = fourier.power(psf);
    for (at, power) in power.indexed_iter_mut() {
        let (v, h) = fourier.frequency(at);
        *power *= if at == (0, 0) { 0.0 } else { libm::pow(v * v + h * h, -0.5 * SCENE_EXPONENT) };
    }
    // A PSF much wider than the grid may pass none of its frequencies but the lowest.
    power[[0, 1]] += 1e-6;
    power[[1, 0]] += 1e-6;
    let by_lag = fourier.of(power.view()).mapv(|z| z.re);
    let unit_contrast =
        2.0 * by_lag[[0, 0]] - by_lag[[CONTRAST_LAG, 0]] - by_lag[[0, CONTRAST_LAG]];
    let scale = if contrast.is_nan() {
        LEAST_CONTRAST
    } else {
        contrast.clamp(LEAST_CONTRAST, MOST_CONTRAST)
    } / unit_contrast;
    let count = shape.0 * shape.1;
    DMatrix::from_fn(count, count, |a, b| {
        let lag = [
            (GRID_SIDE + a / shape.1 - b / shape.1) % GRID_SIDE,
            (GRID_SIDE + a % shape.1 - b % shape.1) % GRID_SIDE,
        ];
        scale * by_lag[lag] + f64::from(a == b)
    })
}

/// The inverse of the [`covariance`], changed so that it ignores a constant.
pub(crate) fn precision(psf: ArrayView2<f64>, contrast: f64, shape: Pixel) -> Array2<f64> {
    let factor = covariance(psf, contrast, shape).cholesky().expect("noise makes it definite");
    let inverse = factor.inverse();
    let inverse = Array2::from_shape_fn(inverse.shape(), |at| inverse[at]);
    let sums = inverse.sum_axis(Axis(0));
    let total = sums.sum();
    Array2::from_shape_fn(inverse.dim(), |(a, b)| inverse[[a, b]] - sums[a] * sums[b] / total)
}
