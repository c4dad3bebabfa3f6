//! The `--noise-map` option: each pixel's noise, from a file.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::companion::{Companion, Companions};
use crate::plane::Place;

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    /// The standard deviation
    #[default]
    Std,
    /// Its square
    Variance,
    /// One over its square, and 0 at pixels to ignore
    Weight,
}

#[derive(Args, Clone, Debug, Default, Serialize, Deserialize)]
#[command(next_help_heading = "Model")]
#[serde(default)]
pub(crate) struct NoiseMap {
    /// An image or text matrix of the input's shape with each pixel's noise, in the image's units
    #[arg(long, value_name = "FILE")]
    #[serde(serialize_with = "as_text")]
    noise_map: Option<PathBuf>,
    /// The plane of a noise map that is a stack, or its FITS extension, such as ERR
    #[arg(long, value_name = "N|NAME[,N]", value_delimiter = ',', requires = "noise_map")]
    noise_map_plane: Vec<Place>,
    /// What the noise map holds [default: std]
    #[arg(long, value_enum, value_name = "KIND", requires = "noise_map")]
    noise_map_kind: Option<Kind>,
}

pub(crate) fn as_text<S: serde::Serializer>(
    path: &Option<PathBuf>,
    to: S,
) -> Result<S::Ok, S::Error> {
    path.as_ref().map(|path| path.display().to_string()).serialize(to)
}

impl NoiseMap {
    /// The standard deviations for each of `channels`. Pixels that the map leaves out become NaN in both.
    pub(crate) fn load(
        &self,
        companions: &mut Companions,
        channels: &mut [Array2<f64>],
    ) -> Result<Vec<Array2<f64>>> {
        let Some(path) = &self.noise_map else { return Ok(Vec::new()) };
        let file = Companion { name: "noise-map", path, plane: &self.noise_map_plane };
        let maps = companions.read_for_each_channel(&file)?.into_iter().zip(channels);
        let levels = maps.map(|(values, data)| self.levels(values, companions, data));
        levels.collect::<Result<_>>().with_context(|| file.context())
    }

    fn levels(
        &self,
        mut levels: Array2<f64>,
        companions: &Companions,
        data: &mut Array2<f64>,
    ) -> Result<Array2<f64>> {
        for ((at, level), y) in levels.indexed_iter_mut().zip(data) {
            let value = *level;
            *level = match self.noise_map_kind.unwrap_or_default() {
                _ if y.is_nan() => f64::NAN,
                Kind::Std => value,
                Kind::Variance => value.abs().sqrt(),
                Kind::Weight => value.abs().sqrt().recip(),
            };
            if !y.is_nan() && (value < 0.0 || *level == 0.0) {
                bail!(
                    "it is {value} at {}, but noise must be positive: mask that \
                     pixel or make it NaN, or check --noise-map-kind",
                    companions.place(at)
                );
            }
            if !level.is_finite() {
                (*level, *y) = (f64::NAN, f64::NAN);
            }
        }
        Ok(levels)
    }
}
