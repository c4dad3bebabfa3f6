//! The register-blocked product `leftᵀ · right` of two small matrices.
//!
//! Both factors are read along their rows. With the image on the left, each product transforms its
//! columns and turns them into rows, so two in turn transform both axes and need no transposition.

use fearless_simd::{dispatch, prelude::*};

use crate::lanes::{LANES, Vector, VectorLevel, is_wide, load, splat};
use crate::matrix::Matrix;
use crate::rect::Span;
use crate::tile::Tile;
use crate::unchecked::Runs;

/// `out[i, j] = Σₖ left[k, i] · right[k, j]`, over the `k` of `inner`.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub(crate) left: Matrix<'a>,
    pub(crate) right: Matrix<'a>,
    pub(crate) inner: Span,
}

impl Product<'_> {
    /// Writes the entries that `out` covers. Rows of both factors are read up to 15 entries on.
    pub(crate) fn write(self, level: VectorLevel, out: &mut Tile) {
        dispatch!(level.simd(), simd => self.write_with(simd, out));
    }

    #[inline(always)]
    fn write_with<S: Simd>(self, simd: S, out: &mut Tile) {
        let mut strip = 0;
        while strip < out.strips() {
            strip += match out.strips() - strip {
                _ if !is_wide::<S>() => self.panel::<S, 6, 1, LANES>(simd, strip, out),
                1 => self.panel::<S, 16, 1, LANES>(simd, strip, out),
                2 | 4 => self.panel::<S, 8, 2, { 2 * LANES }>(simd, strip, out),
                _ => self.panel::<S, 8, 3, { 3 * LANES }>(simd, strip, out),
            };
        }
    }

    /// Writes `WIDE` strips, which are `COLUMNS` wide, from `strip` on, with `TALL × WIDE` sums in registers. Returns `WIDE`.
    #[inline(always)]
    fn panel<S: Simd, const TALL: usize, const WIDE: usize, const COLUMNS: usize>(
        self,
        simd: S,
        strip: usize,
        out: &mut Tile,
    ) -> usize {
        let (rect, stride) = (out.rect(), out.stride());
        let column = rect.columns.start + (strip * LANES) as isize;
        for first in (0..rect.rows.len()).step_by(TALL) {
            let left = self.left.rows(self.inner, rect.rows.start + first as isize);
            let sums = accumulate::<S, TALL, WIDE, COLUMNS>(
                simd,
                left,
                self.right.rows(self.inner, column),
            );
            // Rows past the last one land in the tile's spare rows.
            for (r, sums) in sums.iter().enumerate() {
                for (to, sum) in
                    out.vectors[(first + r) * stride + strip..][..WIDE].iter_mut().zip(sums)
                {
                    to.store(*sum);
                }
            }
        }
        WIDE
    }
}

/// The sum of the outer products of each run of `left` with its run of `right`.
#[inline(always)]
pub(crate) fn accumulate<S: Simd, const TALL: usize, const WIDE: usize, const COLUMNS: usize>(
    simd: S,
    left: Runs<TALL>,
    right: Runs<COLUMNS>,
) -> [[Vector<S>; WIDE]; TALL] {
    let mut sums = [[splat(simd, 0.0); WIDE]; TALL];
    left.for_each_with(
        right,
        #[inline(always)]
        |left, right| {
            for (sums, &factor) in sums.iter_mut().zip(left) {
                for (v, sum) in sums.iter_mut().enumerate() {
                    *sum = splat(simd, factor).mul_add(load(simd, &right[v * LANES..]), *sum);
                }
            }
        },
    );
    sums
}
