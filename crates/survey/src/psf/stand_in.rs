//! The single PSFs that stand for a varying one in the survey.
//!
//! No node would do. Where its transform has a zero, another node's lets the scene through, and that
//! would pass for noise, for a defect or for an error of the PSF.

use std::f64::consts::PI;

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, indices, s};

use crate::patch;
use crate::spectrum::Fourier;

/// The average takes the PSF in at most this many cells along each axis, of at least this side.
const MOST_CELLS: usize = 16;
const LEAST_CELL_SIDE: usize = 8;
/// A stand-in reaches further than the PSF, so its array has this many more pixels on each side.
const MARGIN: usize = 8;

/// The PSF that passes as much of each frequency as `psf` does at any node. What it rules out, the
/// blur rules out everywhere. One that does not vary stays as it is.
pub(crate) fn envelope(psf: &Psf) -> Psf {
    combined(psf, |fourier| {
        let mut most = Array2::<f64>::zeros(fourier.shape);
        for node in psf.nodes().2 {
            most.zip_mut_with(&fourier.power(node.values()), |most, own| *most = most.max(*own));
        }
        most
    })
}

/// The PSF that would give the whole `image` the spectrum that `psf` does. Each place counts by its
/// contrast. The image has no gaps, and a PSF that does not vary stays as it is.
pub(crate) fn average(psf: &Psf, image: ArrayView2<f64>) -> Psf {
    combined(psf, |fourier| {
        let (rows, columns) = image.dim();
        let [down, across] =
            [rows, columns].map(|len| (len / LEAST_CELL_SIDE).clamp(1, MOST_CELLS));
        // The windows of the spectrum's tiles fade towards the edges of the image.
        let side = super::spectrum_side(psf);
        let taper = |at: f64, len: usize| {
            let depth = at.min(len as f64 - at) / side.min(len.div_ceil(2)) as f64;
            libm::sin(PI * depth.min(0.5)).powi(4)
        };
        let mut sum = Array2::zeros(fourier.shape);
        for (i, j) in indices((down, across)) {
            let [top, bottom] = [i, i + 1].map(|edge| edge * rows / down);
            let [left, right] = [j, j + 1].map(|edge| edge * columns / across);
            let (row, column) = ((top + bottom) as f64 / 2.0, (left + right) as f64 / 2.0);
            let own = psf.at(row - 0.5, column - 0.5);
            let contrast = patch::contrast(image.slice(s![top..bottom, left..right]));
            let seen = taper(row, rows) * taper(column, columns);
            sum.scaled_add(seen * contrast, &fourier.power(own.values()));
        }
        sum
    })
}

/// If `psf` varies, the symmetric PSF whose transform has this squared size, up to a factor.
fn combined(psf: &Psf, power: impl FnOnce(&Fourier) -> Array2<f64>) -> Psf {
    if !psf.varies() {
        return psf.clone();
    }
    let side = ((psf.reach() + 1 + 2 * MARGIN) | 1).min(Psf::MAX_SIDE);
    let fourier = Fourier::new((side, side));
    // The transform of a real, symmetric array is its inverse too, up to a factor.
    let wrapped = fourier.of(power(&fourier).sqrt().view());
    let values = Array2::from_shape_fn(fourier.shape, |(i, j)| {
        wrapped[[i, j].map(|index| (index + side - side / 2) % side)].re
    });
    // An image without any contrast gives no weights.
    Psf::new(values.view()).unwrap_or_else(|_| psf.sharpest())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nodes() -> [Psf; 2] {
        ["disk:radius=2", "motion:length=9,angle=30"].map(|text| text.parse().unwrap())
    }

    #[track_caller]
    fn assert_power(found: &Psf, expected: fn(f64, f64) -> f64) {
        let fourier = Fourier::new(found.values().dim());
        let [first, second] = nodes().map(|node| fourier.power(node.values()));
        for (at, power) in fourier.power(found.values()).indexed_iter() {
            assert!((power - expected(first[at], second[at])).abs() < 1e-12, "{at:?}");
        }
    }

    #[test]
    fn the_envelope_passes_the_most_that_any_node_does() {
        let psf = Psf::varying(&[0.0], &[0.0, 9.0], nodes().to_vec()).unwrap();
        assert_power(&envelope(&psf), f64::max);
        assert_eq!(envelope(&nodes()[1]), nodes()[1]);
    }

    #[test]
    fn the_average_weighs_each_place_by_its_contrast() {
        let psf = Psf::varying(&[0.0], &[15.0, 16.0], nodes().to_vec()).unwrap();
        let image = Array2::from_shape_fn((16, 32), |(i, j)| (i % 2 * (1 + j / 16)) as f64);
        assert_power(&average(&psf, image.view()), |first, second| 0.2 * first + 0.8 * second);
    }
}
