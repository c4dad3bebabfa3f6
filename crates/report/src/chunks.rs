//! The values that the page's script reads: in the page if they are few, and otherwise in files beside it.
//!
//! A *layer* is one array, such as the mean. Its *levels* are the array itself and ever smaller copies of it,
//! and each level is cut into *chunks*, so that the script loads only what it shows.
//!
//! A value is stored as a whole number of steps, whose size is a power of ten. A chunk has the difference of
//! each from the one before, by channel, plane, row and column. A difference `d` is coded as `2d + 3`, or
//! `-2d` if it is negative. The code 0 stands for a missing value. A value with too many steps has the code 1,
//! and then their number as an `f64`. The codes are LEB128, then zlib, then Base64. `pages/script/chunks.js`
//! undoes this.

use std::collections::BTreeMap;
use std::io::Write;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use mlwg_job::{Destination, Result, report_values_file};
use ndarray::{ArrayView3, CowArray, Ix3, Slice};
use rayon::prelude::*;
use serde::Serialize;

use crate::reduction::Reduction;

/// A level with at most this many values is in the page. A colour picture of 512² has just fewer.
const MOST_VALUES_IN_PAGE: usize = 800_000;
/// The last level has at most this many rows and columns, which is about the size of a panel.
pub(crate) const SIDE_OF_LAST_LEVEL: usize = 400;
/// The planes, rows and columns of a chunk. Those of a volume suit the side views too.
const PICTURE_CHUNK: [usize; 3] = [1, 512, 512];
const VOLUME_CHUNK: [usize; 3] = [16, 128, 128];
/// The script's numbers hold the code of up to this many steps exactly.
const MOST_STEPS: f64 = 1e15;
/// The page keeps so many of the last characters of each file. They hold zlib's checksum, by which the script
/// knows the files of another run.
const ENDING_LENGTH: usize = 8;
/// So many chunks are coded side by side, and then written.
const CHUNKS_AT_ONCE: usize = 16;

/// The arrays of a layer. Those that are owned are freed one by one as their next level is made.
pub(crate) type Channels<'a> = Vec<CowArray<'a, f64, Ix3>>;

/// All layers that have been stored.
#[derive(Default, Serialize)]
pub(crate) struct Store {
    layers: BTreeMap<String, Layer>,
    /// The end of each file's Base64.
    endings: Vec<String>,
    /// The Base64 of each chunk that is in the page.
    #[serde(skip)]
    pub(crate) in_page: Vec<String>,
}

#[derive(Serialize)]
struct Layer {
    channels: usize,
    /// The step is 10 to this power.
    exponent: i32,
    reduction: Option<Reduction>,
    levels: Vec<Level>,
}

/// Its sizes go by column, row and plane, as the script has them.
#[derive(Serialize)]
struct Level {
    /// One of its pixels stands for this many columns and rows.
    scale: usize,
    size: [usize; 3],
    chunk_size: [usize; 3],
    is_in_page: bool,
    /// The number of its first chunk among those in the page, or among the files.
    first_chunk: usize,
}

/// One layer that is to be stored.
pub(crate) struct Values<'a> {
    pub(crate) channels: Channels<'a>,
    /// Values that differ by this much stay apart.
    pub(crate) resolution: f64,
    /// The [`Level::scale`] of the `channels`.
    pub(crate) scale: usize,
    /// How the smaller levels are made. A layer that is only read out has none.
    pub(crate) reduction: Option<Reduction>,
}

