//! What is given about the noise, and what the image is to decide.

use mlwg_samplers::Method;
use mlwg_survey::{Camera, Known};

use super::refuse;
use crate::plane::{Plane, Role};
use crate::{Delta, Error, Noise, Options, PsfError, Transfer};

/// The law of the noise.
#[derive(Clone, Debug)]
pub(crate) enum NoisePlan {
    /// Counts if the image shows a few whole photons and none of the camera's numbers is given.
    /// Otherwise Gaussian, with the PSF's error that the image shows.
    CountsOrGaussian(CameraNumbers),
    /// Gaussian. The PSF's error, in pixels, is found from the image unless it is here.
    Gaussian { levels: Levels, psf_error: Option<f64> },
    /// The counts of this camera.
    Counts(Camera),
}

/// Where the standard deviations of Gaussian noise come from.
#[derive(Clone, Debug)]
pub(crate) enum Levels {
    /// One given level. Unless `is_white`, the search for the PSF's error lets the noise grow.
    Given { noise_std: f64, is_white: bool },
    /// A given level for each pixel.
    Map(Plane),
    /// One level, which the image shows.
    White,
    /// A camera's, whose other numbers the image shows.
    Camera(CameraNumbers),
    /// White or a camera's, as the image shows.
    Found,
}

/// Those of a camera's gain, offset and read noise that are given.
pub(crate) type CameraNumbers = [Option<f64>; 3];

impl NoisePlan {
    pub(super) fn new(options: &Options) -> Result<Self, Error> {
        let Options { noise, noise_std, gain, offset, read_noise, .. } = *options;
        let (numbers, map) = ([gain, offset, read_noise], options.planes.get(&Role::NoiseMap));
        let psf_error = match options.psf_error {
            Some(PsfError::Pixels(pixels)) => Some(pixels),
            None if options.is_noise_given() => Some(0.0),
            _ => None,
        };
        known((noise == Noise::White).then_some(false), numbers, psf_error).check()?;
        if let Some(std) = noise_std.filter(|std| !(std.is_finite() && *std > 0.0)) {
            return refuse(format!(
                "the noise standard deviation must be a positive number, but is {std}"
            ));
        }
        let is_linear = options.transfer == Transfer::Linear;
        let has_camera = matches!(noise, Noise::Camera | Noise::Poisson) || numbers != [None; 3];
        let may_be_counts = is_linear
            && options.psf_error.is_none()
            && options.sampler == Method::Hmc
            && options.delta != Delta::Adaptive;
        let gaussian = |levels| Ok(Self::Gaussian { levels, psf_error });
        match (noise, noise_std, map) {
            (_, Some(_), Some(_)) => refuse("give `noise_std` or `noise_map`, not both"),
            _ if has_camera && options.is_noise_given() => refuse(
                "camera and Poisson noise have a gain, an offset and a read noise, and take no \
                 `noise_std` or `noise_map` beside them",
            ),
            (Noise::White, _, Some(_)) => {
                refuse("white noise has one level, and takes no `noise_map`")
            }
            (_, _, Some(map)) => gaussian(Levels::Map(map.clone())),
            (_, Some(noise_std), _) => {
                gaussian(Levels::Given { noise_std, is_white: noise == Noise::White })
            }
            (Noise::Poisson, ..) if !is_linear => {
                refuse("counts are linear in the light: leave out `transfer`")
            }
            (Noise::Poisson, ..) if options.psf_error.is_some() && psf_error != Some(0.0) => {
                refuse(
                    "the law of counts has no room for a `psf_error`: leave that out, or set `noise=camera`",
                )
            }
            (Noise::Poisson, ..) => {
                let (offset, read_noise) = (offset.unwrap_or(0.0), read_noise.unwrap_or(0.0));
                Ok(Self::Counts(Camera::new(gain.unwrap_or(1.0), offset, read_noise)))
            }
            (Noise::Auto, ..) if may_be_counts => Ok(Self::CountsOrGaussian(numbers)),
            (Noise::White, ..) => gaussian(Levels::White),
            _ => gaussian(if has_camera { Levels::Camera(numbers) } else { Levels::Found }),
        }
    }

    /// What the survey need not find about Gaussian noise. None if the noise is set to counts.
    pub(crate) fn known(&self) -> Option<Known> {
        let (grows, numbers, psf_error) = match *self {
            Self::Counts(_) => return None,
            Self::CountsOrGaussian(numbers) => (None, numbers, None),
            Self::Gaussian { ref levels, psf_error } => match *levels {
                Levels::Camera(numbers) => (Some(true), numbers, psf_error),
                Levels::White | Levels::Given { is_white: true, .. } => {
                    (Some(false), [None; 3], psf_error)
                }
                _ => (None, [None; 3], psf_error),
            },
        };
        Some(known(grows, numbers, psf_error))
    }

    /// The camera, if the noise is set to its counts.
    pub(crate) fn counting_camera(&self) -> Option<Camera> {
        if let Self::Counts(camera) = *self { Some(camera) } else { None }
    }

    /// The levels, if they are given as a number or a map.
    pub(crate) fn given_levels(&self) -> Option<&Levels> {
        match self {
            Self::Gaussian { levels: given @ (Levels::Given { .. } | Levels::Map(_)), .. } => {
                Some(given)
            }
            _ => None,
        }
    }

    /// Gaussian noise with this error of the PSF. None if the error is not the image's to decide.
    pub(crate) fn with_psf_error(&self, pixels: f64) -> Option<Self> {
        let levels = match self {
            Self::CountsOrGaussian([None, None, None]) => Levels::Found,
            Self::CountsOrGaussian(numbers) => Levels::Camera(*numbers),
            Self::Gaussian { levels, psf_error: None } => levels.clone(),
            _ => return None,
        };
        Some(Self::Gaussian { levels, psf_error: Some(pixels) })
    }
}

fn known(grows: Option<bool>, numbers: CameraNumbers, psf_error: Option<f64>) -> Known {
    let mut known = Known::default();
    [known.gain, known.offset, known.read_noise] = numbers;
    (known.grows, known.psf_error) = (grows, psf_error);
    known
}

impl Options {
    /// Whether the noise is set as a level or a map.
    pub(crate) fn is_noise_given(&self) -> bool {
        self.noise_std.is_some() || self.planes.contains_key(&Role::NoiseMap)
    }
}
