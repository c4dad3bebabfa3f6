//! `mlwg deblur`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::Args;
use mlwg_pipeline::{Needs, Run};

use crate::cluster::Cluster;
use crate::console::{Console, Saving};
use crate::files::Files;
use crate::folder::{Folder, state};
use crate::frames::{Batch, Work};
use crate::input::channel_prefix;
use crate::options::ChainOptions;
use crate::problem::{Loaded, Problem, Setting};
use crate::regions::Regions;
use crate::request::{REQUEST_VERSION, Request};
use crate::{frames, output, tasks};

#[derive(Args, Debug)]
pub(crate) struct Deblur {
    /// The folder for the results
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Carry on the run in --out: with the same options, a higher --target-ess, more --draws, or
    /// other --regions
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    problem: Problem,
    #[command(flatten)]
    regions: Regions,
    #[command(flatten)]
    chains: ChainOptions,
    #[command(flatten)]
    cluster: Cluster,
}

impl Deblur {
    /// `words` are those that it was parsed from.
    pub(crate) fn run(self, words: &[OsString], files: &Files, console: &Console) -> Result<()> {
        let is_slurm = self.cluster.is_slurm()?;
        let Some(picture) = self.problem.only_picture() else {
            let batch = Batch::set_up(self.work(files), &self.out, words, self.resume, console)?;
            return if is_slurm {
                batch.submit(&self.cluster, &self.saving)
            } else {
                batch.finish()
            };
        };
        frames::refuse_frames(&self.out)?;
        let is_resumed = self.resume && Folder::holds_a_run(&self.out);
        let oversampling = if is_resumed { Folder::oversampling(&self.out)? } else { None };
        let setting = Setting { files, regions: &self.regions, shared: None, oversampling };
        let loaded = self.checked(self.problem.load(&picture, setting)?, &self.out, is_slurm)?;

        if self.resume && !is_resumed {
            console
                .say(&format!("{} holds no run to resume, so this one starts", self.out.display()));
        }
        console.catch_signals()?;
        let folder = Folder::set_up(&self.out, self.request(&loaded), &loaded, self.resume)?;
        loaded.announce(console);
        drop(loaded);
        match is_slurm {
            true => tasks::submit(folder, &self.saving, &self.cluster),
            false => tasks::finish(&folder, &self.saving, console),
        }
    }

    /// Does one task's `share` of the frames that this command has set up in `out`, or all that is left.
    pub(crate) fn carry_on(
        &self,
        out: &Path,
        share: Option<usize>,
        console: &Console,
    ) -> Result<()> {
        let files = Files::default();
        let batch = Batch::open(self.work(&files), out, share.is_none(), console)?;
        share.map_or_else(|| batch.finish(), |share| batch.do_share(share))
    }

    fn work<'a>(&'a self, files: &'a Files) -> Work<'a> {
        let frame = |loaded: Loaded, out: &Path, console: &Console| {
            let loaded = self.checked(loaded, out, false)?;
            let folder = Folder::set_up(out, self.request(&loaded), &loaded, true)?;
            drop(loaded);
            tasks::finish(&folder, &self.saving, console)
        };
        let options = self.chains.apply(self.problem.options());
        let (problem, regions) = (&self.problem, self.regions.clone());
        Work { command: "deblur", problem, regions, options, files, frame: Box::new(frame) }
    }

    /// Adds the options of the chains, and refuses what can be known to fail before anything is written.
    fn checked(&self, mut loaded: Loaded, out: &Path, is_slurm: bool) -> Result<Loaded> {
        loaded.options =
            loaded.options.into_iter().map(|options| self.chains.apply(options)).collect();
        let Loaded { input, blur, options, .. } = &loaded;
        if self.problem.only_picture().is_some() {
            output::check_folder_name(out)?;
        }
        Run::check_options(&blur.psf, &options[0])?;
        let mut needs = Needs::of(input.file.shape(), &blur.psf, &options[0]);
        if !is_slurm {
            needs.check_memory()?;
        }
        // Channels take turns, unless their draws stay: those are then written out once more.
        let at_once = if is_slurm || self.chains.keep_draws { input.channels.len() } else { 1 };
        needs.disk = needs.disk.saturating_mul(at_once as u64);
        if self.chains.keep_draws {
            needs = needs.with_exported_draws(&input.channels, &blur.psf, &options[0]);
        }
        needs.check_disk(&state(out))?;
        for (index, (data, options)) in input.channels.iter().zip(options).enumerate() {
            let prefix = channel_prefix(index, input.channels.len());
            Run::check(data.view(), &blur.psf, options)
                .map_err(|error| anyhow!("{prefix}{error}"))?;
        }
        Ok(loaded)
    }

    fn request(&self, Loaded { input, source, .. }: &Loaded) -> Request {
        Request {
            format_version: REQUEST_VERSION,
            source: source.clone(),
            channels: input.channels.len(),
            white: output::white(input),
            boundary: self.problem.model.boundary,
            seed: self.problem.model.seed,
            fixed_step_size: self.chains.fixed_step_size(),
            credible: self.chains.credible,
            keep_draws: self.chains.keep_draws,
            warnings: input.warnings.clone(),
        }
    }
}
