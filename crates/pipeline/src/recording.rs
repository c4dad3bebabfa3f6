//! The choices about how the data were recorded: the noise, the defects and the transfer curve.

use mlwg_survey::srgb;
use ndarray::{ArrayView2, CowArray, Ix2};
use serde::{Deserialize, Serialize};

/// The form of the noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Noise {
    /// [`Noise::Poisson`] if the data are few and whole counts. Otherwise [`Noise::Camera`] if the
    /// image shows that or one of its numbers is set, and else white.
    #[default]
    Auto,
    /// Gaussian, of one level whatever the signal.
    White,
    /// Gaussian, with `variance = gain · (level − offset) + read_noise²`.
    Camera,
    /// The law of counted photons, `(level − offset) / gain` of them. The scene is then positive.
    Poisson,
}

/// How inexact the PSF is. `(η × the data's local slope)²` is added to each pixel's variance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PsfError {
    /// `η` as the image shows it.
    Auto,
    /// This `η`, in pixels.
    Pixels(f64),
}

/// What becomes of pixels that no blurred scene could explain. They are reported either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Defects {
    /// They count as missing.
    Mask,
    /// They count as data.
    Keep,
}

/// How the data's values follow the light, which is what the PSF blurs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Transfer {
    /// In proportion.
    #[default]
    Linear,
    /// By the sRGB curve. The model, its noise and its residual are in linear light, from 0 to
    /// `white` too. The estimates of the scene are in the data's own values, and at least 0.
    Srgb {
        /// The value of white, such as 255.
        white: f64,
    },
}

impl Transfer {
    /// The light that `data` stand for.
    pub fn to_light(self, data: ArrayView2<'_, f64>) -> CowArray<'_, f64, Ix2> {
        match self {
            Self::Linear => data.into(),
            Self::Srgb { white } => data.mapv(|y| white * srgb::to_linear(y / white)).into(),
        }
    }

    /// The data's value for some light.
    pub(crate) fn to_value(self, light: f64) -> f64 {
        match self {
            Self::Linear => light,
            Self::Srgb { white } => white * srgb::from_linear(light.max(0.0) / white),
        }
    }

    /// A standard deviation around some light, in the data's values.
    pub(crate) fn to_spread(self, light: f64, std: f64) -> f64 {
        match self {
            Self::Linear => std,
            Self::Srgb { .. } => {
                let low = (light - std).max(0.0);
                0.5 * (self.to_value(low + 2.0 * std) - self.to_value(low))
            }
        }
    }
}
