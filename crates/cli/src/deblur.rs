//! `mlwg deblur`, and its two halves that a scheduler runs: `mlwg chain` and `mlwg finish`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use mlwg_cli::cluster::Cluster;
use mlwg_cli::console::{Console, Saving};
use mlwg_pipeline::{Control, Needs, Options, Psf, Run};

use crate::folder::{Folder, REQUEST_VERSION, Request, state};
use crate::input::{Input, Missing, Part, channel_prefix};
use crate::options::{ChainOptions, ModelOptions};
use crate::output;
use crate::psf::PsfOptions;
use crate::source::Source;

#[derive(Args, Debug)]
pub(crate) struct Deblur {
    /// The blurred image: PNG, JPEG, TIFF, FITS or .npy
    input: PathBuf,
    /// The folder for the results
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Carry on the run in --out, with the same options or more --draws
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    psf: PsfOptions,
    #[command(flatten)]
    part: Part,
    #[command(flatten)]
    missing: Missing,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    chains: ChainOptions,
    #[command(flatten)]
    cluster: Cluster,
}

impl Deblur {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        let is_slurm = self.cluster.is_slurm()?;
        let mut input = Input::load(&self.input, &self.part, &self.missing)?;
        let psf = self.psf.load(&mut input.warnings)?;
        let options = self.chains.apply(self.model.options());
        self.check(&input, &psf, &options, is_slurm)?;

        if self.resume && !Folder::holds_a_run(&self.out) {
            console
                .say(&format!("{} holds no run to resume, so this one starts", self.out.display()));
        }
        console.catch_signals()?;
        let problem = (&input, &psf, &options);
        let folder = Folder::set_up(&self.out, self.request(&input), problem, self.resume)?;
        console.say(&input.describe());
        input.warnings.iter().for_each(|warning| console.warn(warning));
        let each = Needs::of(input.file.shape(), &psf, &options).memory;
        let memory = each.saturating_mul(input.channels.len() as u64);
        drop(input);
        if is_slurm { self.submit(folder, memory) } else { finish(&folder, &self.saving, console) }
    }

    /// Refuses what can be known to fail, before anything is written.
    fn check(&self, input: &Input, psf: &Psf, options: &Options, is_slurm: bool) -> Result<()> {
        output::check_folder_name(&self.out)?;
        Run::check_options(psf, options)?;
        let mut needs = Needs::of(input.file.shape(), psf, options);
        if !is_slurm {
            needs.check_memory()?;
        }
        // Channels take turns, unless their draws stay: those are then written out once more.
        let at_once = if is_slurm || self.chains.keep_draws { input.channels.len() } else { 1 };
        needs.disk = needs.disk.saturating_mul(at_once as u64);
        if self.chains.keep_draws {
            needs = needs.with_exported_draws(&input.channels, psf, options);
        }
        needs.check_disk(&state(&self.out))?;
        for (index, (data, options)) in
            input.channels.iter().zip(input.options(options)).enumerate()
        {
            let prefix = channel_prefix(index, input.channels.len());
            Run::check(data.view(), psf, &options).map_err(|error| anyhow!("{prefix}{error}"))?;
        }
        Ok(())
    }

    fn request(&self, input: &Input) -> Request {
        Request {
            format_version: REQUEST_VERSION,
            source: Source::new(&self.input, &self.psf, &self.part, &self.missing),
            channels: input.channels.len(),
            white: output::white(input),
            boundary: self.model.boundary,
            seed: self.model.seed,
            fixed_step_size: self.chains.fixed_step_size(),
            credible: self.chains.credible,
            keep_draws: self.chains.keep_draws,
            warnings: input.warnings.clone(),
        }
    }

    fn submit(&self, folder: Folder, memory: u64) -> Result<()> {
        let out = std::path::absolute(&self.out)?;
        let task = |index| self.saving.chain_command(&out, index);
        let (tasks, logs) = ((0..chain_count(&folder)).map(task).collect(), folder.state());
        // The first task may start at once, and needs the lock.
        drop(folder);
        if self.cluster.submit(&logs, memory, tasks, vec!["finish".into(), out.into()])? {
            Folder::mark_started(&self.out)?;
        }
        Ok(())
    }
}

#[derive(Args, Debug)]
pub(crate) struct Chain {
    /// The --out of the run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The chain, from 0; those of a colour image count on through red, green and blue
    index: usize,
    #[command(flatten)]
    saving: Saving,
}

impl Chain {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        console.catch_signals()?;
        let folder = Folder::open(&self.folder, false)?;
        let (count, each) = (chain_count(&folder), folder.runs[0].chains());
        ensure!(self.index < count, "there is no chain {}: the last is {}", self.index, count - 1);
        Folder::mark_started(&self.folder)?;
        let control = control(console, &format!("chain {}: ", self.index), &self.saving);
        Ok(folder.runs[self.index / each].sample_chain(self.index % each, &control)?)
    }
}

#[derive(Args, Debug)]
pub(crate) struct Finish {
    /// The --out of the run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    saving: Saving,
}

impl Finish {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        console.catch_signals()?;
        finish(&Folder::open(&self.folder, true)?, &self.saving, console)
    }
}

fn finish(folder: &Folder, saving: &Saving, console: &Console) -> Result<()> {
    Folder::mark_started(&folder.path)?;
    let results = folder.runs.iter().enumerate().map(|(index, run)| {
        let prefix = channel_prefix(index, folder.runs.len());
        let control = control(console, prefix, saving);
        output::announce(&run.prepare(&control)?, prefix, console);
        run.finish(&control)
    });
    output::write_results(folder, results.collect::<Result<_, _>>()?, console)
}

fn control(console: &Console, prefix: &str, saving: &Saving) -> Control {
    console.control(prefix).checkpoint_every(saving.checkpoint_every)
}

fn chain_count(folder: &Folder) -> usize {
    folder.runs.len() * folder.runs[0].chains()
}
