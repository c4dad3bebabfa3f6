//! A z-stack as one volume: from its file to its results.

mod companions;
mod file;
mod load;
mod psf;
mod simulate;
mod work;

use std::path::Path;

pub(crate) use self::file::StackFile;
pub(crate) use self::load::{LoadedVolume, VolumeInfo};
pub(crate) use self::psf::{BEADS, asks_for_beads, write_psf};
pub(crate) use self::simulate::simulate;
pub(crate) use self::work::{VolumeWork, holds_a_volume};
use crate::error::refuse;
use crate::job::in_temporary_folder;
use crate::output::{self, FileKind, VolumeLike};
use crate::{Curve, Front, Job, Mosaic, Note, Outcome, Plan, Quantity, Result, Settings, frames};

/// Refuses the settings that only a flat picture takes.
pub(crate) fn check(settings: &Settings) -> Result<()> {
    let of_pictures = [
        ("psf_grid", settings.psf_grid.is_some()),
        ("mosaic", settings.mosaic.is_some_and(|pattern| pattern != Mosaic::None)),
        ("transfer=srgb", settings.transfer == Some(Curve::Srgb)),
        ("colour", settings.colour.is_some()),
        ("shared_model", settings.shared_model),
        ("keep_draws", settings.keep_draws),
    ];
    match of_pictures.into_iter().find(|(_, is_set)| *is_set) {
        Some((name, _)) => refuse!("`{name}` is for flat pictures, and cannot go with `volume`"),
        None => Ok(()),
    }
}

/// Sets up the chains of a job without frames in `out` or, with `resume`, checks that it holds them.
pub(crate) fn set_up(job: &Job, out: &Path, resume: bool, front: &Front) -> Result<VolumeWork> {
    output::check_folder_name(out)?;
    let loaded = LoadedVolume::new(job, job.picture())?;
    if resume && !holds_a_volume(out) {
        front.note(Note::NothingToResume(out.to_owned()));
    }
    VolumeWork::set_up(out, loaded, resume, front)
}

/// Finds the MAP of a job without frames, and writes it to the folder or the file `out`.
pub(crate) fn run_map(job: &Job, out: Option<&Path>, front: &Front) -> Result<Outcome> {
    let file = out.and_then(|out| Some((FileKind::of(out)?, out)));
    if let (Some(out), None) = (out, file) {
        return set_up(job, out, holds_a_volume(out), front)?.finish(front);
    }
    file.map(|(kind, out)| VolumeLike::check_file(kind, out)).transpose()?;
    let outcome =
        in_temporary_folder(|folder| set_up(job, folder, false, front)?.finish_unsaved(front))?;
    if let (Some((kind, out)), Outcome::Volume(found)) = (file, &outcome) {
        found
            .image(Quantity::Map)
            .map(|map| found.info.like.write_file(map.view(), kind, out))
            .transpose()?;
    }
    Ok(outcome)
}

/// What the job's frames take, by the first of them.
pub(crate) fn plan(job: &Job, front: &Front) -> Result<Plan> {
    let (first, count) = frames::first_and_count(job)?;
    let loaded = LoadedVolume::new(job, first)?;
    loaded.info.announce(front);
    Ok(loaded.plan(count, rayon::current_num_threads()))
}
