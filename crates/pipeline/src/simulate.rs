//! Synthetic data: `y = A x + noise`.

use mlwg_kernels::{Stream, VectorLevel};
use mlwg_posterior::{Boundary, Psf};
use ndarray::{Array2, ArrayView2, s};

use crate::Error;

/// Blurs `sharp` and adds Gaussian noise. The result has the same shape. Past its edges the scene
/// is black for [`Boundary::Zero`], and otherwise goes on as its mirror image.
///
/// # Errors
/// If `noise_std` is negative, or `sharp` is empty or has a missing pixel.
pub fn simulate(
    sharp: ArrayView2<f64>,
    psf: &Psf,
    noise_std: f64,
    boundary: Boundary,
    seed: u64,
) -> Result<Array2<f64>, Error> {
    if !(noise_std >= 0.0 && noise_std.is_finite()) {
        return Err(Error::Options(format!(
            "the noise standard deviation must be zero or more, but is {noise_std}"
        )));
    }
    if sharp.is_empty() || !sharp.iter().all(|value| value.is_finite()) {
        return Err(Error::Options(
            "a sharp image to blur must have a value at every pixel".to_owned(),
        ));
    }
    let (rows, columns) = sharp.dim();
    let (above, left) = if boundary == Boundary::Zero { (0, 0) } else { psf.values().dim() };
    let scene = Array2::from_shape_fn((rows + 2 * above, columns + 2 * left), |(i, j)| {
        sharp[[
            mirrored(i as isize - above as isize, rows),
            mirrored(j as isize - left as isize, columns),
        ]]
    });
    let blurred = psf.convolve(scene.view());
    // No chain has this number, so a run with the same seed draws other numbers.
    let noise = Stream::new([seed, u64::MAX, 0, 0]).normals(VectorLevel::best(), sharp.dim());
    Ok(noise.mapv(|value| noise_std * f64::from(value))
        + blurred.slice(s![above..above + rows, left..left + columns]))
}

fn mirrored(index: isize, len: usize) -> usize {
    let index = index.rem_euclid(2 * len as isize) as usize;
    index.min(2 * len - 1 - index)
}
