//! How values are shown as colours.

use mlwg_formats::{ColourMap, Preview};
use mlwg_job::Result;
use ndarray::Array2;

/// The share of values that a preview clips at each end, so that a hot pixel cannot darken it.
const CLIPPED_SHARE: f64 = 0.001;
/// Of an image with several times this many values, only about this many are ranked.
const MOST_RANKED: usize = 1 << 22;

/// The values at the two ends of a colour map.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub(crate) low: f64,
    pub(crate) high: f64,
    pub(crate) colours: ColourMap,
}

impl Scale {
    pub(crate) fn new(low: f64, high: f64, colours: ColourMap) -> Self {
        Self { low, high, colours }
    }

    /// From zero to `white` if there is one, and otherwise over the picture's range.
    pub(crate) fn of_picture(channels: &[Array2<f64>], white: Option<f64>) -> Self {
        let [low, high] = white.map_or_else(|| range(channels), |white| [0.0, white]);
        Self::new(low, high, ColourMap::Grey)
    }

    pub(crate) fn of_magnitudes(channels: &[Array2<f64>]) -> Self {
        let [low, high] = range(channels);
        Self::new(low, high, ColourMap::Sequential)
    }

    pub(crate) fn encode(self, channels: &[Array2<f64>], bottom_up: bool) -> Result<Vec<u8>> {
        let preview = Preview::new(self.low, self.high).with_colour_map(self.colours);
        Ok(preview.with_bottom_up(bottom_up).encode(channels)?)
    }
}

fn range(channels: &[Array2<f64>]) -> [f64; 2] {
    // An odd step does not keep to the same columns of a frame whose width is a power of two.
    let step = (channels.iter().map(Array2::len).sum::<usize>() / MOST_RANKED) | 1;
    let mut values =
        Vec::from_iter(channels.iter().flatten().step_by(step).copied().filter(|v| !v.is_nan()));
    let Some(last) = values.len().checked_sub(1) else { return [0.0, 1.0] };
    let clipped = (CLIPPED_SHARE * last as f64) as usize;
    [clipped, last - clipped].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
}
