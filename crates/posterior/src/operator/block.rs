//! An operator on the engine's `f32` tiles, and the form that any plain operator has.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use mlwg_kernels::{FilterScratch, Rect, Tile, VectorLevel};
use ndarray::{Array2, ArrayView2};

use super::Operator;

/// The instruction set and the memory with which a product is computed.
pub type Workspace<'a> = (VectorLevel, &'a mut FilterScratch);

/// An [`Operator`] on tiles, whose positions count from the first pixel of the unknown image.
///
/// Each product takes `from` as zero outside its tile, ignores its dead lanes, and fills all of
/// `to`, with finite dead lanes.
pub trait BlockOperator: Debug + Send + Sync + RefUnwindSafe {
    /// Writes `A · from`.
    fn blur(&self, from: &Tile, to: &mut Tile, work: Workspace);

    /// Writes `Aᵀ · from`.
    fn adjoint(&self, from: &Tile, to: &mut Tile, work: Workspace);

    /// Writes `AᵀA · from` and returns true, if one step for that is faster than two. If the light
    /// `crosses_border` of the data, the step must leave out what falls beyond.
    fn try_gram(&self, _crosses_border: bool, _from: &Tile, _to: &mut Tile, _: Workspace) -> bool {
        false
    }

    /// Whether [`BlockOperator::try_gram`] ever succeeds.
    fn has_gram(&self) -> bool {
        false
    }

    /// The name of the method that does most of the work.
    fn name(&self) -> &'static str {
        "plain"
    }

    /// Whether the cost for each pixel grows with the longer side of a tile.
    fn needs_square_tiles(&self) -> bool {
        false
    }

    /// Whether a block and its frame together cost less than the frame's four sides one by one.
    fn is_cheaper_in_one_piece(&self) -> bool {
        true
    }
}

/// Copies each tile to `f64`, and applies the plain operator.
#[derive(Debug)]
pub(super) struct Fallback {
    pub(super) operator: Arc<dyn Operator>,
    /// The pixels of the data, from which the plain operator counts.
    pub(super) frame: Rect,
}

impl Fallback {
    /// Applies `map`, which spreads each pixel to `offsets`.
    fn apply(
        &self,
        offsets: Rect,
        from: &Tile,
        to: &mut Tile,
        map: impl Fn(ArrayView2<f64>, Rect) -> Array2<f64>,
    ) {
        to.clear();
        let needed = from.rect().intersect(to.rect().plus(offsets.mirrored()));
        if needed.area() > 0 {
            let place = needed.hull(to.rect());
            let mut x = Array2::zeros(place.shape());
            let values = from.view().slice_move(needed.relative_to(from.rect()).slice());
            x.slice_mut(needed.relative_to(place).slice()).assign(&values.mapv(f64::from));
            let result = map(x.view(), place.relative_to(self.frame));
            let result = result.slice(to.rect().relative_to(place).slice());
            to.view_mut().zip_mut_with(&result, |to, &value| *to = value as f32);
        }
    }
}

impl BlockOperator for Fallback {
    fn blur(&self, from: &Tile, to: &mut Tile, _: Workspace) {
        self.apply(self.operator.offsets(), from, to, |x, place| self.operator.blur(x, place));
    }

    fn adjoint(&self, from: &Tile, to: &mut Tile, _: Workspace) {
        let offsets = self.operator.offsets().mirrored();
        self.apply(offsets, from, to, |y, place| self.operator.adjoint(y, place));
    }
}
