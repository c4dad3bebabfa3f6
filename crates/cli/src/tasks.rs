//! The work on a folder that is set up: `mlwg chain` and `mlwg finish`, here or as Slurm's jobs.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use mlwg_pipeline::{Control, Deblurred, Error, Run};

use crate::cluster::Cluster;
use crate::console::{Console, Saving};
use crate::folder::Folder;
use crate::input::channel_prefix;
use crate::output;
use crate::slurm::Failure;

#[derive(Args, Debug)]
pub(crate) struct Chain {
    /// The --out of the run
    #[arg(value_name = "DIR")]
    pub(crate) folder: PathBuf,
    /// The chain, from 0; those of a colour image count on through red, green and blue. Of many
    /// frames, the task that has a share of them.
    pub(crate) index: usize,
    #[command(flatten)]
    saving: Saving,
}

impl Chain {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        console.catch_signals()?;
        let folder = Folder::open(&self.folder, false)?;
        let (count, each) = (folder.chains(), folder.runs[0].chains());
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
    pub(crate) folder: PathBuf,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    cluster: Cluster,
}

impl Finish {
    /// With Slurm, a further round of the chains becomes further jobs.
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        console.catch_signals()?;
        let (is_slurm, open) = (self.cluster.is_slurm()?, || Folder::open(&self.folder, true));
        let folder = open()?;
        if !is_slurm {
            return finish(&folder, &self.saving, console);
        }
        let results = each_channel(&folder, &self.saving, console, Run::finish_round)?;
        if let Some(results) = results.into_iter().collect::<Option<Vec<Deblurred>>>() {
            return folder.write_results(&results, console);
        }
        match submit(folder, &self.saving, &self.cluster) {
            // Some sites take no jobs from their compute nodes.
            Err(error)
                if matches!(
                    error.downcast_ref(),
                    Some(Failure::Refused(_) | Failure::Absent(_))
                ) =>
            {
                console.warn(&format!("{error}; so this job runs the further rounds itself"));
                finish(&open()?, &self.saving, console)
            }
            outcome => outcome,
        }
    }
}

/// Does all that is left, and writes the results.
pub(crate) fn finish(folder: &Folder, saving: &Saving, console: &Console) -> Result<()> {
    folder.write_results(&each_channel(folder, saving, console, Run::finish)?, console)
}

/// Hands the chains' round to Slurm, and after them the summary.
pub(crate) fn submit(folder: Folder, saving: &Saving, cluster: &Cluster) -> Result<()> {
    let (out, logs) = (std::path::absolute(&folder.path)?, folder.state());
    let tasks = (0..folder.chains()).map(|index| saving.chain_command(&out, index)).collect();
    let needs: Vec<_> = folder.runs.iter().map(Run::needs).collect::<Result<_, _>>()?;
    let summary =
        [vec!["finish".into(), out.clone().into(), saving.argument()], cluster.arguments()];
    // The first task may start at once, and needs the lock.
    drop(folder);
    if cluster.submit(
        &logs,
        needs.iter().map(|needs| needs.memory).sum(),
        tasks,
        summary.concat(),
    )? {
        Folder::mark_started(&out)?;
    }
    Ok(())
}

fn each_channel<T>(
    folder: &Folder,
    saving: &Saving,
    console: &Console,
    work: fn(&Run, &Control) -> Result<T, Error>,
) -> Result<Vec<T>> {
    Folder::mark_started(&folder.path)?;
    let outcomes = folder.runs.iter().enumerate().map(|(index, run)| {
        let prefix = channel_prefix(index, folder.runs.len());
        let control = control(console, prefix, saving);
        output::announce(&run.prepare(&control)?, prefix, console);
        work(run, &control)
    });
    Ok(outcomes.collect::<Result<_, _>>()?)
}

fn control(console: &Console, prefix: &str, saving: &Saving) -> Control {
    console.control(prefix).checkpoint_every(saving.checkpoint_every)
}
