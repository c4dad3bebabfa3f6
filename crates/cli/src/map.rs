//! `mlwg map`: the most probable image alone.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use mlwg_pipeline::{MapResult, Needs, store};

use crate::console::Console;
use crate::files::Files;
use crate::folder::Folder;
use crate::frames::{Batch, Work};
use crate::input::channel_prefix;
use crate::output::{self, Kind, Scale};
use crate::problem::{Loaded, Problem, Setting};
use crate::regions::Regions;

#[derive(Args, Debug)]
pub(crate) struct Map {
    /// A folder for the results, or one file that ends in .npy, .tif, .fits or .png
    #[arg(long, short, value_name = "DIR|FILE")]
    out: PathBuf,
    /// With many frames: skip those that --out has already
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    problem: Problem,
}

impl Map {
    /// `words` are those that it was parsed from.
    pub(crate) fn run(self, words: &[OsString], files: &Files, console: &Console) -> Result<()> {
        let (problem, regions) = (&self.problem, Regions::default());
        let Some(picture) = problem.only_picture() else {
            let frame = Box::new(|loaded: Loaded, out: &Path, console: &Console| {
                self.fill(&loaded, out, console)
            });
            let work =
                Work { command: "map", problem, regions, options: problem.options(), files, frame };
            return Batch::set_up(work, &self.out, words, self.resume, console)?.finish();
        };
        let loaded = problem.load(
            &picture,
            Setting { files, regions: &regions, shared: None, oversampling: None },
        )?;
        if let Some(kind) = Kind::of(&self.out) {
            kind.check(&self.out, &loaded.input)?;
            let images =
                Vec::from_iter(solve(&loaded, console)?.into_iter().map(|found| found.image));
            kind.write(&self.out, &images, &loaded.input)?;
        } else {
            output::check_folder_name(&self.out)?;
            ensure!(
                !Folder::holds_a_run(&self.out),
                "{} already holds a run: choose another --out",
                self.out.display()
            );
            output::refuse_clashes(&self.out)?;
            self.fill(&loaded, &self.out, console)?;
        }
        console.say(&format!("wrote {}", self.out.display()));
        Ok(())
    }

    /// Finds the MAP, and writes it to the folder `out`.
    fn fill(&self, loaded: &Loaded, out: &Path, console: &Console) -> Result<()> {
        let (Loaded { input, source, .. }, found) = (loaded, solve(loaded, console)?);
        let images = Vec::from_iter(found.iter().map(|found| found.image.clone()));
        let levels = Vec::from_iter(found.iter().map(|found| found.noise_std.clone()));
        store::create_folder(out)?;
        output::write_array(out, "map", &images, Some(&input.file))?;
        output::write_findings(
            out,
            &levels,
            found.iter().map(|found| &found.defects),
            Some(&input.file),
        )?;
        let scale = Scale::of_picture(&images, output::white(input));
        store::write(&out.join("map.png"), &scale.encode(&images, input.file.is_bottom_up())?)?;
        let models = Vec::from_iter(found.iter().map(|found| &found.model));
        let summary = output::map_summary(source, &self.problem.model, &input.warnings, &models);
        Ok(store::write_json(&out.join(output::SUMMARY), &summary)?)
    }
}

/// The MAP of each channel.
fn solve(loaded: &Loaded, console: &Console) -> Result<Vec<MapResult>> {
    let Loaded { input, blur, options, .. } = loaded;
    Needs::of(input.file.shape(), &blur.psf, &options[0].clone().chains(1).draws(0))
        .check_memory()?;
    loaded.announce(console);
    let solve = |(index, (data, options)): (usize, (&ndarray::Array2<f64>, _))| {
        let prefix = channel_prefix(index, input.channels.len());
        let found = mlwg_pipeline::map(data.view(), &blur.psf, options, &console.control(prefix))?;
        output::announce(&found.model, prefix, console);
        Ok(found)
    };
    input.channels.iter().zip(options).enumerate().map(solve).collect()
}
