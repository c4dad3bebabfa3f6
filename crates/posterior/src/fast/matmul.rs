//! The register-blocked product of two small matrices, of which one may be banded.

use fearless_simd::{dispatch, prelude::*};

use super::lanes::{LANES, VectorLevel, is_wide, load, splat};
use super::tile::Tile;
use crate::rect::Span;

/// A matrix whose entry `(i, j)` is `values[origin + i·stride + j]`.
///
/// With a stride of −1 it is a Toeplitz matrix, held in one short row.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a> {
    pub(super) values: &'a [f32],
    pub(super) origin: isize,
    pub(super) stride: isize,
}

impl<'a> Matrix<'a> {
    /// The same matrix with `down` added to the index of each row and `right` to each column's.
    pub(super) fn shifted(self, down: isize, right: isize) -> Self {
        Self { origin: self.origin - down * self.stride - right, ..self }
    }

    #[inline(always)]
    pub(super) fn row(&self, i: isize, from: isize, len: usize) -> &'a [f32] {
        &self.values[(self.origin + i * self.stride + from) as usize..][..len]
    }
}

/// Where a factor of `out[i, j] = Σₖ left[i, k] · right[k, j]` is not zero. A banded factor must
/// hold zeros for [`BAND_MARGIN`] entries on both sides of its band.
#[derive(Clone, Copy)]
pub(super) enum Band {
    None,
    /// `left[i, k]` is zero unless `k − i` is in this span.
    Left(Span),
    /// `right[k, j]` is zero unless `k − j` is in this span.
    Right(Span),
}

pub(super) const BAND_MARGIN: usize = LANES;

/// A product of two matrices, summed over the indices `inner`.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    pub(super) left: Matrix<'a>,
    pub(super) right: Matrix<'a>,
    pub(super) inner: Span,
    pub(super) band: Band,
}

impl Product<'_> {
    /// Writes the entries that `out` covers. `right` is read in whole vectors, up to 15 columns on.
    pub(super) fn write(self, level: VectorLevel, out: &mut Tile) {
        dispatch!(level.level, simd => self.write_with(simd, out));
    }

    #[inline(always)]
    fn write_with<S: Simd>(self, simd: S, out: &mut Tile) {
        let mut strip = 0;
        while strip < out.strips() {
            // A wider panel of a banded right factor would only multiply more zeros.
            let width = if matches!(self.band, Band::Right(_)) { 1 } else { out.strips() - strip };
            strip += match width {
                _ if !is_wide::<S>() => self.panel::<S, 6, 1>(simd, strip, out),
                1 => self.panel::<S, 8, 1>(simd, strip, out),
                2 | 5 => self.panel::<S, 8, 2>(simd, strip, out),
                3 | 6 => self.panel::<S, 4, 3>(simd, strip, out),
                _ => self.panel::<S, 4, 4>(simd, strip, out),
            };
        }
    }

    /// Writes `WIDE` strips from `strip` on, with `TALL × WIDE` sums in registers. Returns `WIDE`.
    #[inline(always)]
    fn panel<S: Simd, const TALL: usize, const WIDE: usize>(
        self,
        simd: S,
        strip: usize,
        out: &mut Tile,
    ) -> usize {
        let (rect, stride) = (out.rect(), out.stride());
        let column = rect.columns.start + (strip * LANES) as isize;
        let columns = Span::new(column, column + (WIDE * LANES) as isize);
        for rows in rect.rows.pieces(TALL) {
            let inner = match self.band {
                Band::None => self.inner,
                Band::Left(offsets) => self.inner.intersect(rows.plus(offsets)),
                Band::Right(offsets) => self.inner.intersect(columns.plus(offsets)),
            };
            let mut sums = [[splat(simd, 0.0); WIDE]; TALL];
            if !inner.is_empty() {
                // A last, shorter piece repeats its last row.
                let mut left = [&[][..]; TALL];
                for (r, row) in left.iter_mut().enumerate() {
                    let i = (rows.start + r as isize).min(rows.end - 1);
                    *row = self.left.row(i, inner.start, inner.len());
                }
                for k in 0..inner.len() {
                    let right = self.right.row(inner.start + k as isize, column, WIDE * LANES);
                    for (sums, left) in sums.iter_mut().zip(left) {
                        let factor = splat(simd, left[k]);
                        for (v, sum) in sums.iter_mut().enumerate() {
                            *sum = factor.mul_add(load(simd, &right[v * LANES..]), *sum);
                        }
                    }
                }
            }
            let first = (rows.start - rect.rows.start) as usize;
            for (r, sums) in sums.into_iter().enumerate() {
                let at = (first + r.min(rows.len() - 1)) * stride + strip;
                for (to, sum) in out.vectors[at..][..WIDE].iter_mut().zip(sums) {
                    to.store(sum);
                }
            }
        }
        WIDE
    }
}
