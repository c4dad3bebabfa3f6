//! Three ways to convolve a tile, and the choice between them.

mod sandwich;
mod separable;
mod spectral;
mod taps;

pub(super) use separable::Separable;
use spectral::Spectral;
use taps::Taps;

use super::lanes::VectorLevel;
use super::tile::Tile;
use crate::blur::Stencil;

/// Weights this far below the largest vanish in `f32` sums, and would bring in slow subnormals.
const NEGLIGIBLE: f64 = 1e-12;

/// Room for the intermediate results of a filter.
pub(super) type Scratch = [Tile; 2];

/// A planned convolution.
#[derive(Debug)]
pub(super) enum Filter {
    Separable(Separable),
    Taps(Taps),
    Spectral(Spectral),
}

impl Filter {
    /// Plans `stencil` for blocks of about `side` pixels a side.
    pub(super) fn plan(stencil: &Stencil, side: usize) -> Self {
        if let Some(separable) = Separable::factor(stencil) {
            return Self::Separable(separable);
        }
        let (taps, spectral) =
            (Self::Taps(Taps::new(stencil)), Self::Spectral(Spectral::new(stencil)));
        if taps.cost(side) <= spectral.cost(side) { taps } else { spectral }
    }

    /// The time for one pixel of a block, in multiply-adds.
    pub(super) fn cost(&self, side: usize) -> f64 {
        match self {
            Self::Separable(filter) => filter.cost(),
            Self::Taps(filter) => filter.cost(),
            Self::Spectral(filter) => filter.cost(side),
        }
    }

    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Separable(_) => "separable",
            Self::Taps(_) => "taps",
            Self::Spectral(_) => "spectral",
        }
    }

    /// Convolves `source`, taken as zero outside its tile, onto the pixels that `out` covers.
    /// The dead lanes of `source` are ignored, and those of `out` are finite if `source` is.
    pub(super) fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        scratch: &mut Scratch,
    ) {
        match self {
            Self::Separable(filter) => filter.apply(level, source, out, &mut scratch[0].vectors),
            Self::Taps(filter) => filter.apply(level, source, out, &mut scratch[0]),
            Self::Spectral(filter) => filter.apply(level, source, out, scratch),
        }
    }
}
