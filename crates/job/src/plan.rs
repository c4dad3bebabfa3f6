//! The time, memory and disk that a job is expected to take.

use std::fmt::{self, Display};
use std::path::Path;
use std::time::Duration;

use mlwg_formats::Image;
use mlwg_pipeline::tiles::{Forecast, Frame};
use mlwg_pipeline::{Needs, Run};

use crate::load::Loaded;
use crate::output::native_ending;
use crate::remarks::{in_bytes, in_time};
use crate::{Command, Front, Note, Result, tiles};

/// The program itself, with its threads and buffers.
pub(crate) const PROGRAM_MEMORY: u64 = 50_000_000;
/// Writing the results and drawing their pictures holds this many copies of an array at a time.
const ARRAYS_WHILE_WRITING: u64 = 2;
/// The bytes of a value in a result array, and in the same as TIFF or FITS.
const ARRAY_BYTES: u64 = 8;
const NATIVE_BYTES: u64 = 4;
/// What the pictures and the report's values add to that, as a mean over the arrays.
const REPORT_BYTES: u64 = 2;

/// What a job is expected to take on this machine.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The number of pictures.
    pub frames: usize,
    /// The number of tiles of each channel of one, or 0 if it is not tiled.
    pub tiles: usize,
    /// The side of their cores.
    pub tile_side: Option<usize>,
    /// The wall time, judged by trials on a few small patches. Chains that mix slowly somewhere else
    /// take longer. There is none if no trial has ended within a few seconds, nor for a volume.
    pub time: Option<Duration>,
    /// The peak of resident memory, in bytes.
    pub memory: u64,
    /// The peak in the output folder with the results, in bytes.
    pub disk: u64,
}

impl Plan {
    /// That of this many `frames` like the one that is `loaded`. The trials take a few seconds.
    pub(crate) fn new(loaded: &Loaded, frames: usize, front: &Front) -> Result<Self> {
        let frame = middle_channel(loaded);
        match loaded.request.tile_side {
            Some(_) => frame.check()?,
            None if loaded.request.job.command == Command::Deblur => {
                Run::check_options(frame.psf, frame.options)?
            }
            None => {}
        }
        Ok(Self::of(loaded, frames, frame.forecast(&front.control())?))
    }

    /// Tells that of an untiled picture, if it is so large that the user will have to wait.
    pub(crate) fn announce_if_large(loaded: &Loaded, front: &Front) -> Result<()> {
        if tiles::is_large(loaded.data.shape()) {
            front.note(Note::Plan(Self::new(loaded, 1, front)?));
        }
        Ok(())
    }

    /// That of one picture, without trials and so without a time.
    pub(crate) fn quick(loaded: &Loaded) -> Self {
        Self::of(loaded, 1, middle_channel(loaded).quick_forecast())
    }

    /// Refuses a picture for which the disk of `out` or, if it is worked on here, the memory is too small.
    pub(crate) fn check(&self, out: &Path, front: &Front) -> Result<()> {
        let needs = Needs::new(self.disk, self.memory);
        if !front.shares_out {
            needs.check_memory()?;
        }
        front.check_disk(needs, out)
    }

    fn of(loaded: &Loaded, frames: usize, forecast: Forecast) -> Self {
        let (frame, channels) = (middle_channel(loaded), loaded.options.len());
        let array = (channels * frame.data.len()) as u64;
        let per_array = result_bytes(&loaded.data.template);
        let results = array * frame.quantities().len() as u64 * per_array;
        let (memory, working_disk) = match loaded.request.tile_side {
            Some(_) => {
                let tiles = tiles::worker_count(&forecast) as u64 * forecast.tile_memory;
                (frame_memory(loaded) + tiles.max(ARRAYS_WHILE_WRITING * ARRAY_BYTES * array), 0)
            }
            None => {
                let Needs { memory, disk, .. } = loaded.needs_untiled();
                (memory, if loaded.request.job.command == Command::Map { 0 } else { disk })
            }
        };
        let share = (frames * channels) as f64 / rayon::current_num_threads() as f64;
        Self {
            frames,
            tiles: loaded.request.tile_side.map_or(0, |_| forecast.tiles),
            tile_side: loaded.request.tile_side,
            time: forecast
                .time
                .and_then(|time| Duration::try_from_secs_f64(share * time.as_secs_f64()).ok()),
            memory,
            disk: working_disk.saturating_add(results.saturating_mul(frames as u64)),
        }
    }
}

/// The bytes of disk that one value of one result array takes, for an input `like` this one.
pub(crate) fn result_bytes(like: &Image) -> u64 {
    ARRAY_BYTES + REPORT_BYTES + native_ending(like).map_or(0, |_| NATIVE_BYTES)
}

/// The most memory that one process can take for the tiles of a picture, one at a time.
pub(crate) fn most_memory_of_a_task(loaded: &Loaded) -> u64 {
    let tile = middle_channel(loaded).quick_forecast().most_tile_memory;
    Plan::quick(loaded).memory.max(frame_memory(loaded) + tile)
}

/// What is held all the time: the picture, and the images that go with it.
fn frame_memory(loaded: &Loaded) -> u64 {
    let (settings, channels) = (&loaded.request.job.settings, loaded.options.len());
    let maps =
        usize::from(settings.noise_map.is_some()) + usize::from(settings.background.is_some());
    let images = channels * (1 + maps) + usize::from(settings.regions.is_some());
    PROGRAM_MEMORY + ARRAY_BYTES * (images * loaded.data.channels[0].len()) as u64
}

/// Of a colour image, green has the most detail.
fn middle_channel(loaded: &Loaded) -> Frame<'_> {
    loaded.frame(loaded.options.len() / 2, &loaded.options)
}

impl Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.frames > 1 {
            write!(f, "{} frames, each in ", self.frames)?;
        }
        match (self.tiles, self.tile_side) {
            (tiles @ 2.., Some(side)) => {
                write!(f, "{tiles} tiles of up to {side} by {side} pixels")?
            }
            _ => f.write_str("one piece")?,
        }
        let (memory, disk) = (in_bytes(self.memory), in_bytes(self.disk));
        match self.time.map(in_time) {
            Some(time) => write!(f, ": expect about {time}, {memory} of memory and {disk} of disk"),
            None => write!(
                f,
                ": expect about {memory} of memory and {disk} of disk; the time cannot be told in advance"
            ),
        }
    }
}
