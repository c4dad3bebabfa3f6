//! A job that is set up in a folder: to finish here, or to share out as the tasks of a scheduler.

use std::path::{Path, PathBuf};

use crate::chains::Chains;
use crate::folder::{Folder, state};
use crate::frames::{self, Batch};
use crate::tiles::{self, Tiles};
use crate::volume::{self, VolumeWork};
use crate::{Front, Outcome, Result};

/// A folder that is set up. No other job can work in it until this is dropped.
pub struct Work(Kind);

enum Kind {
    Chains(Box<Chains>),
    Tiles(Box<Tiles>),
    Frames(Box<Batch>),
    Volume(Box<VolumeWork>),
}

impl Work {
    /// Opens the output folder of a job, to finish it.
    ///
    /// # Errors
    /// If it holds none, is damaged, or another process works in it.
    pub fn open(out: &Path) -> Result<Self> {
        Self::open_as(out, true)
    }

    /// Does one of the [tasks](Work::share_out) in `out`. Other processes may do the others meanwhile.
    ///
    /// # Errors
    /// As [`Work::open`] and [`Work::finish`], or if there is no such task.
    pub fn run_task(out: &Path, task: usize, front: &Front) -> Result<()> {
        match Self::open_as(out, false)?.0 {
            Kind::Chains(chains) => chains.run_chain(task, front),
            Kind::Tiles(tiles) => tiles.do_share(task, front),
            Kind::Frames(batch) => batch.do_share(task, front),
            Kind::Volume(volume) => volume.do_share(task, front),
        }
    }

    /// Does all that is left, and writes the results.
    ///
    /// # Errors
    /// If memory or disk is short, a file is damaged, or `front` stops it. A frame that fails is no
    /// error: the outcome names it.
    pub fn finish(&self, front: &Front) -> Result<Outcome> {
        match &self.0 {
            Kind::Chains(chains) => chains.finish(front),
            Kind::Tiles(tiles) => tiles.finish(front),
            Kind::Frames(batch) => batch.finish(front),
            Kind::Volume(volume) => volume.finish(front),
        }
    }

    /// As [`Work::finish`], but gives nothing if the chains need a further round, which can then be
    /// shared out again.
    ///
    /// # Errors
    /// As [`Work::finish`].
    pub fn finish_round(&self, front: &Front) -> Result<Option<Outcome>> {
        match &self.0 {
            Kind::Chains(chains) => chains.finish_round(front),
            Kind::Tiles(_) | Kind::Frames(_) | Kind::Volume(_) => self.finish(front).map(Some),
        }
    }

    /// Divides the work into tasks, and gives their number: a task for each chain, or a share of the
    /// tiles or the frames for each of at most `most` tasks.
    ///
    /// # Errors
    /// If the folder cannot be written.
    pub fn share_out(&mut self, most: usize) -> Result<usize> {
        match &mut self.0 {
            Kind::Chains(chains) => Ok(chains.count()),
            Kind::Tiles(tiles) => tiles.share_out(most),
            Kind::Frames(batch) => batch.share_out(most),
            Kind::Volume(volume) => volume.share_out(most),
        }
    }

    /// The bytes of memory that a task or the finish takes on this many threads.
    ///
    /// # Errors
    /// If the folder is damaged.
    pub fn memory(&self, threads: usize) -> Result<u64> {
        match &self.0 {
            Kind::Chains(chains) => chains.memory(),
            Kind::Tiles(tiles) => Ok(tiles.memory()),
            Kind::Frames(batch) => Ok(batch.memory(threads)),
            Kind::Volume(volume) => Ok(volume.memory(threads)),
        }
    }

    /// The folder inside `out` that holds the run's state, where a scheduler's logs may go too.
    pub fn state_folder(out: &Path) -> PathBuf {
        state(out)
    }

    /// Records that tasks have been handed out, so that `out` is only carried on with `resume`.
    ///
    /// # Errors
    /// If the folder cannot be written.
    pub fn mark_started(out: &Path) -> Result<()> {
        Folder::mark_started(out)
    }

    /// Whether `out` holds chains that a stop has to save. Tiles and set-up have nothing to save, so a
    /// process may end at any moment of them.
    pub fn has_chains_to_save(out: &Path) -> bool {
        frames::holds_untiled_frames(out) || (Folder::is_started(out) && !tiles::holds_tiles(out))
    }

    /// Finishes in a folder that nobody is going to look into.
    pub(crate) fn finish_unsaved(self, front: &Front) -> Result<Outcome> {
        match self.0 {
            Kind::Chains(chains) => chains.finish_unsaved(front),
            Kind::Tiles(mut tiles) => tiles.finish_unsaved(front),
            Kind::Volume(volume) => volume.finish_unsaved(front),
            Kind::Frames(batch) => batch.finish(front),
        }
    }

    fn open_as(out: &Path, alone: bool) -> Result<Self> {
        if frames::holds_frames(out) {
            return Batch::open(out, alone).map(Self::from);
        }
        if volume::holds_a_volume(out) {
            return VolumeWork::open(out, alone).map(Self::from);
        }
        let folder = Folder::open(out, alone)?;
        match folder.request.tile_side {
            Some(_) => Tiles::open(folder).map(Self::from),
            None => Chains::open(folder).map(Self::from),
        }
    }
}

impl From<Chains> for Work {
    fn from(chains: Chains) -> Self {
        Self(Kind::Chains(Box::new(chains)))
    }
}

impl From<Tiles> for Work {
    fn from(tiles: Tiles) -> Self {
        Self(Kind::Tiles(Box::new(tiles)))
    }
}

impl From<Batch> for Work {
    fn from(batch: Batch) -> Self {
        Self(Kind::Frames(Box::new(batch)))
    }
}

impl From<VolumeWork> for Work {
    fn from(volume: VolumeWork) -> Self {
        Self(Kind::Volume(Box::new(volume)))
    }
}
