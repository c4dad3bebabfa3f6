//! A copy of a block and of the pixels next to it, which a proposal moves in place.

use fearless_simd::{dispatch, prelude::*};
use ndarray::{ArrayView2, ArrayViewMut2, s};

use super::engine::Engine;
use super::lanes::{Lanes, Vector, VectorLevel};
use super::sweep::{Site, Sweep, Terms};
use super::tile::{Tile, copy_row, copy_rows, rows_of};
use crate::rect::Rect;

#[derive(Default)]
pub(super) struct Patch {
    /// As [`Pixels`](super::sweep::Pixels) describes them.
    pub(super) x: Tile,
    pub(super) sweep: Sweep,
    has_above: bool,
}

impl Patch {
    /// Copies `block` and its neighbours from `x`, which covers `window`.
    #[inline(always)]
    pub(super) fn load<S: Simd>(
        &mut self,
        simd: S,
        engine: &Engine,
        block: Rect,
        x: ArrayView2<f32>,
        window: Rect,
    ) {
        let around = block.grown(1).intersect(engine.domain());
        let x = x.slice_move(around.relative_to(window).slice());
        let left = (block.columns.start - around.columns.start) as usize;
        self.has_above = around.rows.start < block.rows.start;
        self.x.cover(Rect { rows: around.rows, columns: block.columns });
        for (to, from) in self.x.rows_mut().zip(rows_of(x)) {
            // The last strip reads one lane of the spare vector, even where that is not a neighbour.
            to[to.len() - 1] = Lanes::default();
            copy_row(simd, to, &from[left..]);
        }
        let column = x.slice_move(s![usize::from(self.has_above).., 0]);
        let column = column.iter().copied().filter(|_| left == 1);
        self.sweep.place(engine.variation, block, engine.domain(), column);
    }

    /// Copies the block to a view of its shape.
    pub(super) fn copy_to(&self, level: VectorLevel, out: ArrayViewMut2<f32>) {
        let rows = self.x.rows().skip(usize::from(self.has_above));
        dispatch!(level.level, simd => copy_rows(simd, rows, out));
    }

    /// See [`Sweep::pass`].
    #[inline(always)]
    pub(super) fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms {
        self.sweep.pass::<S, EXACT>(simd, &mut self.x.vectors[..], visit)
    }
}
