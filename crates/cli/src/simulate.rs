//! `mlwg simulate`: blurred and noisy data from a sharp image.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use mlwg_cli::console::Console;
use mlwg_pipeline::{Boundary, simulate};

use crate::input::{Input, Missing, Part};
use crate::options::boundary;
use crate::output::Kind;
use crate::psf::PsfOptions;

#[derive(Args, Debug)]
pub(crate) struct Simulate {
    /// The sharp image: PNG, JPEG, TIFF, FITS or .npy
    input: PathBuf,
    /// The file to write: .npy, .tif or .fits, or .png, which rounds and clips
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// The noise's standard deviation, in the image's units
    #[arg(long, value_name = "SIGMA", allow_hyphen_values = true)]
    noise_std: f64,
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
}

impl Simulate {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        let name = self.out.display();
        let kind = Kind::of(&self.out).with_context(|| {
            format!("--out must end in .npy, .tif, .fits or .png, but is {name}")
        })?;
        let input = Input::load(&self.input, &self.part, &Missing::default())?;
        let mut warnings = Vec::new();
        let psf = self.psf.load(&mut warnings)?;
        kind.check(&self.out, &input)?;

        let blur = |(index, sharp): (u64, &ndarray::Array2<f64>)| {
            // Each channel gets noise of its own, whatever the seed.
            let seed = self.seed ^ index.reverse_bits();
            simulate(sharp.view(), &psf, self.noise_std, self.boundary, seed)
        };
        let data = (0..).zip(&input.channels).map(blur).collect::<Result<Vec<_>, _>>()?;
        kind.write(&self.out, &data, &input)?;
        warnings.iter().for_each(|warning| console.warn(warning));
        console.say(&format!("wrote {name}"));
        Ok(())
    }
}
