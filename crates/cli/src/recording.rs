//! The options that say how the data were recorded: the noise, the defects and the transfer curve.

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use mlwg_pipeline::{Defects, Noise, Options, PsfError, Transfer};

use crate::input::Input;
use crate::set::set;

/// Values in floating point count as running from 0 to 1 if none is above this.
const NEARLY_ONE: f64 = 1.5;

#[derive(Clone, Copy, Debug, ValueEnum)]
enum NoiseForm {
    /// poisson for few and whole counts, camera if the noise grows with the signal, or else white
    Auto,
    /// One level, whatever the signal
    White,
    /// variance = gain · (level − offset) + read-noise²
    Camera,
    /// The exact law of counted photons
    Poisson,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Handling {
    /// Ignore them
    Mask,
    /// Only report them
    Keep,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Curve {
    /// In proportion
    Linear,
    /// As in most photographs: deblur in linear light, and give results in the file's values
    Srgb,
}

fn psf_error(text: &str) -> Result<PsfError, &'static str> {
    match text {
        "auto" => Ok(PsfError::Auto),
        _ => text
            .parse()
            .map(PsfError::Pixels)
            .or(Err("give a number of pixels such as 0.2, or auto")),
    }
}

/// The numbers of a camera.
#[derive(Args, Debug)]
#[command(next_help_heading = "Model")]
pub(crate) struct Detector {
    /// The image's units for one photon [default: 1 for poisson, or else estimated]
    #[arg(long, value_name = "UNITS", allow_hyphen_values = true)]
    gain: Option<f64>,
    /// The image's value without light [default: 0 for poisson, or else estimated]
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    offset: Option<f64>,
    /// The noise's standard deviation without light, in the image's units [default: 0 for poisson, or else estimated]
    #[arg(long, value_name = "SIGMA", allow_hyphen_values = true)]
    read_noise: Option<f64>,
}

impl Detector {
    pub(crate) fn apply(&self, options: Options) -> Options {
        let options = set(options, self.gain, Options::gain);
        let options = set(options, self.offset, Options::offset);
        set(options, self.read_noise, Options::read_noise)
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Model")]
pub(crate) struct Recording {
    /// The form of the noise
    #[arg(long, value_enum, value_name = "FORM", default_value = "auto")]
    noise: NoiseForm,
    #[command(flatten)]
    detector: Detector,
    /// How inexact the PSF is: adds (this × the data's local slope)² to each pixel's variance
    /// [default: auto, or 0 if the noise is given]
    #[arg(long, value_name = "PIXELS|auto", value_parser = psf_error, allow_hyphen_values = true)]
    psf_error: Option<PsfError>,
    /// What to do with hot and dead pixels, bad rows and columns, tracks and constant fill
    /// [default: mask, or keep if --noise-std is a number]
    #[arg(long, value_enum, value_name = "WHAT")]
    defects: Option<Handling>,
    /// How the image's values follow the light [default: linear]
    #[arg(long, value_enum, value_name = "CURVE")]
    transfer: Option<Curve>,
}

impl Recording {
    pub(crate) fn apply(&self, options: Options, transfer: Transfer) -> Options {
        let noise = match self.noise {
            NoiseForm::Auto => Noise::Auto,
            NoiseForm::White => Noise::White,
            NoiseForm::Camera => Noise::Camera,
            NoiseForm::Poisson => Noise::Poisson,
        };
        let defects = self.defects.map(|handling| match handling {
            Handling::Mask => Defects::Mask,
            Handling::Keep => Defects::Keep,
        });
        let options = self.detector.apply(options.noise(noise).transfer(transfer));
        let options = set(options, self.psf_error, Options::psf_error);
        set(options, defects, Options::defects)
    }

    pub(crate) fn is_srgb(&self) -> bool {
        matches!(self.transfer, Some(Curve::Srgb))
    }

    /// The curve of `input`, which gets a hint if the file states one and the user does not.
    pub(crate) fn transfer(&self, input: &mut Input) -> Result<Transfer> {
        if self.transfer.is_none() && input.file.is_srgb() {
            let hint = "the file says that it is sRGB: pass --transfer srgb if a lens or a motion \
                        blurred it, or --transfer linear if software blurred these values";
            input.warnings.push(hint.to_owned());
        }
        if !self.is_srgb() {
            return Ok(Transfer::Linear);
        }
        let top = input.channels.iter().flatten().fold(f64::MIN, |top, y| y.max(top));
        match input.maximum {
            Some(white) => Ok(Transfer::Srgb { white }),
            None if top <= NEARLY_ONE => Ok(Transfer::Srgb { white: 1.0 }),
            None => bail!(
                "--transfer srgb needs to know white: the image must hold integers, or values from \
                 0 to 1, but it holds floats up to {top}"
            ),
        }
    }
}
