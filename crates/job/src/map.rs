//! The most probable image of one picture.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mlwg_pipeline::{Quantity, store};

use crate::error::{at, ensure};
use crate::folder::Folder;
use crate::job::in_temporary_folder;
use crate::load::{Data, Earlier, Loaded};
use crate::outcome::Channels;
use crate::output::{self, Directory, FileKind};
use crate::tiles::{Arrays, Tiles};
use crate::{Command, Front, Job, MapOutcome, Outcome, Plan, Result};

/// Finds it, and writes it to the folder or the file `out`. Tiles that an earlier try has left there
/// are not done again.
pub(crate) fn run(job: &Job, out: Option<&Path>, front: &Front) -> Result<Outcome> {
    let loaded = Loaded::new(job, job.picture(), Earlier::default(), front)?;
    let is_tiled = loaded.request.tile_side.is_some();
    let Some(out) = out else {
        return match is_tiled {
            true => {
                in_temporary_folder(|folder| set_up(folder, loaded, front)?.finish_unsaved(front))
            }
            false => solve(loaded.into(), front),
        };
    };
    if let Some(kind) = FileKind::of(out) {
        kind.check(out, &loaded.data)?;
        kind.warning(&loaded.data).into_iter().for_each(|warning| front.warn(warning));
        if is_tiled {
            return tiles_to_file(loaded, kind, out, front);
        }
        let loaded = Arc::new(loaded);
        let outcome = solve(loaded.clone(), front)?;
        return write_image(&outcome, kind, out, &loaded.data).map(|()| outcome);
    }
    output::check_folder_name(out)?;
    let stored = if is_tiled { Folder::request(out)? } else { None };
    if stored.is_none_or(|stored| stored.job.command != Command::Map) {
        let name = out.display();
        ensure!(!Folder::holds_a_run(out), "{name} already holds a run: choose another `out`");
        output::refuse_clashes(out)?;
        output::refuse_background_and_psf(out, job)?;
    }
    fill(loaded, out, front)
}

/// Finds it, and writes it to the folder `out`.
pub(crate) fn fill(loaded: Loaded, out: &Path, front: &Front) -> Result<Outcome> {
    if loaded.request.tile_side.is_some() {
        let tiles = set_up(out, loaded, front)?;
        let outcome = tiles.finish(front)?;
        return tiles.remove_state().map(|()| outcome);
    }
    let outcome = solve(loaded.into(), front)?;
    store::create_folder(out)?;
    outcome.export(front, &mut Directory(out))?;
    Ok(outcome)
}

fn set_up(folder: &Path, loaded: Loaded, front: &Front) -> Result<Tiles> {
    let tiles = Tiles::set_up(folder, loaded, true, front)?;
    tiles.announce(front).map(|()| tiles)
}

/// The tiles wait in a folder beside the file, whose name is the file's with `.tiles` added.
fn tiles_to_file(loaded: Loaded, kind: FileKind, out: &Path, front: &Front) -> Result<Outcome> {
    let folder = PathBuf::from(out).with_added_extension("tiles");
    let tiles = set_up(&folder, loaded, front)?;
    let (outcome, _) = tiles.complete(Arrays::of_image, front)?;
    write_image(&outcome, kind, out, &tiles.loaded.data)?;
    tiles.remove_state()?;
    if store::is_vacant(&folder)? {
        std::fs::remove_dir(&folder).map_err(at(&folder))?;
    }
    Ok(outcome)
}

fn write_image(outcome: &Outcome, kind: FileKind, out: &Path, data: &Data) -> Result<()> {
    let Outcome::Map(found) = outcome else { return Ok(()) };
    kind.write(out, found.channels.array(Quantity::Map)?, data)
}

/// Finds that of an untiled picture.
fn solve(loaded: Arc<Loaded>, front: &Front) -> Result<Outcome> {
    loaded.needs_untiled().check_memory()?;
    loaded.announce(front);
    Plan::announce_if_large(&loaded, front)?;
    let of_channel = |(colour, data, options)| {
        let front = front.about(colour);
        let found = mlwg_pipeline::map(data, &loaded.psf, options, &front.control())?;
        front.announce(&found.model);
        Ok(found)
    };
    let channels = Channels::in_memory(loaded.channels().map(of_channel).collect::<Result<_>>()?);
    Ok(Outcome::Map(Box::new(MapOutcome::new(loaded.request.clone(), channels, loaded))))
}
