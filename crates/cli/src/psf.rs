//! The `--psf` option: a description or a file.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Args, ValueEnum};
use mlwg_formats::Image;
use mlwg_pipeline::{Origin, Psf, PsfWarning, Transfer, fit_psf, has_auto, rebin};
use serde::{Deserialize, Serialize};

use crate::figure::figure;
use crate::files::Files;
use crate::input::Input;
use crate::plane::{Place, selection};

/// Pixel sizes that differ by less than this share count as the same.
const SAME_SIZE: f64 = 0.02;

#[derive(Clone, Copy, Debug, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Anchor {
    /// At row and column size/2, rounded down
    #[value(alias = "center")]
    Centre,
    /// At the first pixel, wrapped around as for an FFT
    Corner,
}

#[derive(Args, Clone, Debug, Serialize)]
#[command(next_help_heading = "Blur")]
pub(crate) struct PsfOptions {
    /// The point spread function: an image file, a text matrix, or one of gaussian:sigma=2,
    /// motion:length=17,angle=45, disk:radius=4, moffat:fwhm=3,beta=2.5, airy:fwhm=3; a width,
    /// radius, length or angle may be auto, and is then fitted to the image
    #[arg(long)]
    #[serde(skip)]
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
    /// How many times as finely as the image a PSF file is sampled [default: by the pixel sizes that
    /// both files state, or 1]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    psf_oversampling: Option<f64>,
}

/// The PSF, and how it was made from what the user gave.
pub(crate) struct Blur {
    pub(crate) psf: Psf,
    /// The description with its fitted values, if it had `auto` in it.
    pub(crate) fitted: Option<String>,
    /// The file's pixels in one of the image's, down and across.
    pub(crate) oversampling: [f64; 2],
}

impl Blur {
    /// A line for the user, if the PSF is not quite the one given.
    pub(crate) fn describe(&self) -> Option<String> {
        let [down, across] = self.oversampling.map(figure);
        match &self.fitted {
            Some(fitted) => Some(format!("fitted --psf {fitted}")),
            None => (self.oversampling != [1.0; 2]).then(|| {
                format!(
                    "rebinned the PSF, of which {down} by {across} pixels make one of the image's"
                )
            }),
        }
    }
}

impl PsfOptions {
    /// As the user wrote it.
    pub(crate) fn name(&self) -> String {
        self.psf.display().to_string()
    }

    /// The PSF for `input`, whose values follow `transfer`. A run that is carried on passes the
    /// oversampling that it has `stored`, which holds whatever the files state.
    pub(crate) fn load(
        &self,
        files: &Files,
        input: &mut Input,
        transfer: Transfer,
        stored: Option<[f64; 2]>,
    ) -> Result<Blur> {
        if let Some(description) = description(&self.psf) {
            ensure!(
                self.psf_oversampling.is_none_or(|factor| factor == 1.0),
                "--psf-oversampling is for a PSF file: give a description in the image's pixels"
            );
            // Of a colour image, green has the most detail.
            let light = || transfer.to_light(input.channels[input.channels.len() / 2].view());
            let fitted =
                has_auto(description).then(|| fit_psf(light().view(), description)).transpose()?;
            let psf = fitted.as_deref().unwrap_or(description).parse()?;
            return Ok(Blur { psf, fitted, oversampling: [1.0; 2] });
        }
        let (psf, file) = self.read(files, &mut input.warnings)?;
        let oversampling = match self.psf_oversampling.map(|factor| [factor; 2]).or(stored) {
            Some(factors) => factors,
            None => stated_oversampling(&input.file, &file)?,
        };
        let psf = match oversampling {
            [1.0, 1.0] => psf,
            factors => Psf::new(rebin(psf.values(), factors.into())?.view())?,
        };
        Ok(Blur { psf, fitted: None, oversampling })
    }

    /// The same with a description in place of what the user gave.
    pub(crate) fn described_as(&self, description: &str) -> Self {
        Self { psf: description.into(), ..self.clone() }
    }

    /// Whether a parameter is to be fitted.
    pub(crate) fn has_auto(&self) -> bool {
        description(&self.psf).is_some_and(has_auto)
    }

    fn read(&self, files: &Files, warnings: &mut Vec<String>) -> Result<(Psf, Image)> {
        let context = || format!("cannot use the PSF {}", self.name());
        let selection = selection(&self.psf_plane, self.psf_channel)?;
        let file = files
            .matrix(&self.psf, &selection)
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
        Ok((psf, file))
    }
}

fn stated_oversampling(image: &Image, psf: &Image) -> Result<[f64; 2]> {
    let Some((image, psf)) = image.pixel_size().zip(psf.pixel_size()) else { return Ok([1.0; 2]) };
    // Headers round their sizes.
    let tidy = |ratio: f64| {
        if (ratio / ratio.round() - 1.0).abs() < SAME_SIZE { ratio.round() } else { ratio }
    };
    match image.ratio_to(&psf).unwrap_or([1.0; 2]).map(tidy) {
        ratios if ratios.iter().all(|ratio| (1.0..=100.0).contains(ratio)) => Ok(ratios),
        _ => bail!(
            "the PSF's pixel size is {psf} and the image's is {image}: resample the PSF to the \
             image's, or pass --psf-oversampling 1 if a header is wrong"
        ),
    }
}

/// The text, if it starts with a word like `gaussian` and names no file.
fn description(path: &Path) -> Option<&str> {
    let is_word = |kind: &str| kind.len() > 1 && kind.trim().chars().all(char::is_alphabetic);
    path.to_str().filter(|text| text.split(':').next().is_some_and(is_word) && !path.exists())
}
