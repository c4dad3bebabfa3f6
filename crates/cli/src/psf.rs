//! The `--psf` option: a description or a file.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use clap::{Args, ValueEnum};
use mlwg_pipeline::{Origin, Psf, PsfWarning};
use serde::{Deserialize, Serialize};

use crate::plane::{Place, selection};

#[derive(Clone, Copy, Debug, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Anchor {
    /// At row and column size/2, rounded down
    #[value(alias = "center")]
    Centre,
    /// At the first pixel, wrapped around as for an FFT
    Corner,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Blur")]
pub(crate) struct PsfOptions {
    /// The point spread function: an image file, a text matrix, or one of gaussian:sigma=2,
    /// motion:length=17,angle=45, disk:radius=4, moffat:fwhm=3,beta=2.5, airy:fwhm=3
    #[arg(long)]
    psf: PathBuf,
    /// Where a PSF file has its origin
    #[arg(long, value_enum, value_name = "PLACE", default_value = "centre")]
    pub(crate) psf_origin: Anchor,
    /// The plane of a PSF file that is a stack, or its FITS extension
    #[arg(long, value_name = "N|NAME[,N]", value_delimiter = ',')]
    pub(crate) psf_plane: Vec<Place>,
    /// The channel of a PSF file that has several
    #[arg(long, value_name = "N")]
    pub(crate) psf_channel: Option<usize>,
}

impl PsfOptions {
    /// As the user wrote it.
    pub(crate) fn name(&self) -> String {
        self.psf.display().to_string()
    }

    pub(crate) fn load(&self, warnings: &mut Vec<String>) -> Result<Psf> {
        if let Some(description) = description(&self.psf) {
            return Ok(description.parse()?);
        }
        let context = || format!("cannot use the PSF {}", self.name());
        let selection = selection(&self.psf_plane, self.psf_channel)?;
        let file = mlwg_formats::read_matrix(&self.psf, &selection)
            .map_err(|error| {
                let cause = error.to_string();
                anyhow!(
                    cause.replace("--plane", "--psf-plane").replace("--channel", "--psf-channel")
                )
            })
            .with_context(context)?;
        let origin = match self.psf_origin {
            Anchor::Centre => Origin::Centre,
            Anchor::Corner => Origin::Corner,
        };
        let (psf, doubts) =
            Psf::from_measured(file.channels()[0].view(), origin).with_context(context)?;
        warnings.extend(doubts.iter().map(|doubt| match doubt {
            PsfWarning::InCorners => {
                format!("{doubt} (--psf-origin corner)")
            }
            _ => doubt.to_string(),
        }));
        Ok(psf)
    }
}

/// The text, if it starts with a word like `gaussian` and names no file.
fn description(path: &Path) -> Option<&str> {
    let is_word = |kind: &str| kind.len() > 1 && kind.trim().chars().all(char::is_alphabetic);
    path.to_str().filter(|text| text.split(':').next().is_some_and(is_word) && !path.exists())
}
