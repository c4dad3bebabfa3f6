//! Where the tiles lie.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Area, Goal};
use crate::Options;
use crate::plan::LengthPlan;
use crate::sources::Place;
use crate::store::Coding;

/// A larger core wastes less time on its halo, but its draws take more memory. They get this much,
/// which at the default target suits a side of about 350 pixels.
const FIRST_ROUND_BYTES: usize = 300_000_000;
const POSTERIOR_SIDES: std::ops::RangeInclusive<usize> = 128..=352;
const MAP_SIDE: usize = 512;
/// A window is at least as large as it would be for a core of this side, so that it can be surveyed.
const LEAST_CORE_SIDE: usize = 32;

/// The side of the cores unless one is given: the largest that memory allows, evened out over the frame.
pub fn automatic_side((rows, columns): (usize, usize), goal: Goal, options: &Options) -> usize {
    let (least, most) = POSTERIOR_SIDES.into_inner();
    let draws = LengthPlan::new(options).first(most * most).draws.saturating_mul(options.chains);
    let most = match goal {
        Goal::Map => MAP_SIDE,
        Goal::Posterior => {
            (FIRST_ROUND_BYTES / Coding::width(true) / draws.max(1)).isqrt().clamp(least, most)
        }
    };
    let even = |len: usize| len.div_ceil(len.div_ceil(most).max(1));
    even(rows).max(even(columns))
}

/// Cores that cover a frame without overlap, numbered row by row. A core with its halo is a window.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Layout {
    /// That of the frame.
    pub(crate) shape: (usize, usize),
    pub(crate) side: usize,
    pub(crate) halo: usize,
}

impl Layout {
    /// The number of tiles in a row.
    pub(crate) fn across(&self) -> usize {
        self.shape.1.div_ceil(self.side)
    }

    pub(crate) fn count(&self) -> usize {
        self.shape.0.div_ceil(self.side) * self.across()
    }

    pub(crate) fn core(&self, tile: usize) -> Area {
        let piece = |index: usize, len: usize| {
            index * self.side..len.min((index + 1).saturating_mul(self.side))
        };
        Area {
            rows: piece(tile / self.across(), self.shape.0),
            columns: piece(tile % self.across(), self.shape.1),
        }
    }

    pub(crate) fn window(&self, tile: usize) -> Area {
        let Area { rows, columns } = self.core(tile).grown(self.halo, self.shape);
        let widen = |own: Range<usize>, len: usize| {
            let least = len.min(2 * self.halo + LEAST_CORE_SIDE);
            let start = own.start.min(len - least);
            start..own.end.max(start + least)
        };
        Area { rows: widen(rows, self.shape.0), columns: widen(columns, self.shape.1) }
    }

    /// The core with the inner half of its halo, where the tile is still nearly right.
    pub(crate) fn trusted(&self, tile: usize) -> Area {
        self.core(tile).grown(self.halo / 2, self.shape)
    }

    /// The tile whose core has this row and column.
    pub(crate) fn tile_of(&self, (row, column): (usize, usize)) -> usize {
        row / self.side * self.across() + column / self.side
    }

    /// The row and column of the pixel on which a place lies, if the frame has that.
    pub(crate) fn pixel_of(&self, [x, y]: Place) -> Option<(usize, usize)> {
        let nearest = |at: f64, len: usize| {
            (-0.5..=len as f64 - 0.5).contains(&at).then(|| (at.round() as usize).min(len - 1))
        };
        nearest(y, self.shape.0).zip(nearest(x, self.shape.1))
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn cores_cover_each_pixel_once_and_lie_in_their_windows() {
        for (shape, side) in [((100, 65), 32), ((17, 300), 16), ((40, 40), 500)] {
            let (layout, mut owners) = (Layout { shape, side, halo: 16 }, Array2::zeros(shape));
            for tile in 0..layout.count() {
                let window = layout.window(tile);
                assert!(window.rows.end <= shape.0 && window.columns.end <= shape.1);
                assert!(window.columns.len() >= shape.1.min(64));
                assert!(layout.trusted(tile).pixels().all(|pixel| window.contains(pixel)));
                for pixel in layout.core(tile).pixels() {
                    assert_eq!(layout.tile_of(pixel), tile);
                    owners[pixel] += 1;
                }
            }
            assert!(owners.iter().all(|&count: &i32| count == 1));
        }
    }

    #[test]
    fn automatic_cores_leave_no_sliver_and_shrink_for_long_chains() {
        let side = |options| automatic_side((1100, 1100), Goal::Posterior, &options);
        assert_eq!(side(Options::new()), 275);
        assert!(side(Options::new().draws(2000)) <= 138);
    }
}
