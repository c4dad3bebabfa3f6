//! The noise of a stack: as given, or as its finest detail shows it.
//!
//! The product of the second differences along all three axes passes only the corner of the spectrum,
//! where a microscope shows no scene. Its square is regressed on the mean of the same 27 voxels.

use mlwg_posterior::engine::positive;
use ndarray::{ArrayView3, s};
use serde::{Deserialize, Serialize};

use crate::error::{Error, refuse};
use crate::filters::{box_mean, quantile, second_differences};

/// The sum of the squared weights of that product: 6³.
const FILTER_POWER: f32 = 216.0;
/// The regression takes about this many voxels.
const MOST_SAMPLES: usize = 2_000_000;
const LEAST_SAMPLES: usize = 50;
const FIT_ROUNDS: usize = 6;
/// A square counts as at most this many variances, so that a sharp point misleads little.
const MOST_SQUARE: f64 = 25.0;
/// The noise grows with the signal if its slope is this many standard errors. Neighbouring squares are
/// correlated, which makes that error this many times as large.
const LEAST_SLOPE_IN_ERRORS: f64 = 3.0;
const CORRELATION_FACTOR: f64 = 2.7;

/// What a user may ask of the noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NoiseForm {
    /// Counts if it grows with the signal, and otherwise white.
    #[default]
    Auto,
    /// Gaussian, of one level.
    White,
    /// Gaussian, with a camera's variance.
    Camera,
    /// Counted photons.
    Poisson,
}

/// What is given about the noise, in the data's units.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoiseChoice {
    /// Its form.
    pub form: NoiseForm,
    /// The level of white noise.
    pub std: Option<f64>,
    /// The units for one photon.
    pub gain: Option<f64>,
    /// The value without light.
    pub offset: Option<f64>,
    /// The standard deviation without light.
    pub read_noise: Option<f64>,
}

/// The law of the noise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NoiseLaw {
    /// Gaussian, of this standard deviation.
    White(f64),
    /// Gaussian, with the stack's noise map, whose median this is.
    Map(f64),
    /// Of the variance `gain · (level − zero)`. Read noise counts as more photons, and so lowers `zero`.
    Camera {
        /// The units for one photon.
        gain: f64,
        /// The level at which the variance would vanish.
        zero: f64,
        /// Whether the law is that of counts, and not Gaussian.
        is_counted: bool,
    },
}

impl NoiseLaw {
    /// The standard deviation at this level. A camera has at least that of one photon.
    pub fn std_at(self, level: f64) -> f64 {
        match self {
            Self::White(std) | Self::Map(std) => std,
            Self::Camera { gain, zero, .. } => (gain * (level - zero).max(gain)).sqrt(),
        }
    }

    /// `values` are the data less `origin`, over `unit`.
    pub(crate) fn find(
        values: ArrayView3<f32>,
        [origin, unit]: [f64; 2],
        given: NoiseChoice,
    ) -> Result<Self, Error> {
        let NoiseChoice { form, std, gain, offset, read_noise } = given;
        if let Some(std) = std {
            return Ok(Self::White(positive("the noise standard deviation", std)?));
        }
        gain.map(|gain| positive("the gain", gain)).transpose()?;
        if [offset, read_noise].iter().flatten().any(|value| !value.is_finite())
            || read_noise.is_some_and(|std| std < 0.0)
        {
            return refuse("`offset` must be a number, and `read_noise` zero or more");
        }
        let is_counted = form != NoiseForm::Camera;
        let of_camera = |gain: f64, offset: f64, read_noise: f64| Self::Camera {
            gain,
            zero: offset - read_noise * read_noise / gain,
            is_counted,
        };
        if form == NoiseForm::Poisson {
            return Ok(of_camera(
                gain.unwrap_or(1.0),
                offset.unwrap_or(0.0),
                read_noise.unwrap_or(0.0),
            ));
        }
        if let (Some(gain), Some(offset), Some(read_noise)) = (gain, offset, read_noise) {
            return Ok(of_camera(gain, offset, read_noise));
        }
        let samples = samples(values);
        let white = Line::fit(&samples, Some(0.0)).filter(|line| line.at_origin > 0.0);
        let Some(white) = white else {
            return refuse(
                "the noise cannot be estimated from a stack so flat, small or heavily masked: give `noise_std`",
            );
        };
        let is_camera = form == NoiseForm::Camera || gain.or(read_noise).is_some();
        let growing = Line::fit(&samples, gain.map(|gain| gain / unit)).filter(|line| {
            form != NoiseForm::White
                && line.slope
                    > if is_camera { 0.0 } else { LEAST_SLOPE_IN_ERRORS * line.slope_error }
        });
        Ok(match (growing, offset.zip(read_noise)) {
            (None, _) => Self::White(unit * white.at_origin.sqrt()),
            (Some(line), Some((offset, read_noise))) => {
                of_camera(unit * line.slope, offset, read_noise)
            }
            (Some(line), None) => {
                let zero = origin - unit * line.at_origin / line.slope;
                of_camera(unit * line.slope, offset.map_or(zero, |offset| offset.min(zero)), 0.0)
            }
        })
    }
}