impl Store {
    /// Stores a layer, and gives its last level.
    pub(crate) fn add<'a>(
        &mut self,
        name: &str,
        Values { mut channels, resolution, mut scale, reduction }: Values<'a>,
        to: &mut dyn Destination,
    ) -> Result<Channels<'a>> {
        let (exponent, mut levels) =
            (resolution.log10().floor().clamp(-300.0, 300.0) as i32, Vec::new());
        loop {
            let level = self.add_level(&views(&channels), scale, exponent, to)?;
            let side = level.size[0].max(level.size[1]);
            let is_last = side == 1 || (level.is_in_page && side <= SIDE_OF_LAST_LEVEL);
            levels.push(level);
            let Some(reduction) = reduction.filter(|_| !is_last) else { break };
            channels = channels.into_iter().map(|one| reduction.halve(one.view()).into()).collect();
            scale *= 2;
        }
        self.layers.insert(
            name.to_owned(),
            Layer { channels: channels.len(), exponent, reduction, levels },
        );
        Ok(channels)
    }

    fn add_level(
        &mut self,
        channels: &[ArrayView3<f64>],
        scale: usize,
        exponent: i32,
        to: &mut dyn Destination,
    ) -> Result<Level> {
        let shape: [usize; 3] = channels[0].dim().into();
        let chunk = if shape[0] > 1 { VOLUME_CHUNK } else { PICTURE_CHUNK };
        let is_in_page = channels.len() * channels[0].len() <= MOST_VALUES_IN_PAGE;
        let first_chunk = if is_in_page { self.in_page.len() } else { self.endings.len() };
        let places = Vec::from_iter(ndarray::indices(
            [0, 1, 2].map(|axis| shape[axis].div_ceil(chunk[axis])),
        ));
        let encode_at = |&place: &(usize, usize, usize)| {
            let place: [usize; 3] = place.into();
            let range = |axis: usize| {
                place[axis] * chunk[axis]..shape[axis].min((place[axis] + 1) * chunk[axis])
            };
            let parts = channels
                .iter()
                .map(|all| all.slice_each_axis(|along| Slice::from(range(along.axis.index()))));
            encode(parts, exponent)
        };
        for places in places.chunks(CHUNKS_AT_ONCE) {
            for text in places.par_iter().map(encode_at).collect::<Vec<_>>() {
                if is_in_page {
                    self.in_page.push(text);
                } else {
                    self.write_file(&text, to)?;
                }
            }
        }
        let reversed = |[planes, rows, columns]: [usize; 3]| [columns, rows, planes];
        Ok(Level {
            scale,
            size: reversed(shape),
            chunk_size: reversed(chunk),
            is_in_page,
            first_chunk,
        })
    }

    /// A page on the disk may not read a file, but it may run a script. This one leaves its text on its own element.
    fn write_file(&mut self, text: &str, to: &mut dyn Destination) -> Result<()> {
        let script = format!("document.currentScript.chunk = \"{text}\";\n");
        to.bytes(&report_values_file(self.endings.len()), script.as_bytes())?;
        self.endings.push(text[text.len() - ENDING_LENGTH..].to_owned());
        Ok(())
    }
}

pub(crate) fn views<'a>(channels: &'a Channels) -> Vec<ArrayView3<'a, f64>> {
    channels.iter().map(|channel| channel.view()).collect()
}

fn encode<'a>(channels: impl Iterator<Item = ArrayView3<'a, f64>>, exponent: i32) -> String {
    let (steps_in_one, mut bytes, mut previous) = (10f64.powi(-exponent), Vec::new(), 0);
    for channel in channels {
        channel.iter().for_each(|&value| {
            let steps = (value * steps_in_one).round();
            if steps.is_nan() {
                return bytes.push(0);
            } else if steps.abs() > MOST_STEPS {
                bytes.push(1);
                return bytes.extend(steps.to_le_bytes());
            }
            let difference = steps as i64 - std::mem::replace(&mut previous, steps as i64);
            let mut code = if difference < 0 { -2 * difference } else { 2 * difference + 3 };
            while code >= 0x80 {
                bytes.push(code as u8 | 0x80);
                code >>= 7;
            }
            bytes.push(code as u8);
        });
    }
    let mut compressed = ZlibEncoder::new(Vec::new(), Compression::new(2));
    let compressed = compressed.write_all(&bytes).and_then(|()| compressed.finish());
    BASE64_STANDARD.encode(compressed.expect("a vector takes all bytes"))
}
