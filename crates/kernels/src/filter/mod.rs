//! Four ways to convolve a tile, and the choice between them.

mod banded;
mod bank;
mod fold;
mod separable;
mod spectral;
mod streak;
mod taps;

pub use bank::{FilterBank, Member};
use separable::Separable;
use spectral::Spectral;
use streak::Streak;
use taps::Taps;

use crate::lanes::{LANES, VectorLevel};
use crate::rect::Rect;
use crate::stencil::Stencil;
use crate::tile::Tile;

/// Memory for the intermediate results of a filter.
#[derive(Default)]
pub struct FilterScratch {
    /// The source with padding around it.
    whole: Tile,
    /// The result along one axis.
    halfway: Tile,
    parts: fold::Parts,
    /// A spectrum that several filters of a bank share.
    kept: fold::Parts,
    /// What one filter of a bank reads and writes.
    pieces: [Tile; 2],
}

/// A planned convolution.
#[derive(Debug)]
pub enum Filter {
    /// One pass along each axis, for a stencil that is a column times a row.
    Separable(Separable),
    /// Running sums, for equal weights on a line.
    Streak(Streak),
    /// The direct sum, for few weights.
    Taps(Taps),
    /// Sine and cosine transforms, for any other stencil.
    Spectral(Spectral),
}

impl Filter {
    /// Plans `stencil` for blocks of about `side` pixels a side.
    pub fn plan(stencil: &Stencil, side: usize) -> Self {
        if let Some(separable) = Separable::factor(stencil) {
            return Self::Separable(separable);
        }
        let taps = Self::Taps(Taps::new(stencil));
        let other = Streak::find(stencil)
            .map_or_else(|| Self::Spectral(Spectral::new(stencil)), Self::Streak);
        if taps.cost(side) <= other.cost(side) { taps } else { other }
    }

    /// `AᵀA` on `domain`, where `A` is this filter of `stencil` and is observed on `frame`, if there
    /// is a plan for it that holds up to the borders.
    pub fn gram(&self, stencil: &Stencil, domain: Rect, frame: Rect) -> Option<Self> {
        match self {
            Self::Separable(_) => Separable::gram(stencil, domain, frame).map(Self::Separable),
            Self::Streak(streak) => Some(Self::Streak(streak.gram(frame))),
            Self::Taps(_) | Self::Spectral(_) => None,
        }
    }

    /// An estimate of the time for one pixel of a block, in multiply-adds.
    pub fn cost(&self, side: usize) -> f64 {
        match self {
            Self::Separable(filter) => filter.cost(),
            Self::Streak(_) => Streak::COST,
            Self::Taps(filter) => filter.cost(),
            Self::Spectral(filter) => filter.cost(side),
        }
    }

    /// The side of a block that just fills a spectral filter's transform, for a stencil of this reach.
    pub fn spectral_side(reach: usize) -> usize {
        // A transform holds a block and the reach. Each half of it takes whole vectors. The block is at least
        // 12 pixels wider than the reach, since a narrower one would spend most of the transform on its rim.
        (2 * reach + 12).next_multiple_of(2 * LANES).max(4 * LANES) - reach
    }

    /// `separable`, `streak`, `taps` or `spectral`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Separable(_) => "separable",
            Self::Streak(_) => "streak",
            Self::Taps(_) => "taps",
            Self::Spectral(_) => "spectral",
        }
    }

    /// Convolves `source`, taken as zero outside its tile, onto the pixels that `out` covers.
    /// The dead lanes of `source` are ignored, and those of `out` are finite if `source` is.
    pub fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        scratch: &mut FilterScratch,
    ) {
        match self {
            Self::Separable(filter) => {
                filter.apply(level, source, out, &mut scratch.halfway.vectors)
            }
            Self::Streak(filter) => filter.apply(level, source, out, &mut scratch.halfway.vectors),
            Self::Taps(filter) => filter.apply(level, source, out, &mut scratch.whole),
            Self::Spectral(filter) => filter.apply(level, source, out, scratch),
        }
    }
}
