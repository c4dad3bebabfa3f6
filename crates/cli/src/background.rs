//! The `--background` option: known light, as a number or from a file.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mlwg_pipeline::Options;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::companion::{Companion, Companions};
use crate::noise_map::as_text;
use crate::plane::Place;

#[derive(Args, Clone, Debug, Default, Serialize, Deserialize)]
#[command(next_help_heading = "Model")]
#[serde(default)]
pub(crate) struct Background {
    /// Known light that is added after the blur and left out of the results, in the image's units: a
    /// number, or an image of the input's shape
    #[arg(long, value_name = "NUMBER|FILE", allow_hyphen_values = true)]
    #[serde(serialize_with = "as_text")]
    background: Option<PathBuf>,
    /// The plane of a background file that is a stack, or its FITS extension
    #[arg(long, value_name = "N|NAME[,N]", value_delimiter = ',', requires = "background")]
    background_plane: Vec<Place>,
}

/// The background of one channel.
#[derive(Clone)]
pub(crate) enum Light {
    Even(f64),
    Map(Array2<f64>),
}

impl Background {
    /// One for each channel, or none.
    pub(crate) fn load(&self, companions: &mut Companions) -> Result<Vec<Light>> {
        let Some(path) = &self.background else { return Ok(Vec::new()) };
        if let Some(level) = path.to_str().and_then(|text| text.trim().parse().ok()) {
            return Ok(vec![Light::Even(level); companions.whole.channels().len()]);
        }
        let file = Companion { name: "background", path, plane: &self.background_plane };
        Ok(companions.read_for_each_channel(&file)?.into_iter().map(Light::Map).collect())
    }
}

impl Light {
    pub(crate) fn apply(options: Options, light: Self) -> Options {
        match light {
            Self::Even(level) => options.background(level),
            Self::Map(map) => options.background_map(map),
        }
    }
}
