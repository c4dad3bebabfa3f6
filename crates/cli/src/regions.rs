//! The `--regions` option: a label for each pixel, from a file.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::companion::{Companion, Companions};
use crate::noise_map::as_text;
use crate::plane::Place;

#[derive(Args, Clone, Debug, Default, Serialize, Deserialize)]
#[command(next_help_heading = "Regions")]
#[serde(default)]
pub(crate) struct Regions {
    /// An image or text matrix of the input's shape with a whole number for each region, and 0 for
    /// none; writes each region's sum and its interval to regions.csv
    #[arg(long, value_name = "FILE")]
    #[serde(serialize_with = "as_text")]
    regions: Option<PathBuf>,
    /// The plane of a file of regions that is a stack, or its FITS extension
    #[arg(long, value_name = "N|NAME[,N]", value_delimiter = ',', requires = "regions")]
    regions_plane: Vec<Place>,
}

impl Regions {
    pub(crate) fn is_given(&self) -> bool {
        self.regions.is_some()
    }

    /// In a colour image, a label is the colour as the number `0xRRGGBB`. A pixel without a value has none.
    pub(crate) fn load(&self, companions: &mut Companions) -> Result<Option<Array2<u32>>> {
        let Some(path) = &self.regions else { return Ok(None) };
        let file = Companion { name: "regions", path, plane: &self.regions_plane };
        let channels = companions.read(&file)?;
        let most = if channels.len() == 1 { u32::MAX } else { u8::MAX.into() };
        let mut labels = Array2::<u32>::zeros(channels[0].dim());
        let mut add = |channel: &Array2<f64>| {
            for (at, &value) in channel.indexed_iter().filter(|(_, value)| !value.is_nan()) {
                if value.fract() != 0.0 || !(0.0..=f64::from(most)).contains(&value) {
                    bail!(
                        "it is {value} at {}, but a label is a whole number from 0 to {most}",
                        companions.place(at)
                    );
                }
                labels[at] = labels[at] << 8 | value as u32;
            }
            Ok(())
        };
        channels.iter().try_for_each(&mut add).with_context(|| file.context())?;
        Ok(Some(labels))
    }
}
