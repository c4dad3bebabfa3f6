//! What is found once for a whole stack, so that nothing steps between its tiles.

use std::ops::Range;

use mlwg_posterior::{Boundary, PriorKind};
use ndarray::{Array3, ArrayView3, Zip, s};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Stop};
use crate::filters::quantile;
use crate::outside::CoarseScene;
use crate::overview::Overview;
use crate::{NoiseChoice, NoiseLaw, Recipe, VolumePsf};

/// The largest value is a level of saturation if this many voxels have it, and this many times as many as
/// have any of the next three values.
const LEAST_SATURATED: usize = 8;
const PILE_UP_FACTOR: usize = 4;
/// `δ·sqrt(ε)` unless `ε` is given, as for an image.
const DEFAULT_SMOOTHING: f64 = 0.1;
/// `δ` of total variation and of the Gaussian prior, times the typical slope.
const UNIFORM_STRENGTH: f64 = 2.0;

/// Rows and columns of a stack, through all its planes.
pub type Window = [Range<usize>; 2];

/// A z-stack with what goes with it. All arrays have its shape and units.
#[derive(Clone, Debug)]
pub struct Stack {
    /// With NaN at missing voxels.
    pub data: Array3<f64>,
    /// The standard deviation of each voxel's noise.
    pub noise_map: Option<Array3<f64>>,
    /// Known light that is added after the blur.
    pub background: Option<Array3<f64>>,
    /// Its PSF.
    pub psf: VolumePsf,
    /// A voxel's width over its depth.
    pub aspect: f64,
}

/// What a user has chosen about the model.
#[derive(Clone, Copy, Debug)]
pub struct Choices {
    /// The noise.
    pub noise: NoiseChoice,
    /// How inexact the PSF is, in pixels.
    pub psf_error: f64,
    /// The level from which on a voxel is saturated.
    pub saturation: Option<f64>,
    /// What lies outside the stack.
    pub boundary: Boundary,
    /// One of [`PriorKind::OF_VOLUMES`].
    pub prior: PriorKind,
    /// The prior's strength. With it, the model has no floor and no rate map.
    pub delta: Option<f64>,
    /// The smoothing of total variation.
    pub epsilon: Option<f64>,
    /// Whether the scene is known to be positive.
    pub positive: bool,
    /// The constants.
    pub recipe: Recipe,
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            noise: NoiseChoice::default(),
            psf_error: 0.0,
            saturation: None,
            boundary: Boundary::Unknown,
            prior: PriorKind::Steered,
            delta: None,
            epsilon: None,
            positive: false,
            recipe: Recipe::default(),
        }
    }
}

impl Choices {
    /// Whether the prior is the one whose rate map and added errors have been fitted.
    pub fn is_calibrated(&self) -> bool {
        self.prior == PriorKind::Steered && self.delta.is_none()
    }
}

/// The numbers that all tiles of a stack share, in the data's units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StackModel {
    /// The law of the noise.
    pub noise: NoiseLaw,
    /// Its standard deviation at the median voxel.
    pub noise_std: f64,
    /// The level of the data without a scene and a background: the camera's offset and any even light.
    pub floor: f64,
    /// The light above the floor over its noise, at a voxel that is typical for the objects.
    pub signal_to_noise: f64,
    /// Whether the scene is held above the floor.
    pub is_positive: bool,
    /// The level from which on a voxel is only a bound.
    pub saturation: Option<f64>,
    /// `δ`. For the steered prior there is none unless it is given.
    pub delta: Option<f64>,
    /// `ε`, if the prior has one.
    pub epsilon: f64,
    /// The root mean square of the light from beyond the margin, over that of all light above the floor.
    #[serde(default)]
    pub far_share: f64,
    /// The same for a smooth haze which no scene explains, if there is one.
    #[serde(default)]
    pub haze_share: Option<f64>,
    /// In noise levels above the floor.
    pub(crate) coarse: CoarseScene,
}

impl Stack {
    /// Its planes, rows and columns.
    pub fn shape(&self) -> [usize; 3] {
        self.data.dim().into()
    }

    /// All its rows and columns.
    pub fn whole(&self) -> Window {
        [0..self.shape()[1], 0..self.shape()[2]]
    }

    /// The data less the background on a window, measured from `origin` in multiples of `unit`.
    pub(crate) fn light(&self, window: &Window, [origin, unit]: [f64; 2]) -> Array3<f32> {
        let data = cut(&self.data, window);
        match &self.background {
            None => data.mapv(|y| ((y - origin) / unit) as f32),
            Some(background) => Zip::from(data)
                .and(cut(background, window))
                .map_collect(|y, b| ((y - b - origin) / unit) as f32),
        }
    }

