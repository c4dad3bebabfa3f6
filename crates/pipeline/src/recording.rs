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
}

/// The way from the model's light back to the data's values.
#[derive(Clone, Copy)]
pub(crate) struct Readout {
    pub(crate) transfer: Transfer,
    /// The level from which the model measures the light.
    pub(crate) zero: f64,
}

impl Readout {
    pub(crate) fn value(self, light: f64) -> f64 {
        match self.transfer {
            Transfer::Linear => light + self.zero,
            Transfer::Srgb { white } => to_srgb(light + self.zero, white),
        }
    }

    /// A standard deviation around some light, in the data's values.
    pub(crate) fn spread(self, light: f64, std: f64) -> f64 {
        let Transfer::Srgb { white } = self.transfer else { return std };
        let low = (light + self.zero - std).max(0.0);
        0.5 * (to_srgb(low + 2.0 * std, white) - to_srgb(low, white))
    }
}

fn to_srgb(light: f64, white: f64) -> f64 {
    white * srgb::from_linear(light.max(0.0) / white)
}
