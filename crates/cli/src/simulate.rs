//! `mlwg simulate`: blurred and noisy data from a sharp image.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use mlwg_pipeline::{Boundary, Options, Transfer, simulate, simulate_counts};

use crate::background::Background;
use crate::console::Console;
use crate::files::Files;
use crate::input::{Input, Part, Pixels};
use crate::options::boundary;
use crate::output::Kind;
use crate::psf::PsfOptions;
use crate::recording::Detector;
use crate::regions::Regions;

#[derive(Args, Debug)]
pub(crate) struct Simulate {
    /// The sharp image: PNG, JPEG, TIFF, FITS or .npy
    input: PathBuf,
    /// The file to write: .npy, .tif or .fits, or .png, which rounds and clips
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// The noise's standard deviation, in the image's units
    #[arg(long, value_name = "SIGMA", allow_hyphen_values = true)]
    noise_std: Option<f64>,
    /// Gaussian noise of --noise-std, or counts: offset + gain · Poisson(light / gain), and read noise
    #[arg(long, value_name = "FORM", default_value = "white", value_parser = ["white", "poisson"])]
    noise: String,
    /// What lies outside the frame: its mirror image, or black
    #[arg(long, default_value = "unknown", value_parser = boundary())]
    boundary: Boundary,
    /// The seed of the noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    psf: PsfOptions,
    #[command(flatten)]
    part: Part,
    #[command(flatten)]
    detector: Detector,
    #[command(flatten)]
    background: Background,
}

impl Simulate {
    pub(crate) fn run(self, files: &Files, console: &Console) -> Result<()> {
        let name = self.out.display();
        let kind = Kind::of(&self.out).with_context(|| {
            format!("--out must end in .npy, .tif, .fits or .png, but is {name}")
        })?;
        ensure!(
            !self.psf.has_auto(),
            "a sharp image has no blur to fit: give --psf a number for auto"
        );
        let pixels = Pixels::with(self.background.clone());
        let mut input = Input::load(files, &self.input, &self.part, &pixels, &Regions::default())?;
        // What is said about the data does not concern a sharp image.
        input.warnings.clear();
        let psf = self.psf.load(files, &mut input, Transfer::Linear, None)?.psf;
        kind.check(&self.out, &input)?;

        let channels = input.options(&self.detector.apply(Options::new()));
        let (is_white, is_plain) = (self.noise == "white", channels[0] == Options::new());
        ensure!(
            is_white == self.noise_std.is_some() && (is_plain || !is_white),
            "give either --noise-std, or --noise poisson with any of --gain, --offset, --read-noise \
             and --background"
        );

        let mut data = Vec::new();
        for (index, (sharp, options)) in (0u64..).zip(input.channels.iter().zip(channels)) {
            // Each channel gets noise of its own, whatever the seed.
            let seed = self.seed ^ index.reverse_bits();
            data.push(match self.noise_std {
                Some(noise_std) => simulate(sharp.view(), &psf, noise_std, self.boundary, seed),
                None => {
                    simulate_counts(sharp.view(), &psf, &options.boundary(self.boundary).seed(seed))
                }
            }?);
        }
        kind.write(&self.out, &data, &input)?;
        input.warnings.iter().for_each(|warning| console.warn(warning));
        console.say(&format!("wrote {name}"));
        Ok(())
    }
}
