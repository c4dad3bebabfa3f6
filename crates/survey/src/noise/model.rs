//! The variance of each pixel, as a function of the image around it.

use ndarray::{Array2, ArrayView2, Zip};
use serde::{Deserialize, Serialize};

use crate::{gaps, local};

/// Noise that grows with the signal: `variance = gain · (level − offset) + read_noise²`.
///
/// An image shows only the slope and the height of that line. So unless the offset or the read noise
/// is given, the offset is the image's darkest level and the read noise is all the noise there.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Camera {
    /// The data's units for one photon.
    pub gain: f64,
    /// The level without light.
    pub offset: f64,
    /// The standard deviation without light.
    pub read_noise: f64,
}

impl Camera {
    /// A camera with these numbers.
    pub fn new(gain: f64, offset: f64, read_noise: f64) -> Self {
        Self { gain, offset, read_noise }
    }
}

/// What disturbs the data, as independent Gaussian noise of a variance that may differ by pixel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NoiseModel {
    /// The least standard deviation that any pixel has: that of flat, dark regions.
    pub floor: f64,
    /// How the noise grows with the signal, if it does.
    pub camera: Option<Camera>,
    /// `η`, in pixels: `(η × the data's local slope)²` is added to each variance.
    pub psf_error: f64,
    /// Whether neighbours share their noise, as after compression or resampling. The levels are then
    /// those of white noise that would disturb the result as much.
    pub is_coloured: bool,
}

impl NoiseModel {
    /// White noise of one level, and an exact PSF.
    pub fn white(noise_std: f64) -> Self {
        Self { floor: noise_std, camera: None, psf_error: 0.0, is_coloured: false }
    }

    /// The same with another PSF error.
    #[must_use]
    pub fn with_psf_error(self, psf_error: f64) -> Self {
        Self { psf_error, ..self }
    }

    /// Whether every pixel has the standard deviation `floor`.
    pub fn is_even(&self) -> bool {
        self.camera.is_none() && self.psf_error == 0.0
    }

    /// Each pixel's standard deviation, with NaN where `data` has it.
    pub fn map(&self, data: ArrayView2<f64>) -> Array2<f64> {
        let mut map = data.mapv(|y| if y.is_nan() { y } else { self.floor });
        if self.is_even() {
            return map;
        }
        let bridged = gaps::bridged(data);
        if let Some(Camera { gain, offset, read_noise }) = self.camera {
            Zip::from(&mut map).and(&local::level(bridged.view())).for_each(|std, level| {
                let grown = (gain * (level - offset).max(0.0) + read_noise * read_noise).sqrt();
                *std = if grown > *std { grown } else { *std };
            });
        }
        widened(map, bridged.view(), self.psf_error)
    }
}

/// A map of standard deviations for `data`, with the variance added that a PSF error `η` brings.
pub fn with_psf_error(
    noise_std: ArrayView2<f64>,
    data: ArrayView2<f64>,
    psf_error: f64,
) -> Array2<f64> {
    widened(noise_std.to_owned(), gaps::bridged(data).view(), psf_error)
}

fn widened(mut map: Array2<f64>, bridged: ArrayView2<f64>, psf_error: f64) -> Array2<f64> {
    if psf_error > 0.0 {
        map.zip_mut_with(&local::squared_slope(bridged), |std, squared_slope| {
            *std = (*std * *std + psf_error * psf_error * squared_slope).sqrt();
        });
    }
    map
}
