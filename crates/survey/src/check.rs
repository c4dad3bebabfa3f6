//! The last check of a result: can the model explain the data at all?
//!
//! Chains converge just as well on a wrong model. It shows in one of two ways. Either the residual
//! is larger than the noise, or the scene has gone wild to make the residual small.

use std::fmt;

use ndarray::{ArrayView2, Zip};
use serde::{Deserialize, Serialize};

use crate::{gaps, local};

/// The residual of a fitting model is at most the noise. This many times the noise is too much.
const LARGE_RESIDUAL: f64 = 1.35;
/// A scene is wild if it leaves the data's range on both sides, by this share of the data's standard
/// deviation in the root mean square.
const WILD_OVERSHOOT: f64 = 0.4;
/// This smaller share is enough if something is already doubtful about the model.
const SUSPECTED_OVERSHOOT: f64 = 0.08;
/// The residual is that of a few pixels if this share of them holds half of its squares.
const FEW_PIXELS_SHARE: f64 = 0.01;
/// It lies on the slopes if the steepest quarter of the pixels holds this share of its squares.
const ON_SLOPES_SHARE: f64 = 0.5;

/// What is likely to be wrong with a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The noise is larger than the model says.
    NoiseTooLow,
    /// Some pixels are bad, and are not masked.
    Defects,
    /// The PSF is wider than the blur.
    PsfTooWide,
    /// The PSF is not the blur, or the values are not linear in the light.
    PsfWrong,
    /// The prior is so strong that the scene cannot follow the data.
    PriorTooStrong,
    /// A given `δ` leaves the prior without a rate map, so the wall at 0 adds light.
    WallAddsLight,
    /// The automatic prior has failed to conserve the light.
    LightNotConserved,
    /// The image is sharper than the PSF allows, as one is that was sharpened already.
    ImageTooSharp,
    /// The image is a colour sensor's mosaic, and is taken for a grey one.
    Mosaic,
}

/// How a model fails to explain its data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Misfit {
    /// The root mean square of the residual, in units of each pixel's noise.
    pub residual: f64,
    /// Whether the estimate swings far past the data's range on both sides.
    pub is_wild: bool,
    /// The likeliest reason.
    pub cause: Cause,
    /// Whether the estimate is sharpened so much that it is probably worse than the data.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_oversharpened: bool,
}

impl Misfit {
    /// That of an estimate that is sharpened too much, whatever its `residual`.
    #[cfg(feature = "unstable")]
    pub fn oversharpened(residual: f64, cause: Cause) -> Self {
        Self { residual, is_wild: false, cause, is_oversharpened: true }
    }

    /// That of a `cause` that shows in other ways than in the `residual`, such as in the mean's light.
    #[cfg(feature = "unstable")]
    pub fn of_cause(residual: f64, cause: Cause) -> Self {
        Self { residual, is_wild: false, cause, is_oversharpened: false }
    }
}

/// Holds an `estimate` of the scene and its `residual` against the data, and finds no misfit if
/// all is well. All have one shape, and a pixel counts where its residual and noise are numbers.
/// `suspected` is what is known to be doubtful about the model.
pub fn check_fit(
    data: ArrayView2<f64>,
    noise_std: ArrayView2<f64>,
    estimate: ArrayView2<f64>,
    residual: ArrayView2<f64>,
    suspected: Option<Cause>,
) -> Option<Misfit> {
    let squares = Zip::from(residual).and(noise_std).map_collect(|r, std| (r / std).powi(2));
    let data = Zip::from(data)
        .and(&squares)
        .map_collect(|&y, square| if square.is_nan() { f64::NAN } else { y });
    let counted = |values: ArrayView2<f64>| -> ndarray::Array1<f64> {
        values.iter().zip(&data).filter(|(_, y)| !y.is_nan()).map(|(&value, _)| value).collect()
    };
    let (observed, estimate, squares) =
        (counted(data.view()), counted(estimate), counted(squares.view()));
    let residual = squares.mean()?.sqrt();

    let (low, high) =
        observed.fold((f64::MAX, f64::MIN), |(low, high), y| (y.min(low), y.max(high)));
    let below = estimate.mapv(|x| (low - x).max(0.0).powi(2)).mean()?;
    let above = estimate.mapv(|x| (x - high).max(0.0).powi(2)).mean()?;
    let spread = observed.std(0.0).max(counted(noise_std).mean()?);
    let limit = if suspected.is_some() { SUSPECTED_OVERSHOOT } else { WILD_OVERSHOOT };
    let is_wild = below.min(above).sqrt() > spread * limit;
    // A small image's residual is larger by chance.
    let is_large = residual > LARGE_RESIDUAL + 3.0 / (squares.len() as f64).sqrt();
    if !(is_wild || is_large) {
        return None;
    }

    let share_of_largest = |keys: &ndarray::Array1<f64>, share: f64| {
        let limit = local::quantile(&mut keys.to_vec(), 1.0 - share).unwrap_or(0.0);
        let largest = squares.iter().zip(keys).filter(|(_, key)| **key >= limit);
        largest.map(|(square, _)| square).sum::<f64>() / squares.sum()
    };
    let cause = suspected.unwrap_or_else(|| {
        let slopes = counted(local::squared_slope(gaps::bridged(data.view()).view()).view());
        if share_of_largest(&squares, FEW_PIXELS_SHARE) > 0.5 {
            Cause::Defects
        } else if is_wild || share_of_largest(&slopes, 0.25) > ON_SLOPES_SHARE {
            Cause::PsfWrong
        } else {
            Cause::NoiseTooLow
        }
    });
    Some(Misfit { residual, is_wild, cause, is_oversharpened: false })
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the model cannot explain the data: ")?;
        if matches!(self.cause, Cause::WallAddsLight | Cause::LightNotConserved) {
            write!(
                f,
                "the result's light differs from theirs beyond their noise, so sums are wrong"
            )?;
        } else if self.cause == Cause::Mosaic {
            write!(f, "they repeat a pattern of 2 by 2 pixels")?;
        } else if self.is_wild {
            write!(f, "the result swings far past the data's range")?;
        } else if self.is_oversharpened {
            write!(f, "the result is sharpened too much, and probably worse than the data")?;
        } else {
            write!(f, "the residual is {:.1} times the noise", self.residual)?;
        }
        let cause = match self.cause {
            Cause::NoiseTooLow => "the noise level is too low",
            Cause::Defects => "some pixels are defective or saturated, and need a mask",
            Cause::PsfTooWide => "the PSF is too wide",
            Cause::PsfWrong => "the PSF is wrong, or the values are not linear in the light",
            Cause::PriorTooStrong => "delta is too large",
            Cause::WallAddsLight => "the given `delta` does not conserve faint light: leave it out",
            Cause::LightNotConserved => {
                "the background is wrong, or the prior does not suit so faint a scene"
            }
            Cause::Mosaic => "they are a Bayer mosaic, whose pattern `mosaic` takes",
            Cause::ImageTooSharp => "the image is sharper than this PSF allows",
        };
        write!(f, "; most likely {cause}")
    }
}