    /// Finds the hot voxels and any constant fill. They become missing if they are `to_mask`.
    ///
    /// # Errors
    /// If the noise cannot be found.
    pub fn find_defects(
        &mut self,
        choices: &Choices,
        to_mask: bool,
    ) -> Result<Vec<[usize; 3]>, Error> {
        let mut defects = self.fill_voxels();
        defects.iter().filter(|_| to_mask).for_each(|&at| self.data[at] = f64::NAN);
        let hot = self.hot_voxels(find_noise(self, choices, self.saturation(choices))?.0);
        hot.iter().filter(|_| to_mask).for_each(|&at| self.data[at] = f64::NAN);
        defects.extend(hot);
        Ok(defects)
    }

    /// The level from which on a voxel is saturated: as chosen, or as the data show unless the model is pinned.
    pub fn saturation(&self, choices: &Choices) -> Option<f64> {
        let is_pinned = choices.delta.or(choices.epsilon).or(choices.noise.std).is_some();
        choices.saturation.or_else(|| pile_up(self.data.view()).filter(|_| !is_pinned))
    }

    /// The least value of the data and their span.
    fn range(&self) -> Result<[f64; 2], Error> {
        let (low, high) = self
            .data
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), y| (y.min(low), y.max(high)));
        if low > high {
            return Err(mlwg_posterior::Error::NoData.into());
        }
        Ok([low, (high - low).max(f64::MIN_POSITIVE)])
    }
}

/// The value at which many voxels pile up at the top of the range, if there is one.
pub fn pile_up(data: ArrayView3<f64>) -> Option<f64> {
    let mut tops = [(f64::MIN, 0); 4];
    for &y in data.iter().filter(|y| !y.is_nan()) {
        if let Some(at) = tops.iter().position(|&(top, _)| y >= top) {
            if y > tops[at].0 {
                tops[at..].rotate_right(1);
                tops[at] = (y, 0);
            }
            tops[at].1 += 1;
        }
    }
    let ([(level, count), ..], next) = (tops, tops[1..].iter().map(|top| top.1).max()?);
    (tops[3].1 > 0 && count >= LEAST_SATURATED.max(PILE_UP_FACTOR * next)).then_some(level)
}

pub(crate) fn cut<'a, T>(values: &'a Array3<T>, [rows, columns]: &Window) -> ArrayView3<'a, T> {
    values.slice(s![.., rows.clone(), columns.clone()])
}

impl StackModel {
    /// Finds what `choices` leave open.
    ///
    /// # Errors
    /// If the stack or a choice is refused, or `stop` says so.
    pub fn find(stack: &Stack, choices: &Choices, stop: Stop) -> Result<Self, Error> {
        let ([low, _], saturation) = (stack.range()?, stack.saturation(choices));
        let (mut noise, typical) = find_noise(stack, choices, saturation)?;
        if let NoiseLaw::Camera { is_counted, .. } = &mut noise {
            *is_counted &= choices.psf_error == 0.0;
        }
        let noise_std = noise.std_at(typical);

        let is_counted = matches!(noise, NoiseLaw::Camera { is_counted: true, .. });
        let is_positive = choices.positive || is_counted || choices.is_calibrated();
        let Overview { floor, bright_light, far_share, haze_share, coarse } =
            Overview::new(stack, choices, (noise, [low, typical]), is_positive, saturation, stop)?;

        let slope = || noise_std * coarse.typical_slope(stack.aspect).max(1.0);
        let delta = choices
            .delta
            .or_else(|| (choices.prior != PriorKind::Steered).then(|| UNIFORM_STRENGTH / slope()));
        let tied = delta
            .map_or(0.0, |delta| if delta > 0.0 { DEFAULT_SMOOTHING / delta } else { noise_std });
        Ok(Self {
            noise,
            noise_std,
            floor,
            signal_to_noise: bright_light / noise.std_at(floor + bright_light),
            is_positive,
            saturation,
            delta,
            epsilon: if choices.prior.has_epsilon() {
                choices.epsilon.unwrap_or(tied * tied)
            } else {
                0.0
            },
            far_share,
            haze_share,
            coarse,
        })
    }
}

/// The law of the noise, and the level of the median voxel.
fn find_noise(
    stack: &Stack,
    choices: &Choices,
    saturation: Option<f64>,
) -> Result<(NoiseLaw, f64), Error> {
    let range @ [low, span] = stack.range()?;
    let is_clipped = |y: f64| saturation.is_some_and(|level| y >= level);
    let values =
        stack.data.mapv(|y| if is_clipped(y) { f32::NAN } else { ((y - low) / span) as f32 });
    let typical =
        low + span * quantile(values.iter().copied(), 0.5).ok_or(mlwg_posterior::Error::NoData)?;
    let Some(map) = &stack.noise_map else {
        return Ok((NoiseLaw::find(values.view(), range, choices.noise)?, typical));
    };
    let largest = map.fold(f64::MIN_POSITIVE, |most, std| std.max(most));
    let median = quantile(map.iter().map(|std| (std / largest) as f32), 0.5)
        .ok_or(mlwg_posterior::Error::NoData)?;
    Ok((NoiseLaw::Map(largest * median), typical))
}
