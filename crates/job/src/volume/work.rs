//! The tiles of one z-stack in their output folder. Its `state` has the job as `stack.json`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use mlwg_pipeline::store::{self, Lock};
use mlwg_pipeline::volume::VolumeRun;
use serde::{Deserialize, Serialize};

use super::LoadedVolume;
use crate::error::{at, ensure, refuse};
use crate::folder::{self, Folder, lock, occupied, refuse_used, state};
use crate::{
    Command, Error, Front, Job, Note, Outcome, Result, VolumeOutcome, Warning, output, workers,
};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    format_version: u32,
    job: Job,
    /// The working directory in which the job was last given.
    directory: OsString,
    /// A scheduler's task `k` has the tiles `k`, `k + shares`, and so on.
    shares: usize,
}

/// A z-stack that is set up, in a folder that no process outside this run is working in.
pub(crate) struct VolumeWork {
    out: PathBuf,
    stored: Stored,
    loaded: LoadedVolume,
    run: VolumeRun,
    /// Whether its state is kept, so that the verdict may advise to resume it.
    pub(crate) can_resume: bool,
    _lock: Lock,
}

pub(crate) fn holds_a_volume(out: &Path) -> bool {
    path(out).exists()
}

fn path(out: &Path) -> PathBuf {
    state(out).join("stack.json")
}

impl VolumeWork {
    /// Sets up a new run or, with `resume`, checks that `out` holds this one.
    pub(crate) fn set_up(
        out: &Path,
        loaded: LoadedVolume,
        resume: bool,
        front: &Front,
    ) -> Result<Self> {
        let (job, plan) = (&loaded.info.job, loaded.plan(1, rayon::current_num_threads()));
        if !holds_a_volume(out) {
            refuse_used(out)?;
            output::refuse_background_and_psf(out, job)?;
            output::refuse_any(out, job.settings.regions.as_ref().map(|_| output::REGIONS))?;
        }
        folder::check_table_of_sources(out, job)?;
        plan.check(out, front)?;
        store::create_folder(&state(out))?;
        let lock = lock(out, true)?;
        if !resume && Folder::is_started(out) {
            return Err(occupied(out));
        }
        if let Some(Stored { job: Job { settings: was, .. }, .. }) =
            store::read_json(&path(out), VERSION)?
        {
            // Their tables would stay beside results that they no longer belong to.
            let dropped = [
                ("regions", was.regions.is_some() && job.settings.regions.is_none()),
                ("sources", was.sources.is_some() && job.settings.sources.is_none()),
            ];
            if let Some((name, _)) = dropped.into_iter().find(|(_, is_dropped)| *is_dropped) {
                return Err(Error::changed(format!("`{name}` is now left out")));
            }
        }
        let run =
            VolumeRun::open(&state(out), loaded.volume.clone()).map_err(|error| match error {
                mlwg_pipeline::Error::Changed(_) if !resume => occupied(out),
                other => other.into(),
            })?;
        let directory = std::env::current_dir().map_err(at("."))?.into();
        let stored = Stored { format_version: VERSION, job: job.clone(), directory, shares: 1 };
        store::write_json(&path(out), &stored)?;
        loaded.info.announce(front);
        if plan.tiles > 1 {
            front.note(Note::Plan(plan));
        }
        if front.executor.is_some() {
            front.warn(Warning::Text(
                "the executor is not used, since it takes only the tiles of flat images".to_owned(),
            ));
        }
        Ok(Self { out: out.to_owned(), stored, loaded, run, can_resume: true, _lock: lock })
    }

    /// Opens a folder as it stands: `alone`, or beside others that do their shares. It reads the inputs again.
    pub(crate) fn open(out: &Path, alone: bool) -> Result<Self> {
        let lock = lock(out, alone)?;
        let Some(stored) = store::read_json::<Stored>(&path(out), VERSION)? else {
            refuse!("{} holds no volume", out.display())
        };
        let job = Job { directory: stored.directory.clone().into(), ..stored.job.clone() };
        ensure!(
            job.inputs.len() == 1,
            "{} is damaged: restore it, or start in a new folder",
            path(out).display()
        );
        ensure!(
            !job.inputs[0].stands_for_array(),
            "{} was set up with an array: give the same call again, with `resume=true`",
            out.display()
        );
        let loaded = LoadedVolume::new(&job, job.picture())?;
        let run = VolumeRun::open(&state(out), loaded.volume.clone())?;
        Ok(Self { out: out.to_owned(), stored, loaded, run, can_resume: true, _lock: lock })
    }

    /// Gives each tile a task. If they are more than `most`, each task gets several.
    pub(crate) fn share_out(&mut self, most: usize) -> Result<usize> {
        // The stack's model is found here once, and not by every task.
        self.run.model(&Front::new().control())?;
        self.stored.shares = self.loaded.volume.tiles().min(most.max(1));
        store::write_json(&path(&self.out), &self.stored)?;
        Ok(self.stored.shares)
    }

    /// The memory of one task on this many threads.
    pub(crate) fn memory(&self, threads: usize) -> u64 {
        self.loaded.plan(1, threads).memory
    }

    pub(crate) fn do_share(&self, share: usize, front: &Front) -> Result<()> {
        let shares = self.stored.shares.max(1);
        ensure!(share < shares, "there is no task {share}: the last is {}", shares - 1);
        self.do_tiles(&Vec::from_iter((share..self.loaded.volume.tiles()).step_by(shares)), front)
    }

    /// Does all that is left, and writes the results. A MAP leaves no state.
    pub(crate) fn finish(&self, front: &Front) -> Result<Outcome> {
        let (outcome, job) = (self.outcome(self.can_resume, front)?, &self.stored.job);
        folder::publish(&self.out, (job, job.settings.sources.is_some()), &outcome, &[], front)?;
        if job.command == Command::Map {
            std::fs::remove_dir_all(state(&self.out)).map_err(at(&self.out))?;
        }
        Ok(outcome)
    }

    /// Does all that is left, in a folder that is going to be deleted.
    pub(crate) fn finish_unsaved(&self, front: &Front) -> Result<Outcome> {
        self.outcome(false, front).inspect(|outcome| outcome.announce(front))
    }

    fn outcome(&self, can_resume: bool, front: &Front) -> Result<Outcome> {
        self.do_tiles(&Vec::from_iter(0..self.loaded.volume.tiles()), front)?;
        let result = self.run.join(&front.control())?;
        Ok(Outcome::Volume(Box::new(VolumeOutcome::new(
            self.loaded.info.clone(),
            result,
            can_resume,
        ))))
    }

    fn do_tiles(&self, tiles: &[usize], front: &Front) -> Result<()> {
        Folder::mark_started(&self.out)?;
        self.run.model(&front.control())?;
        let count = self.loaded.volume.tiles();
        workers::share_threads(
            tiles,
            self.loaded.tiles_at_once(rayon::current_num_threads()),
            |&tile| {
                let subject =
                    if count > 1 { format!("tile {} of {count}", tile + 1) } else { String::new() };
                Ok(self.run.do_tile(tile, &front.about(&subject).control())?)
            },
        )
    }
}
