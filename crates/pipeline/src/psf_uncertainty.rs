//! What the uncertainty of a PSF that was found in the image adds to each pixel's interval.
//!
//! A wrong PSF restores the wrong detail. So the error is taken as a share of the detail that is restored
//! nearby, and as independent of the posterior's own spread.

use mlwg_posterior::Likelihood;
use mlwg_survey::filters::smooth;
use ndarray::{Array2, ArrayView2};

use crate::pixels::Pixel;

/// The detail's square is averaged under a Gaussian of this share of the PSF's reach, within these widths.
const WIDTH_OVER_REACH: f64 = 0.2;
const LEAST_WIDTH: f64 = 1.0;
const MOST_WIDTH: f64 = 6.0;

/// The standard deviation that it adds at each pixel of the data, if this `share` of what the `scene` has
/// beyond its blurred copy is uncertain.
pub(crate) fn of_pixels(
    likelihood: &Likelihood,
    scene: ArrayView2<f64>,
    share: f64,
) -> Array2<f64> {
    let detail = &scene - &likelihood.blur().apply(scene);
    let width = (WIDTH_OVER_REACH * likelihood.psf().reach() as f64).clamp(LEAST_WIDTH, MOST_WIDTH);
    smooth(likelihood.crop(detail.pow2().view()), width).sqrt() * share
}

/// Adds the standard deviation `added_std` to a pixel, and gives the factor by which its interval has grown.
pub(crate) fn widen(pixel: &mut Pixel, added_std: f64) -> f64 {
    let factor = libm::hypot(1.0, added_std / f64::from(pixel.std));
    if !factor.is_finite() {
        return 1.0;
    }
    let moved = |end: f32| pixel.mean + (end - pixel.mean) * factor as f32;
    (pixel.lower, pixel.upper, pixel.std) =
        (moved(pixel.lower), moved(pixel.upper), pixel.std * factor as f32);
    factor
}
