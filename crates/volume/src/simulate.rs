//! Synthetic stacks.

use mlwg_kernels::volume::VolumeStencil;
use mlwg_kernels::{Stream, VectorLevel};
use mlwg_posterior::Boundary;
use ndarray::{Array3, ArrayView3};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Distribution, Poisson};

use crate::VolumePsf;
use crate::error::{Error, refuse};

/// Blurs `sharp`. Under the boundary `unknown` the scene goes on into the model's margin as its mirror image.
///
/// # Errors
/// If a voxel is missing.
pub fn blur_mirrored(
    sharp: ArrayView3<f64>,
    psf: &VolumePsf,
    boundary: Boundary,
) -> Result<Array3<f64>, Error> {
    if !sharp.iter().all(|value| value.is_finite()) {
        return refuse("a sharp stack to blur must have a value at every voxel");
    }
    let grid = psf.grid(sharp.dim().into(), boundary);
    let mirrored = |index: usize, axis: usize| {
        let period = 2 * grid.data[axis];
        let index =
            (index as isize - grid.margin[axis] as isize).rem_euclid(period as isize) as usize;
        index.min(period - 1 - index)
    };
    let scene = Array3::from_shape_fn(grid.scene(), |(k, i, j)| {
        sharp[[mirrored(k, 0), mirrored(i, 1), mirrored(j, 2)]]
    });
    Ok(VolumeStencil::new(psf.values(), grid)
        .blur(scene.view())
        .slice(grid.frame_slice())
        .to_owned())
}

/// `light` plus Gaussian noise.
///
/// # Errors
/// If `noise_std` is negative.
pub fn with_white_noise(
    mut light: Array3<f64>,
    noise_std: f64,
    seed: u64,
) -> Result<Array3<f64>, Error> {
    if !(0.0..f64::INFINITY).contains(&noise_std) {
        return refuse(format!(
            "the noise standard deviation must be zero or more, but is {noise_std}"
        ));
    }
    for (index, mut plane) in light.outer_iter_mut().enumerate() {
        // No chain has this number, so a run with the same seed draws other numbers.
        let noise = Stream::new([seed, u64::MAX, index as u64, 0])
            .normals(VectorLevel::best(), plane.dim());
        plane.zip_mut_with(&noise, |y, &noise| *y += noise_std * f64::from(noise));
    }
    Ok(light)
}

/// `gain · Poisson(light / gain)`.
///
/// # Errors
/// If `gain` is not positive, or the light is negative.
pub fn with_counts(mut light: Array3<f64>, gain: f64, seed: u64) -> Result<Array3<f64>, Error> {
    mlwg_posterior::engine::positive("the gain", gain)?;
    // The blur's rounding can leave darkness a hair below 0.
    let least = -1e-9 * light.fold(gain, |top, light| light.max(top));
    let mut random = StdRng::seed_from_u64(seed);
    for ((k, i, j), y) in light.indexed_iter_mut() {
        *y = match Poisson::new(*y / gain) {
            Ok(law) => gain * law.sample(&mut random),
            Err(_) if (least..=0.0).contains(y) => 0.0,
            Err(_) => {
                return refuse(format!(
                    "the light is {y} in plane {k}, row {i}, column {j}, which no photons can make"
                ));
            }
        };
    }
    Ok(light)
}
