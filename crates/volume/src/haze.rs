//! The smooth light that no scene explains, because the PSF's wings are cut off or wrong.
//!
//! The data hardly see the scene's smooth parts, so a search that chases this light grows arcs and
//! ghosts. It is therefore taken as a known background.

use std::f64::consts::PI;

use ndarray::{Array3, ArrayView3};

use crate::VolumePsf;
use crate::filters::{root_mean_square, smooth_observed};

/// The haze is the residual under a Gaussian of these multiples of the PSF's widths.
const SMOOTHING: [f64; 3] = [0.25, 2.5, 2.5];
/// It counts if it is this many times what noise would leave, and this share of the light. A coarse
/// estimate leaves less than that of a stack whose PSF is exact.
const LEAST_OVER_NOISE: f64 = 3.5;
const LEAST_SHARE_OF_LIGHT: f64 = 0.006;

/// The haze of a `residual` in cells of `side` by `side` voxels.
pub(crate) fn haze_of(residual: ArrayView3<f32>, psf: &VolumePsf, side: usize) -> Array3<f32> {
    let [depth, down, across] = smoothing_widths(psf);
    smooth_observed(residual, [depth, down / side as f64, across / side as f64])
        .mapv(|haze| if haze.is_nan() { 0.0 } else { haze })
}

/// The size of the haze in a `residual` over that of the stack's `light`, if it counts. `noise` is that of a voxel.
pub(crate) fn haze_share(
    residual: ArrayView3<f32>,
    psf: &VolumePsf,
    side: usize,
    [light, noise]: [f64; 2],
) -> Option<f64> {
    let haze = root_mean_square(haze_of(residual, psf, side).view());
    let spans = smoothing_widths(psf).into_iter().zip([1, side, side]);
    let averaged_voxels: f64 =
        spans.map(|(width, cell)| (2.0 * PI.sqrt() * width).max(cell as f64)).product();
    let is_above_noise = haze > LEAST_OVER_NOISE * noise / averaged_voxels.sqrt();
    Some(haze / light).filter(|&share| is_above_noise && share > LEAST_SHARE_OF_LIGHT)
}

/// In voxels.
fn smoothing_widths(psf: &VolumePsf) -> [f64; 3] {
    let widths = psf.widths();
    [0, 1, 2].map(|axis| SMOOTHING[axis] * widths[axis])
}
