//! Synthetic data: `y = A x + noise`.

use mlwg_kernels::{Stream, VectorLevel};
use mlwg_posterior::{Boundary, Psf};
use mlwg_survey::Camera;
use ndarray::{Array2, ArrayView2, s};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Distribution, Poisson};

use crate::plan::ObservationPlan;
use crate::{Error, Noise, Options};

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
    let blurred = psf.padded(above, left).convolve(scene.view());
    // No chain has this number, so a run with the same seed draws other numbers.
    let noise = Stream::new([seed, u64::MAX, 0, 0]).normals(VectorLevel::best(), sharp.dim());
    Ok(noise.mapv(|value| noise_std * f64::from(value))
        + blurred.slice(s![above..above + rows, left..left + columns]))
}

/// Blurs `sharp` as [`simulate`] does, adds the background, and counts the photons:
/// `offset + gain · Poisson(light / gain)`, plus read noise. Those numbers, the boundary and the seed
/// come from `options`, as for [`Noise::Poisson`].
///
/// # Errors
/// As [`simulate`], or if the options are refused or the light is negative.
pub fn simulate_counts(
    sharp: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
) -> Result<Array2<f64>, Error> {
    let plan = ObservationPlan::new(&options.clone().noise(Noise::Poisson))?;
    let Camera { gain, offset, read_noise, .. } =
        plan.noise.counting_camera().expect("a plan for counts");
    let Options { boundary, seed, .. } = *options;
    let light = simulate(sharp, psf, 0.0, boundary, seed)? + plan.background.image(sharp.dim())?;
    // The blur's rounding can leave darkness a hair below 0.
    let least = -1e-9 * light.fold(gain, |top, light| light.max(top));
    let mut data =
        offset + simulate(Array2::zeros(sharp.dim()).view(), psf, read_noise, boundary, seed)?;
    let mut random = StdRng::seed_from_u64(seed);
    for (((row, column), &light), y) in light.indexed_iter().zip(&mut data) {
        if !(least..=0.0).contains(&light) {
            let law = Poisson::new(light / gain).map_err(|_| {
                Error::Options(format!(
                    "the light is {light} at row {row}, column {column}, which no photons can make"
                ))
            })?;
            *y += gain * law.sample(&mut random);
        }
    }
    Ok(data)
}

fn mirrored(index: isize, len: usize) -> usize {
    let index = index.rem_euclid(2 * len as isize) as usize;
    index.min(2 * len - 1 - index)
}
