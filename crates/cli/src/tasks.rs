//! A job's tasks as Slurm's jobs, round after round.

use std::path::Path;

use anyhow::Result;
use mlwg_job::{Outcome, Work};

use crate::cluster::Cluster;
use crate::console::{Console, Saving};
use crate::slurm::{Failure, largest_array};

/// Hands the tasks in `out` to Slurm as an array, and after them the summary.
pub(crate) fn submit(mut work: Work, out: &Path, saving: &Saving, cluster: &Cluster) -> Result<()> {
    let (out, count) = (std::path::absolute(out)?, work.share_out(largest_array())?);
    let tasks = (0..count).map(|index| saving.chain_command(&out, index)).collect();
    let finish = vec!["finish".into(), out.clone().into(), saving.argument()];
    let memory = work.memory(cluster.cpus())?;
    // The first task may start at once, and needs the lock.
    drop(work);
    let summary = [finish, cluster.arguments()].concat();
    if cluster.submit(&Work::state_folder(&out), memory, tasks, summary)? {
        Work::mark_started(&out)?;
    }
    Ok(())
}

/// Gives the outcome, or else submits the further round that the chains need.
pub(crate) fn finish_round(
    out: &Path,
    saving: &Saving,
    cluster: &Cluster,
    console: &Console,
) -> Result<Option<Outcome>> {
    let (work, front) =
        (Work::open(out)?, console.front().checkpoint_every(saving.checkpoint_every));
    if let Some(outcome) = work.finish_round(&front)? {
        return Ok(Some(outcome));
    }
    let Err(error) = submit(work, out, saving, cluster) else { return Ok(None) };
    // Some sites take no jobs from their compute nodes.
    let Some(Failure::Refused(_) | Failure::Absent(_)) = error.downcast_ref() else {
        return Err(error);
    };
    console.warn(&format!("{error}; so this job runs the further rounds itself"));
    Ok(Some(Work::open(out)?.finish(&front)?))
}
