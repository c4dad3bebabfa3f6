//! Doing tiles: here, or through a front's executor.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use mlwg_pipeline::tiles::{Forecast, Task, TileResult, Tiling};
use mlwg_pipeline::{Needs, Stage};

use crate::remarks::colour;
use crate::{Error, Front, Result, workers};

/// An executor has up to this many tiles at a time. Each waits there as a few megabytes.
const MOST_HANDED_OUT: usize = 128;
/// A finished tile counts this many steps of progress, and one whose first round has ended this many.
const STEPS_OF_A_TILE: u64 = 100;
const STEPS_OF_A_ROUND: u64 = 80;

/// A channel, and the number of one of its tiles.
pub(super) type TileId = (usize, usize);

pub(super) fn places(tilings: &[Tiling]) -> impl Iterator<Item = TileId> {
    let of_channel =
        |(channel, tiling): (usize, &Tiling)| (0..tiling.count()).map(move |tile| (channel, tile));
    tilings.iter().enumerate().flat_map(of_channel)
}

/// The number of tiles to work on at once: enough to give each chain a thread, while half of the free
/// memory is left.
pub(crate) fn worker_count(forecast: &Forecast) -> usize {
    let fits = |&workers: &usize| {
        Needs::new(0, forecast.most_tile_memory.saturating_mul(2 * workers as u64))
            .check_memory()
            .is_ok()
    };
    (2..=rayon::current_num_threads().div_ceil(forecast.chains.max(1)))
        .rev()
        .find(fits)
        .unwrap_or(1)
}

/// Does the tiles that are `left`, and hands each to `keep`. This many `workers` do so unless the front
/// has an executor.
pub(super) fn run(
    tilings: &[Tiling],
    left: &[TileId],
    workers: usize,
    keep: impl Fn(TileId, TileResult) -> Result<()> + Sync,
    front: &Front,
) -> Result<()> {
    let bar = Arc::new(Bar::new(left.len(), front));
    let do_tile = |&place @ (channel, tile): &TileId| {
        front.go_on()?;
        let (task, core) = (tilings[channel].task(tile), tilings[channel].core(tile));
        let found = match &front.executor {
            Some(executor) => {
                let bytes = task.to_bytes();
                drop(task);
                executor(bytes).and_then(|answer| Ok(Task::read_answer(&answer)?))
            }
            None => {
                let bar = bar.clone();
                let control = front.silent_control().on_progress(move |progress| {
                    if matches!(progress.stage, Stage::Warmup | Stage::Sampling) {
                        bar.advance(
                            place,
                            STEPS_OF_A_ROUND * progress.done / progress.total.max(1),
                        );
                    }
                });
                task.run(&control).map_err(Error::from)
            }
        };
        let name = format!("the tile from row {}, column {}", core.rows.start, core.columns.start);
        keep(
            place,
            found.map_err(|error| error.about(name).about(colour(channel, tilings.len())))?,
        )?;
        bar.advance(place, STEPS_OF_A_TILE);
        Ok(())
    };
    match front.executor {
        Some(_) => workers::side_by_side(left, MOST_HANDED_OUT, |_, place| do_tile(place)),
        None => workers::share_threads(left, workers, do_tile),
    }
}

/// Does a tile that an [executor](Front::executor) was given, in any process, and gives the answer.
///
/// # Errors
/// If the bytes are no tile of this release, its data are refused, or `front` stops it.
pub fn run_tile(tile: &[u8], front: &Front) -> Result<Vec<u8>> {
    Ok(Task::run_sent(tile, &front.control())?)
}

/// The progress of all tiles together.
struct Bar {
    count: usize,
    /// The steps of each tile that has begun.
    steps: Mutex<BTreeMap<TileId, u64>>,
    meter: Box<dyn Fn(&'static str, String, u64, u64) + Send + Sync>,
}

impl Bar {
    fn new(count: usize, front: &Front) -> Self {
        let bar = Self { count, steps: Mutex::default(), meter: Box::new(front.meter()) };
        if count > 0 {
            bar.show(&BTreeMap::new());
        }
        bar
    }

    fn advance(&self, place: TileId, to: u64) {
        let mut steps = self.steps.lock().unwrap_or_else(PoisonError::into_inner);
        if steps.get(&place).is_none_or(|&done| to > done) {
            steps.insert(place, to);
            self.show(&steps);
        }
    }

    fn show(&self, steps: &BTreeMap<TileId, u64>) {
        let finished = steps.values().filter(|&&done| done == STEPS_OF_A_TILE).count();
        let task = format!("{finished} of {} tiles", self.count);
        (self.meter)("tiles", task, steps.values().sum(), STEPS_OF_A_TILE * self.count as u64);
    }
}
