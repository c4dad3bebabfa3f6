//! Setting up the posterior of one picture: as chains on all of it, or in tiles.

use std::path::Path;

use mlwg_pipeline::Run;

use crate::chains::Chains;
use crate::error::ensure;
use crate::folder::{Folder, state};
use crate::load::{Earlier, Loaded};
use crate::tiles::{self, Tiles};
use crate::{Error, Front, Job, Note, Plan, Result, Work, frames, output};

/// Sets up a new run in `out` or, with `resume`, checks that it holds this one.
pub(crate) fn set_up(job: &Job, out: &Path, resume: bool, front: &Front) -> Result<Work> {
    let name = out.display();
    ensure!(!frames::holds_frames(out), "{name} holds a run of many frames: choose another `out`");
    let stored = if resume { Folder::request(out)? } else { None };
    let job =
        &stored.as_ref().map_or(Ok(job.clone()), |stored| tiles::carried_on(job, out, stored))?;
    let earlier = stored.as_ref().map(|stored| Earlier::of_run(stored, job)).unwrap_or_default();
    let loaded = Loaded::new(job, job.picture(), earlier, front)?;
    output::check_folder_name(out)?;
    if loaded.request.tile_side.is_none() {
        check(&loaded, out, front)?;
    }
    if resume && stored.is_none() {
        front.note(Note::NothingToResume(out.to_owned()));
    }
    if loaded.request.tile_side.is_some() {
        let tiles = Tiles::set_up(out, loaded, resume, front)?;
        return tiles.announce(front).map(|()| tiles.into());
    }
    let chains = Chains::set_up(out, &loaded, resume, front)?;
    loaded.announce(front);
    if stored.is_none() {
        Plan::announce_if_large(&loaded, front)?;
    }
    Ok(chains.into())
}

/// Refuses what can be known to fail in an untiled run, before anything is written.
pub(crate) fn check(loaded: &Loaded, out: &Path, front: &Front) -> Result<()> {
    let Loaded { data, psf, options, request, .. } = loaded;
    Run::check_options(psf, &options[0])?;
    let mut needs = loaded.needs_untiled();
    if !front.shares_out {
        needs.check_memory()?;
    }
    // Channels take turns, unless they are shared out or their draws stay.
    let keep_draws = request.job.settings.keep_draws;
    let at_once = if front.shares_out || keep_draws { data.channels.len() } else { 1 };
    needs.disk = needs.disk.saturating_mul(at_once as u64);
    if keep_draws {
        needs = needs.with_exported_draws(&data.channels, psf, &options[0]);
    }
    front.check_disk(needs, &state(out))?;
    loaded.channels().try_for_each(|(colour, data, options)| {
        Run::check_with(data, psf, options, &front.control())
            .map_err(|error| Error::from(error).about(colour))
    })
}