/// The level and the squared noise around each of many voxels.
fn samples(values: ArrayView3<f32>) -> Vec<[f32; 2]> {
    let (planes, rows, columns) = values.dim();
    if rows.min(columns) < 3 {
        return Vec::new();
    }
    let mut samples = Vec::new();
    let step = values.len().div_ceil(MOST_SAMPLES);
    for first in (0..planes.saturating_sub(2).max(1)).step_by(step) {
        let slab = values.slice(s![first..planes.min(first + 3), .., ..]);
        // Two planes have no second difference, so the first of them stands alone.
        let (slab, axes) =
            if planes < 3 { (slab.slice_move(s![..1, .., ..]), 1..3) } else { (slab, 0..3) };
        let power = if planes < 3 { FILTER_POWER / 6.0 } else { FILTER_POWER };
        let detail =
            axes.fold(slab.to_owned(), |detail, axis| second_differences(detail.view(), axis));
        let (depth, rows, columns) = slab.dim();
        let (levels, inner) = (box_mean(slab), s![depth / 2, 1..rows - 1, 1..columns - 1]);
        let pairs = levels.slice(inner).into_iter().zip(detail.slice(inner));
        samples.extend(
            pairs
                .map(|(&level, detail)| [level, detail * detail / power])
                .filter(|[level, _]| !level.is_nan()),
        );
    }
    samples
}

/// The variance as a function of the level.
struct Line {
    at_origin: f64,
    slope: f64,
    slope_error: f64,
}

impl Line {
    /// By least squares, with each sample weighed by the variance of its square. The slope may be `given`.
    fn fit(samples: &[[f32; 2]], given: Option<f64>) -> Option<Self> {
        let mean = samples.iter().map(|&[_, square]| f64::from(square)).sum::<f64>()
            / samples.len() as f64;
        if samples.len() < LEAST_SAMPLES || mean <= 0.0 {
            return None;
        }
        let typical = quantile(samples.iter().map(|[level, _]| *level), 0.5)?;
        let mut line = Self { at_origin: mean, slope: 0.0, slope_error: 0.0 };
        for _ in 0..FIT_ROUNDS {
            // Where there are hardly any photons, the square of one of them is what scatters.
            let least = (0.3 * (line.at_origin + line.slope * typical))
                .max(line.slope.powi(2))
                .max(1e-6 * mean);
            let mut sums = [0.0; 5];
            for [level, square] in samples.iter().map(|sample| sample.map(f64::from)) {
                let variance = (line.at_origin + line.slope * level).max(least);
                let (weight, square) = (variance.powi(-2), square.min(MOST_SQUARE * variance));
                let terms = [1.0, level, level * level, square, level * square];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
            }
            let [_, level, level_square, square, product] = sums.map(|sum| sum / sums[0]);
            let spread = (level_square - level * level).max(f64::MIN_POSITIVE);
            let slope = given.unwrap_or((product - level * square) / spread);
            let slope_error = CORRELATION_FACTOR * (2.0 / (sums[0] * spread)).sqrt();
            line = Self { at_origin: square - slope * level, slope, slope_error };
        }
        Some(line)
    }
}
