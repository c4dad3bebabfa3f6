//! Four ways to convolve a tile, and the choice between them.

mod fold;
mod room;
mod sandwich;
mod separable;
mod spectral;
mod streak;
mod taps;

pub(crate) use room::FilterRoom;
use separable::Separable;
use spectral::Spectral;
use streak::Streak;
use taps::Taps;

use crate::lanes::VectorLevel;
use crate::rect::Rect;
use crate::stencil::Stencil;
use crate::tile::Tile;

/// A planned convolution.
#[derive(Debug)]
pub(crate) enum Filter {
    Separable(Separable),
    Streak(Streak),
    Taps(Taps),
    Spectral(Spectral),
}

impl Filter {
    /// Plans `stencil` for blocks of about `side` pixels a side.
    pub(crate) fn plan(stencil: &Stencil, side: usize) -> Self {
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
    pub(crate) fn gram(&self, stencil: &Stencil, domain: Rect, frame: Rect) -> Option<Self> {
        match self {
            Self::Separable(_) => Separable::gram(stencil, domain, frame).map(Self::Separable),
            Self::Streak(streak) => Some(Self::Streak(streak.gram(frame))),
            Self::Taps(_) | Self::Spectral(_) => None,
        }
    }

    /// The time for one pixel of a block, in multiply-adds.
    pub(crate) fn cost(&self, side: usize) -> f64 {
        match self {
            Self::Separable(filter) => filter.cost(),
            Self::Streak(_) => Streak::COST,
            Self::Taps(filter) => filter.cost(),
            Self::Spectral(filter) => filter.cost(side),
        }
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Separable(_) => "separable",
            Self::Streak(_) => "streak",
            Self::Taps(_) => "taps",
            Self::Spectral(_) => "spectral",
        }
    }

    /// Convolves `source`, taken as zero outside its tile, onto the pixels that `out` covers.
    /// The dead lanes of `source` are ignored, and those of `out` are finite if `source` is.
    pub(crate) fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        room: &mut FilterRoom,
    ) {
        match self {
            Self::Separable(filter) => filter.apply(level, source, out, &mut room.halfway.vectors),
            Self::Streak(filter) => filter.apply(level, source, out, &mut room.halfway.vectors),
            Self::Taps(filter) => filter.apply(level, source, out, &mut room.whole),
            Self::Spectral(filter) => filter.apply(level, source, out, room),
        }
    }
}
