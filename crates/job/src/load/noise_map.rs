//! The setting `noise_map`: each pixel's noise, from an image.

use ndarray::Array2;

use super::companion::{Companion, Companions};
use crate::error::refuse;
use crate::{NoiseMapKind, Result};

/// The standard deviations for each of `channels`. Pixels that the map leaves out become NaN in both.
pub(super) fn load(
    companions: &mut Companions,
    channels: &mut [Array2<f64>],
) -> Result<Vec<Array2<f64>>> {
    let settings = &companions.job.settings;
    let Some(input) = &settings.noise_map else { return Ok(Vec::new()) };
    let file = Companion::new("noise_map", input, &settings.noise_map_plane);
    let maps = companions.read_for_each_channel(&file)?.into_iter().zip(channels);
    let levels = maps.map(|(values, data)| levels(values, companions, data));
    levels.collect::<Result<_>>().map_err(|error| file.refused(error))
}

fn levels(
    mut levels: Array2<f64>,
    companions: &Companions,
    data: &mut Array2<f64>,
) -> Result<Array2<f64>> {
    for ((at, level), y) in levels.indexed_iter_mut().zip(data) {
        NoiseMapKind::apply(companions.job.settings.noise_map_kind, level, y, || {
            companions.place(at)
        })?;
    }
    Ok(levels)
}

impl NoiseMapKind {
    /// Turns one `level` of a map into the standard deviation of the value `y`, or both into NaN. `place` says
    /// where they lie.
    pub(crate) fn apply(
        kind: Option<Self>,
        level: &mut f64,
        y: &mut f64,
        place: impl Fn() -> String,
    ) -> Result<()> {
        let value = *level;
        *level = match kind {
            _ if y.is_nan() => f64::NAN,
            None | Some(Self::Std) => value,
            Some(Self::Variance) => value.abs().sqrt(),
            Some(Self::Weight) => value.abs().sqrt().recip(),
        };
        if !y.is_nan() && (value < 0.0 || *level == 0.0) {
            refuse!(
                "it is {value} at {}, but noise must be positive: mask that pixel or make it NaN, \
                 or check `noise_map_kind`",
                place()
            );
        }
        if !level.is_finite() {
            (*level, *y) = (f64::NAN, f64::NAN);
        }
        Ok(())
    }
}
