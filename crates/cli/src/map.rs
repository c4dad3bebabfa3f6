//! `mlwg map`: the most probable image alone.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use mlwg_cli::console::Console;
use mlwg_pipeline::{Needs, store};

use crate::folder::Folder;
use crate::input::{Input, Missing, Part, channel_prefix};
use crate::options::ModelOptions;
use crate::output::{self, Kind, Scale};
use crate::psf::PsfOptions;
use crate::source::Source;

#[derive(Args, Debug)]
pub(crate) struct Map {
    /// The blurred image: PNG, JPEG, TIFF, FITS or .npy
    input: PathBuf,
    /// A folder for the results, or one file that ends in .npy, .tif, .fits or .png
    #[arg(long, short, value_name = "DIR|FILE")]
    out: PathBuf,
    #[command(flatten)]
    psf: PsfOptions,
    #[command(flatten)]
    part: Part,
    #[command(flatten)]
    missing: Missing,
    #[command(flatten)]
    model: ModelOptions,
}

impl Map {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        let mut input = Input::load(&self.input, &self.part, &self.missing)?;
        let psf = self.psf.load(&mut input.warnings)?;
        let (options, kind) = (self.model.options(), Kind::of(&self.out));
        match kind {
            Some(kind) => kind.check(&self.out, &input)?,
            None => {
                output::check_folder_name(&self.out)?;
                ensure!(
                    !Folder::holds_a_run(&self.out),
                    "{} already holds a run: choose another --out",
                    self.out.display()
                );
                output::refuse_clashes(&self.out)?;
            }
        }

        Needs::of(input.file.shape(), &psf, &options.clone().chains(1).draws(0)).check_memory()?;
        input.warnings.iter().for_each(|warning| console.warn(warning));

        let (mut images, mut models) = (Vec::new(), Vec::new());
        for (index, (data, options)) in
            input.channels.iter().zip(input.options(&options)).enumerate()
        {
            let prefix = channel_prefix(index, input.channels.len());
            let found = mlwg_pipeline::map(data.view(), &psf, &options, &console.control(prefix))?;
            output::announce(&found.model, prefix, console);
            images.push(found.image);
            models.push(found.model);
        }

        if let Some(kind) = kind {
            kind.write(&self.out, &images, &input)?;
        } else {
            store::create_folder(&self.out)?;
            output::write_array(&self.out, "map", &images, Some(&input.file))?;
            let scale = Scale::of_picture(&images, output::white(&input));
            let preview = scale.encode(&images, input.file.is_bottom_up())?;
            store::write(&self.out.join("map.png"), &preview)?;
            let source = Source::new(&self.input, &self.psf, &self.part, &self.missing);
            let summary = output::map_summary(
                &source,
                &self.model,
                &input.warnings,
                &Vec::from_iter(&models),
            );
            store::write_json(&self.out.join(output::SUMMARY), &summary)?;
        }
        console.say(&format!("wrote {}", self.out.display()));
        Ok(())
    }
}
