//! Whether a scene is made of points, such as stars or beads.
//!
//! A filter keeps the detail at the scale of the PSF. Each peak of that detail is then credited with
//! the energy that a point of its height would have. Points earn all the energy there is. Edges,
//! lines and wider blobs earn less, and texture earns as much with its dips as with its peaks.

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Zip, s};

use crate::{gaps, local};

/// The detail is what a Gaussian of this many widths of the PSF smooths away.
const SURROUND: f64 = 1.5;
/// A peak counts from this many standard deviations of its noise.
const SIGNIFICANT: f64 = 5.0;

/// The share of the fine detail in `data` that bright points would explain. It is near 1 for a sparse
/// field of stars, and near 0 for a photograph. A pixel that is NaN is missing.
pub fn point_share(data: ArrayView2<f64>, noise_std: ArrayView2<f64>, psf: &Psf) -> f64 {
    let width = SURROUND * (4.0 * std::f64::consts::PI * psf.sharpness()).sqrt().recip().max(0.7);
    let detail = |image: ArrayView2<f64>| {
        let matched = psf.correlate(image);
        &matched - &local::smooth(matched.view(), width)
    };
    let radius = psf.reach() + 4 * width.ceil() as usize;
    let point = Array2::from_shape_fn((2 * radius + 1, 2 * radius + 1), |at| {
        f64::from(at == (radius, radius))
    });
    let (of_noise, of_point) = (detail(point.view()), detail(psf.convolve(point.view()).view()));
    let area = of_point.pow2().sum() / of_point[[radius, radius]].powi(2);

    // The border pixels carry on past the frame, or the frame itself would be detail.
    let (known, (rows, columns), margin) = (gaps::bridged(data), data.dim(), psf.reach());
    let padded = Array2::from_shape_fn((rows + 2 * margin, columns + 2 * margin), |(i, j)| {
        known[[i.saturating_sub(margin).min(rows - 1), j.saturating_sub(margin).min(columns - 1)]]
    });
    let found = detail((&padded - known[[0, 0]]).view());
    let found = found.slice(s![margin..margin + rows, margin..margin + columns]);

    let (noise_gain, mut earned, mut all) = (of_noise.pow2().sum(), 0.0, 0.0);
    Zip::indexed(found).and(noise_std).for_each(|at, &value, &std| {
        let variance = noise_gain * std * std;
        let energy = if std.is_nan() { 0.0 } else { value * value - variance };
        let is_extreme = || local::around(found, at, 1).iter().all(|near| near / value <= 1.0);
        all += energy;
        if energy > SIGNIFICANT.powi(2) * variance && is_extreme() {
            earned += value.signum() * area * energy;
        }
    });
    if all > 0.0 { earned / all } else { 0.0 }
}
