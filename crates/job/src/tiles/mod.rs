//! A picture in tiles, in its output folder.
//!
//! The state has no copy of the picture, which is read again from its file. Each finished tile goes
//! straight into the [`Arrays`] of the results, so the working disk stays small.

mod arrays;
mod choice;
mod each;
mod stored;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mlwg_pipeline::tiles::{self, TileResult, Tiling};

pub(crate) use self::arrays::Arrays;
pub(crate) use self::choice::{carried_on, is_large, side};
pub use self::each::run_tile;
pub(crate) use self::each::worker_count;
use self::stored::Stored;
pub(crate) use self::stored::holds_tiles;
use crate::error::{at, ensure};
use crate::folder::{Folder, state};
use crate::load::{Earlier, Loaded};
use crate::outcome::{Channels, DataSource};
use crate::remarks::colour;
use crate::request::Request;
use crate::{
    Command, DeblurOutcome, Front, Input, MapOutcome, Note, Outcome, Plan, Result, Sources,
    Warning, plan,
};

/// Tiles that are set up.
pub(crate) struct Tiles {
    pub(crate) folder: Folder,
    pub(crate) loaded: Arc<Loaded>,
    stored: Stored,
}

impl Tiles {
    /// Sets up new tiles or, with `resume`, checks that `out` holds these.
    pub(crate) fn set_up(out: &Path, loaded: Loaded, resume: bool, front: &Front) -> Result<Self> {
        let frame = |channel| loaded.frame(channel, &loaded.options);
        (0..loaded.options.len()).try_for_each(|channel| frame(channel).check())?;
        Plan::quick(&loaded).check(out, front)?;
        if holds_tiles(out) {
            // Tiles of a newer format are refused here, before anything is written.
            Stored::load(out)?;
        }
        let (folder, _) =
            Folder::set_up(out, &loaded, resume, |channel, path| Ok(frame(channel).set_up(path)?))?;
        let stored = Stored::new(
            std::env::current_dir().map_err(at("."))?.join(&loaded.request.job.directory),
        );
        stored.save(out)?;
        Ok(Self { folder, loaded: Arc::new(loaded), stored })
    }

    /// Reads the picture of a folder again.
    pub(crate) fn open(folder: Folder) -> Result<Self> {
        let (stored, request) = (Stored::load(&folder.path)?, folder.request.clone());
        let mut job = request.job.clone();
        ensure!(
            !job.inputs.iter().chain([&job.psf]).any(Input::stands_for_array),
            "tiles keep no copy of an array: repeat the call that began this run, with its `resume`"
        );
        job.directory = stored.directory.clone().into();
        job.settings.tile = request.tile_side.map(crate::Tile::Side);
        job.psf = request.psf_fitted.as_ref().map_or(job.psf, Into::into);
        let loaded =
            Loaded::new(&job, job.picture(), Earlier::of_run(&request, &job), &Front::new())?;
        request.check_same(&loaded.request)?;
        Ok(Self { folder, loaded: Arc::new(Loaded { request, ..loaded }), stored })
    }

    /// Tells what was read, and what to expect unless the work has begun.
    pub(crate) fn announce(&self, front: &Front) -> Result<()> {
        self.loaded.announce(front);
        if !Folder::is_started(&self.folder.path) {
            front.note(Note::Plan(Plan::new(&self.loaded, 1, front)?));
        }
        Ok(())
    }

    /// Gives each tile of each channel a task. If they are more than `most`, each task gets several.
    pub(crate) fn share_out(&mut self, most: usize) -> Result<usize> {
        let tiles = Plan::quick(&self.loaded).tiles * self.loaded.options.len();
        self.stored.shares = tiles.min(most.max(1));
        self.stored.save(&self.folder.path).map(|()| self.stored.shares)
    }

    /// The memory of one task.
    pub(crate) fn memory(&self) -> u64 {
        plan::most_memory_of_a_task(&self.loaded)
    }

    /// Does one task's tiles. Each keeps its images in its own file, since a shared file system may not
    /// let several machines write to one.
    pub(crate) fn do_share(&self, share: usize, front: &Front) -> Result<()> {
        let shares = self.stored.shares.max(1);
        ensure!(share < shares, "there is no task {share}: the last is {}", shares - 1);
        self.with_tilings(front, |tilings, _| {
            let mut left = Vec::new();
            for place @ (channel, tile) in each::places(tilings).skip(share).step_by(shares) {
                left.extend(tilings[channel].load(tile)?.is_none().then_some(place));
            }
            let save =
                |(channel, tile): each::TileId, found| Ok(tilings[channel].save(tile, &found)?);
            each::run(tilings, &left, 1, save, front)
        })
    }

    /// Does all that is left, and writes the results.
    pub(crate) fn finish(&self, front: &Front) -> Result<Outcome> {
        let (outcome, written) = self.complete(Arrays::of_results, front)?;
        self.folder.publish(&outcome, &written, front).map(|()| outcome)
    }

