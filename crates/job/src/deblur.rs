//! Setting up the chains of one picture.

use std::path::Path;

use mlwg_pipeline::{Needs, Run};

use crate::error::ensure;
use crate::folder::{Folder, state};
use crate::load::{Earlier, Loaded};
use crate::{Error, Front, Job, Note, Result, frames, output};

/// Sets up a new run in `out` or, with `resume`, checks that it holds this one.
pub(crate) fn set_up(job: &Job, out: &Path, resume: bool, front: &Front) -> Result<Folder> {
    let name = out.display();
    ensure!(!frames::holds_frames(out), "{name} holds a run of many frames: choose another `out`");
    let stored = if resume { Folder::request(out)? } else { None };
    let oversampling = stored.as_ref().map(|stored| stored.psf_oversampling.unwrap_or([1.0; 2]));
    let edition = stored.as_ref().map_or(job.edition, |stored| stored.job.edition);
    let job = &Job { edition, ..job.clone() };
    let loaded = Loaded::new(job, job.picture(), Earlier { shared: None, oversampling }, front)?;
    output::check_folder_name(out)?;
    check(&loaded, out, front)?;
    if resume && stored.is_none() {
        front.note(Note::NothingToResume(out.to_owned()));
    }
    let folder = Folder::set_up(out, &loaded, resume, front)?;
    loaded.announce(front);
    Ok(folder)
}

/// Refuses what can be known to fail, before anything is written.
pub(crate) fn check(loaded: &Loaded, out: &Path, front: &Front) -> Result<()> {
    let Loaded { data, psf, options, request } = loaded;
    Run::check_options(psf, &options[0])?;
    let mut needs = Needs::of(data.file.shape(), psf, &options[0]);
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
    needs.check_disk(&state(out))?;
    loaded.channels().try_for_each(|(colour, data, options)| {
        Run::check_with(data, psf, options, &front.control())
            .map_err(|error| Error::from(error).about(colour))
    })
}
