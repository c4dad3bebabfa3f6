//! A copy of a block and of the pixels next to it, which a proposal moves in place.

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::Lanes;
use mlwg_kernels::tile::{copy_row, copy_rows, rows_of};
use mlwg_kernels::{Rect, Tile, VectorLevel};
use ndarray::{ArrayView2, ArrayViewMut2, s};

use super::pass::FusedPass;
use super::terms::TotalVariation;

#[derive(Default)]
pub(crate) struct FusedPatch {
    /// As [`Pixels`](super::pass::Pixels) describes them.
    pub(crate) x: Tile,
    pub(crate) pass: FusedPass,
    has_above: bool,
}

impl FusedPatch {
    /// Copies `block` and its neighbours from `x`, which covers `window`.
    #[inline(always)]
    pub(crate) fn load<S: Simd>(
        &mut self,
        simd: S,
        prior: TotalVariation,
        [block, window, domain]: [Rect; 3],
        x: ArrayView2<f32>,
    ) {
        let around = block.grown(1).intersect(domain);
        let x = x.slice_move(around.relative_to(window).slice());
        let left = (block.columns.start - around.columns.start) as usize;
        self.has_above = around.rows.start < block.rows.start;
        self.x.cover(Rect { rows: around.rows, columns: block.columns });
        for (to, from) in self.x.rows_mut().zip(rows_of(x)) {
            // A pass reads the value to the right of every lane, so also the first of the spare
            // vector that ends a row. Even where that is no pixel, it must be a finite number.
            to[to.len() - 1] = Lanes::default();
            copy_row(simd, to, &from[left..]);
        }
        let column = x.slice_move(s![usize::from(self.has_above).., 0]);
        let column = column.iter().copied().filter(|_| left == 1);
        self.pass.place(prior, block, domain, column);
    }

    /// Copies the block to a view of its shape.
    pub(crate) fn copy_to(&self, level: VectorLevel, out: ArrayViewMut2<f32>) {
        let rows = self.x.rows().skip(usize::from(self.has_above));
        dispatch!(level.simd(), simd => copy_rows(simd, rows, out));
    }
}