    /// Does all that is left, in a folder that is going to be deleted.
    pub(crate) fn finish_unsaved(&mut self, front: &Front) -> Result<Outcome> {
        self.folder.can_resume = false;
        let (outcome, _) = self.complete(Arrays::of_results, front)?;
        outcome.announce(front);
        Ok(outcome)
    }

    /// Does the tiles that the arrays lack, and joins all. It also gives the files that are results.
    pub(crate) fn complete(
        &self,
        open_arrays: fn(&Folder, &Loaded) -> Result<Arrays>,
        front: &Front,
    ) -> Result<(Outcome, Vec<PathBuf>)> {
        self.with_tilings(front, |tilings, request| {
            let arrays = open_arrays(&self.folder, &self.loaded)?;
            let write = |(channel, tile): each::TileId, found: TileResult| -> Result<()> {
                let checksum = arrays.write(channel, &tilings[channel].core(tile), &found)?;
                Ok(tilings[channel].save(tile, &found.written(checksum))?)
            };
            let mut left = Vec::new();
            for place @ (channel, tile) in each::places(tilings) {
                front.go_on()?;
                let checksum = || arrays.checksum(channel, &tilings[channel].core(tile));
                match tilings[channel].load(tile)? {
                    Some(found) if found.checksum().is_none() => write(place, found)?,
                    Some(found) if found.checksum() == Some(checksum()?) => {}
                    _ => left.push(place),
                }
            }
            let frame = self.loaded.frame(0, &self.loaded.options);
            let workers = each::worker_count(&frame.quick_forecast());
            each::run(tilings, &left, workers, write, front)?;
            arrays.sync()?;
            let written = arrays.results();
            Ok((self.join(tilings, request, arrays, front)?, written))
        })
    }

    fn join(
        &self,
        tilings: &[Tiling],
        request: Request,
        arrays: Arrays,
        front: &Front,
    ) -> Result<Outcome> {
        let outcome = if request.job.command == Command::Map {
            let joined = tilings.iter().map(|tiling| Ok(tiling.join_map()?));
            let channels = Channels::in_files(joined.collect::<Result<_>>()?, arrays);
            Outcome::Map(Box::new(MapOutcome::new(request, channels, self.loaded.clone())))
        } else {
            let joined = tilings.iter().map(|tiling| Ok(tiling.join_posterior()?));
            let channels = Channels::in_files(joined.collect::<Result<_>>()?, arrays);
            let origin = DataSource::Tiles(self.loaded.clone());
            Outcome::Deblur(Box::new(DeblurOutcome::new(request, origin, channels, &self.folder)?))
        };
        let channels = tilings.iter().zip(outcome.models()).zip(outcome.tiles());
        for (index, ((tiling, model), tiles)) in channels.enumerate() {
            let front = front.about(colour(index, tilings.len()));
            front.announce_beyond(tiling.model(), model);
            let is_map = matches!(outcome, Outcome::Map(_));
            front.note(Note::Seams {
                halo: tiles.halo,
                step: tiles.seams.step,
                worst_step: tiles.seams.worst_step,
                is_map,
            });
        }
        Ok(outcome)
    }

    /// Finds each channel's model, and the sources if they are `auto`, unless that is done. `work` gets
    /// the request with those sources.
    fn with_tilings<T>(
        &self,
        front: &Front,
        work: impl FnOnce(&[Tiling], Request) -> Result<T>,
    ) -> Result<T> {
        Folder::mark_started(&self.folder.path)?;
        let (mut request, mut options) = (self.loaded.request.clone(), self.loaded.options.clone());
        let tilings = self.tilings(&self.loaded.options, front)?;
        for (index, tiling) in tilings.iter().enumerate() {
            front.about(colour(index, tilings.len())).announce(tiling.model());
        }
        let Some(listed) = request
            .sources
            .as_mut()
            .filter(|_| matches!(request.job.settings.sources, Some(Sources::Auto)))
        else {
            return work(&tilings, request);
        };
        let places = tiles::find_sources(&tilings, &front.control())?;
        listed.name(places.len());
        if places.is_empty() {
            front.warn(Warning::NoSources);
            request.warnings.push(Warning::NoSources);
        }
        options.iter_mut().for_each(|own| *own = own.clone().sources(places.clone()));
        work(&self.tilings(&options, front)?, request)
    }

    fn tilings<'a>(
        &'a self,
        options: &'a [mlwg_pipeline::Options],
        front: &Front,
    ) -> Result<Vec<Tiling<'a>>> {
        let open = |index| {
            let (frame, colour) = (self.loaded.frame(index, options), colour(index, options.len()));
            Tiling::open(&self.folder.channel(index), frame, &front.about(colour).control())
                .map_err(|error| crate::Error::from(error).about(colour))
        };
        (0..options.len()).map(open).collect()
    }

    /// Deletes the state, once the results are whole and there is nothing to carry on.
    pub(crate) fn remove_state(self) -> Result<()> {
        let state = state(&self.folder.path);
        drop(self);
        std::fs::remove_dir_all(&state).map_err(at(&state))
    }
}
