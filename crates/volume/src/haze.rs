//! The smooth light that no scene explains, because the PSF's wings are cut off or wrong.
//!
//! The data hardly see the scene's smooth parts, so a search that chases this light grows arcs and
//! ghosts. It is therefore taken as a known background.

use std::f64::consts::PI;

use ndarray::{Array3, ArrayView3};

use crate::VolumePsf;
use crate::filters::{root_mean_square, smooth_observed};

/// The haze is the residual under a Gaussian of these multiples of the PSF's widths. They are a choice.
/// It is hardly smoothed in depth, because a PSF that is cut off there makes a step from plane to plane.
const SMOOTHING: [f64; 3] = [0.25, 2.5, 2.5];
/// A haze stands out if it is this many times what noise would leave. This too is a choice.
const LEAST_OVER_NOISE: f64 = 3.5;

/// The haze of a `residual` in cells of `side` by `side` voxels. It is 0 far from any known cell.
pub(crate) fn haze_of(residual: ArrayView3<f32>, psf: &VolumePsf, side: usize) -> Array3<f32> {
    let [depth, down, across] = smoothing_widths(psf);
    smooth_observed(residual, [depth, down / side as f64, across / side as f64])
        .mapv(|haze| if haze.is_nan() { 0.0 } else { haze })
}

/// The root mean square of the haze in the known cells, if it stands out from the `noise` of a voxel.
pub(crate) fn haze_above_noise(
    residual: ArrayView3<f32>,
    psf: &VolumePsf,
    side: usize,
    noise: f64,
) -> Option<f64> {
    let mut haze = haze_of(residual, psf, side);
    haze.zip_mut_with(&residual, |haze, own| *haze = if own.is_nan() { f32::NAN } else { *haze });
    let (widths, cell) = (smoothing_widths(psf), [1, side, side]);
    let span = |axis: usize| {
        let len = residual.shape()[axis] * cell[axis];
        (2.0 * PI.sqrt() * widths[axis]).clamp(cell[axis] as f64, len as f64)
    };
    let known_share =
        residual.iter().filter(|own| !own.is_nan()).count() as f64 / residual.len() as f64;
    let averaged_voxels = known_share * (0..3).map(span).product::<f64>();
    Some(root_mean_square(haze.view()))
        .filter(|&size| size > LEAST_OVER_NOISE * noise / averaged_voxels.sqrt())
}

/// In voxels.
fn smoothing_widths(psf: &VolumePsf) -> [f64; 3] {
    let widths = psf.widths();
    [0, 1, 2].map(|axis| SMOOTHING[axis] * widths[axis])
}
