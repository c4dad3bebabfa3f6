//! Whether a picture's sRGB values were blurred as they stand, or as the light that they stand for.
//!
//! A blur leaves next to nothing at the frequencies that its PSF stops. A curve that is applied after the
//! blur puts something back there, near edges, and the rest of the picture says exactly what.

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Zip, s};

use crate::gaps::bridged;
use crate::local::smooth;
use crate::srgb::to_linear;
use crate::torus::{Image, Torus};

/// A frequency counts as stopped where the PSF passes less than this share of it. The weight falls with
/// the second number's power beyond that.
const STOPPED_GAIN: f32 = 0.04;
const STEEPNESS: i32 = 6;
/// The curve's slope is taken at the picture under a Gaussian of this width, but at no darker level than
/// the second number.
const LEVEL_WIDTH: f64 = 2.0;
const DARKEST_LEVEL: f64 = 0.05;
/// Each pixel is weighted by one over the power around it, under a Gaussian of this width.
const POWER_WIDTH: f64 = 3.0;
/// This many pixels beyond the PSF's radius from the border or a gap are left out.
const MARGIN: usize = 6;
/// The light is what was blurred if the picture has this share of what the curve would put back. Pictures
/// that were blurred either way mostly lie on their own side of it.
const LEAST_SHARE: f64 = 0.15;

/// `values` run from 0 to 1 for white, and are NaN where missing or clipped.
pub fn is_blurred_in_linear_light(values: ArrayView2<f64>, psf: &Psf) -> bool {
    let (shape, margin) = (values.dim(), psf.reach() / 2 + MARGIN);
    if shape.0.min(shape.1) <= 2 * margin || values.iter().all(|y| y.is_nan()) {
        return false;
    }
    let torus = Torus::around(shape, (2 * margin, 2 * margin));
    let response = torus.response(crate::psf::envelope(psf).values());
    let stopped = response.mapv(|k| (1.0 + (k.norm() / STOPPED_GAIN).powi(STEEPNESS)).recip());
    let stopped_part = |image: &Image| torus.filtered(image, &stopped);
    let in_frame = |image: &Image| image.slice(s![..shape.0, ..shape.1]).mapv(f64::from);

    let picture = torus.extended(bridged(values).mapv(|y| y as f32).view());
    let found = stopped_part(&picture);
    let rest = picture - &found;
    let slope = smooth(in_frame(&rest).view(), LEVEL_WIDTH).mapv(|level| {
        let (level, step) = (level.max(DARKEST_LEVEL), 1e-3);
        (to_linear(level + step) - to_linear(level)) / step
    });
    // If the light has nothing at the stopped frequencies, the values must have this there.
    let of_light = stopped_part(&rest.mapv(|y| to_linear(y.into()) as f32));
    let expected = in_frame(&stopped_part(&rest)) - in_frame(&of_light) / slope;

    let found = in_frame(&found);
    let power = smooth((found.pow2() + expected.pow2()).view(), POWER_WIDTH);
    let gaps = smooth(values.mapv(|y| f64::from(y.is_nan())).view(), margin as f64 / 3.0);
    let weights: Array2<f64> = Zip::from(&power)
        .and(&gaps)
        .map_collect(|&power, &gaps| if power > 0.0 && gaps < 0.02 { power.recip() } else { 0.0 });
    let inner = s![margin..shape.0 - margin, margin..shape.1 - margin];
    let product = |other: &Array2<f64>| (&weights * &expected * other).slice(inner).sum();
    product(&found) > LEAST_SHARE * product(&expected)
}
