//! How values are shown as colours.

use minijinja::{Value, context};
use mlwg_formats::{ColourMap, Preview, encode_colour_bar};
use mlwg_job::Result;
use ndarray::{ArrayView, ArrayView2, Dimension};

use crate::numbers::with_spread;
use crate::pages::png_address;

/// The share of values that a preview clips at each end, so that a hot pixel cannot darken it.
const CLIPPED_SHARE: f64 = 0.001;
/// Of an image with several times this many values, only about this many are ranked.
const MOST_RANKED: usize = 1 << 22;

/// How the values of an image are spread.
pub(crate) struct Spread {
    /// Those that are ranked, in no order.
    sample: Vec<f64>,
    /// The least and the greatest of all.
    pub(crate) extremes: [f64; 2],
}

impl Spread {
    pub(crate) fn new<D: Dimension>(channels: &[ArrayView<f64, D>]) -> Self {
        // An odd step does not keep to the same columns of a frame whose width is a power of two.
        let step = (channels.iter().map(|channel| channel.len()).sum::<usize>() / MOST_RANKED) | 1;
        let sample =
            channels.iter().flatten().step_by(step).copied().filter(|value| value.is_finite());
        Self { sample: sample.collect(), extremes: Self::extremes_of(channels) }
    }

    pub(crate) fn extremes_of<D: Dimension>(channels: &[ArrayView<f64, D>]) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
        channels.iter().fold([f64::NAN; 2], |ends, channel| channel.fold(ends, widen))
    }

    /// The same without the values that are 0 or less.
    pub(crate) fn above_zero(mut self) -> Self {
        self.sample.retain(|&value| value > 0.0);
        self
    }

    /// The range of all values but this `share` at each end. Without values it is 0 to 1.
    pub(crate) fn middle(&mut self, share: f64) -> [f64; 2] {
        let Some(last) = self.sample.len().checked_sub(1) else { return [0.0, 1.0] };
        let clipped = (share * last as f64) as usize;
        [clipped, last - clipped]
            .map(|rank| *self.sample.select_nth_unstable_by(rank, f64::total_cmp).1)
    }

    /// The range that a preview shows.
    pub(crate) fn usual_range(&mut self) -> [f64; 2] {
        self.middle(CLIPPED_SHARE)
    }
}

/// The values at the two ends of a colour map.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub(crate) range: [f64; 2],
    pub(crate) colours: ColourMap,
}

impl Scale {
    /// That of residuals in noise levels.
    pub(crate) const OF_RESIDUALS: Self =
        Self { range: [-4.0, 4.0], colours: ColourMap::Diverging };

    pub(crate) fn encode(self, channels: &[ArrayView2<f64>], bottom_up: bool) -> Result<Vec<u8>> {
        let preview = Preview::new(self.range[0], self.range[1]).with_colour_map(self.colours);
        Ok(preview.with_bottom_up(bottom_up).encode_views(channels)?)
    }

    /// Its colour bar for values with these extremes. An end that clips some of them says so.
    pub(crate) fn bar(self, [least, greatest]: [f64; 2], unit: &str) -> Result<Value> {
        let [low, high] = self.range;
        let label = |end, is_clipped: bool, sign: &str| {
            format!(
                "{}{}",
                if is_clipped { sign } else { "" },
                with_spread(end, (high - low).min(10.0 * end.abs()))
            )
        };
        Ok(context! {
            picture => png_address(&encode_colour_bar(self.colours, 256, 1)?),
            low => label(low, least < low, "≤ "),
            high => label(high, greatest > high, "≥ "),
            unit,
        })
    }
}
