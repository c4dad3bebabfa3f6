//! How values are shown: as colours, and as short numbers.

use anyhow::Result;
use mlwg_formats::{ColourMap, Preview};
use ndarray::Array2;

use crate::input::Input;

/// The share of values that a preview clips at each end, so that a hot pixel cannot darken it.
const CLIPPED: f64 = 0.001;

/// The values at the two ends of a colour map.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) colours: ColourMap,
}

impl Scale {
    pub(super) fn new(low: f64, high: f64, colours: ColourMap) -> Self {
        Self { low, high, colours }
    }

    /// From zero to `white` if there is one, and otherwise over the picture's range.
    pub(crate) fn of_picture(channels: &[Array2<f64>], white: Option<f64>) -> Self {
        let [low, high] = white.map_or_else(|| range(channels), |white| [0.0, white]);
        Self::new(low, high, ColourMap::Grey)
    }

    pub(super) fn of_magnitudes(channels: &[Array2<f64>]) -> Self {
        let [low, high] = range(channels);
        Self::new(low, high, ColourMap::Sequential)
    }

    pub(crate) fn encode(self, channels: &[Array2<f64>], bottom_up: bool) -> Result<Vec<u8>> {
        let preview = Preview::new(self.low, self.high).with_colour_map(self.colours);
        Ok(preview.with_bottom_up(bottom_up).encode(channels)?)
    }
}

/// An 8-bit photograph keeps its look. Deeper images seldom fill their type's range.
pub(crate) fn white(input: &Input) -> Option<f64> {
    input.maximum.filter(|_| input.file.type_maximum() == Some(255.0))
}

fn range(channels: &[Array2<f64>]) -> [f64; 2] {
    let mut values: Vec<f64> = channels.iter().flatten().copied().filter(|v| !v.is_nan()).collect();
    let Some(last) = values.len().checked_sub(1) else { return [0.0, 1.0] };
    let clipped = (CLIPPED * last as f64) as usize;
    [clipped, last - clipped].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
}
