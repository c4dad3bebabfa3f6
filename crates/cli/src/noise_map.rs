//! The `--noise-map` option: each pixel's noise, from a file.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Args, ValueEnum};
use mlwg_formats::Format;
use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use crate::plane::{Place, selection};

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

fn as_text<S: serde::Serializer>(path: &Option<PathBuf>, to: S) -> Result<S::Ok, S::Error> {
    path.as_ref().map(|path| path.display().to_string()).serialize(to)
}

impl NoiseMap {
    /// The standard deviations for each of `channels`, which are the pixels `window` of an image of
    /// this `shape`. Pixels that the map leaves out become NaN in both.
    pub(crate) fn load(
        &self,
        shape: (usize, usize),
        window: &[Range<usize>; 2],
        channel: Option<usize>,
        channels: &mut [Array2<f64>],
    ) -> Result<Vec<Array2<f64>>> {
        let Some(path) = &self.noise_map else { return Ok(Vec::new()) };
        let count = channels.len();
        let load = |(index, data): (usize, &mut Array2<f64>)| {
            let values = self.read(path, if count > 1 { Some(index) } else { channel })?;
            ensure!(
                values.dim() == shape,
                "it has {:?} rows and columns, but the image has {shape:?}: make them agree",
                values.dim()
            );
            self.levels(values, window, data)
        };
        let maps = channels.iter_mut().enumerate().map(load).collect::<Result<_>>();
        maps.with_context(|| format!("cannot use the noise map {}", path.display()))
    }

    /// A map with several channels gives this one, and a grey map serves for all.
    fn read(&self, path: &Path, channel: Option<usize>) -> Result<Array2<f64>> {
        let read = |channel| -> Result<_> {
            let file = mlwg_formats::read_matrix(path, &selection(&self.noise_map_plane, channel)?);
            file.map_err(|error| anyhow!(error.to_string().replace("--plane", "--noise-map-plane")))
        };
        let file = match read(None) {
            Err(error) if error.to_string().contains("--channel") => {
                read(Some(channel.context("it has several channels, and the image has one")?))
            }
            outcome => outcome,
        }?;
        ensure!(file.format() != Format::Jpeg, "JPEG smears a map: save it as TIFF, FITS or .npy");
        Ok(file.into_channels().swap_remove(0))
    }

    fn levels(
        &self,
        values: Array2<f64>,
        [rows, columns]: &[Range<usize>; 2],
        data: &mut Array2<f64>,
    ) -> Result<Array2<f64>> {
        let mut levels = values.slice(s![rows.clone(), columns.clone()]).to_owned();
        for (((i, j), level), y) in levels.indexed_iter_mut().zip(data) {
            let value = *level;
            *level = match self.noise_map_kind.unwrap_or_default() {
                _ if y.is_nan() => f64::NAN,
                Kind::Std => value,
                Kind::Variance => value.abs().sqrt(),
                Kind::Weight => value.abs().sqrt().recip(),
            };
            if !y.is_nan() && (value < 0.0 || *level == 0.0) {
                bail!(
                    "it is {value} at row {}, column {}, but noise must be positive: mask that \
                     pixel or make it NaN, or check --noise-map-kind",
                    rows.start + i,
                    columns.start + j
                );
            }
            if !level.is_finite() {
                (*level, *y) = (f64::NAN, f64::NAN);
            }
        }
        Ok(levels)
    }
}
