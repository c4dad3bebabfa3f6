//! Whether a picture is tiled, and in what.

use std::path::Path;

use mlwg_pipeline::tiles::automatic_side;

use super::stored::Stored;
use crate::error::ensure;
use crate::request::Request;
use crate::{Boundary, Command, Input, Job, Method, Result, Sources, Tile};

/// `tile=auto` leaves a picture of up to this many pixels whole.
const MOST_WHOLE_PIXELS: usize = 1024 * 1024;

/// Whether a picture of this shape is a whole frame, which gets tiles and a plan by default.
pub(crate) fn is_large((rows, columns): (usize, usize)) -> bool {
    rows * columns > MOST_WHOLE_PIXELS
}

/// The side of the cores for a picture of this shape, if it is to be tiled.
pub(crate) fn side(job: &Job, shape: (usize, usize)) -> Option<usize> {
    let settings = &job.settings;
    let can_tile = settings.boundary != Boundary::Zero && !settings.keep_draws;
    let is_wanted = match settings.tile {
        _ if job.command == Command::Simulate => false,
        Some(Tile::Side(side)) => return Some(side),
        Some(Tile::Off) => false,
        Some(Tile::Auto) => true,
        // The paper's samplers are chosen to get the paper's posterior.
        None => settings.sampler.is_none_or(|sampler| sampler == Method::Hmc),
    };
    (is_wanted && can_tile && is_large(shape))
        .then(|| automatic_side(shape, job.goal(), &settings.options()))
}

/// `job` as it carries on the run in `out`, whose request is `stored`. It keeps its tiles, or stays whole.
///
/// Tiles hold no copy of their regions and sources, so those are read again unless others are given.
pub(crate) fn carried_on(job: &Job, out: &Path, stored: &Request) -> Result<Job> {
    let mut job = Job { edition: stored.job.edition, ..job.clone() };
    let (was, now) = (stored.job.settings.clone(), &mut job.settings);
    if matches!(now.tile, None | Some(Tile::Auto)) {
        now.tile = stored.tile_side.map(Tile::Side).or(Some(Tile::Off));
    }
    if !super::holds_tiles(out) {
        return Ok(job);
    }
    let directory = Stored::load(out)?.directory;
    let again = |input: Input, name: &str| {
        ensure!(!input.stands_for_array(), "tiles keep no copy of an array: give `{name}` again");
        Ok(Input::from(&Path::new(&directory).join(input.name)))
    };
    if now.regions.is_none() {
        now.regions = was.regions.map(|input| again(input, "regions")).transpose()?;
        now.regions_plane = was.regions_plane;
    }
    if now.sources.is_none() {
        now.aperture = was.aperture;
        now.sources = match was.sources {
            Some(Sources::Table(input)) => Some(Sources::Table(again(input, "sources")?)),
            other => other,
        };
    }
    Ok(job)
}
