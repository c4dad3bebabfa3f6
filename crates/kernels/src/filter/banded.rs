//! The kernel of a separable filter: `out = verticalᵀ · source · horizontal` for banded factors.
//!
//! It takes a few rows at a time through both products, so that what lies between them stays in
//! the first-level cache.

use fearless_simd::{dispatch, prelude::*};

use crate::lanes::{LANES, Lanes, Vector, VectorLevel, is_wide, load, splat};
use crate::matmul::accumulate;
use crate::matrix::Matrix;
use crate::rect::{Rect, Span};
use crate::stencil::Stencil;
use crate::tile::Tile;
use crate::unchecked::Runs;

/// A factor must hold this many zeros on both sides of its band.
pub(super) const BAND_MARGIN: usize = LANES;

/// The most columns of the output that are taken at a time.
const CHUNK_COLUMNS: usize = 1024;
/// The vectors from one row between the products to the next. As a constant it lets one pointer
/// reach all rows, and as an odd number it spreads them over the cache's sets.
const STRIDE: usize = (CHUNK_COLUMNS + 2 * (Stencil::MAX_SIDE - 1)) / LANES + 1;

#[derive(Clone, Copy)]
pub(super) struct BandedProduct<'a> {
    /// Both factors have a row for each index of the source, and a column for each of the output.
    pub(super) vertical: Matrix<'a>,
    pub(super) horizontal: Matrix<'a>,
    pub(super) source: Matrix<'a>,
    /// The pixels of the source that count.
    pub(super) from: Rect,
    /// The offsets from a pixel of the output to the pixels that it depends on.
    pub(super) band: Rect,
}

impl BandedProduct<'_> {
    pub(super) fn write(self, level: VectorLevel, out: &mut Tile, between: &mut Vec<Lanes>) {
        between.resize(between.len().max(8 * STRIDE), Lanes::default());
        for columns in out.rect().columns.pieces(CHUNK_COLUMNS) {
            let from = Rect {
                columns: self.from.columns.intersect(columns.plus(self.band.columns)),
                ..self.from
            };
            dispatch!(level.simd(), simd => Self { from, ..self }.write_with(simd, columns, out, between));
        }
    }

    #[inline(always)]
    fn write_with<S: Simd>(self, simd: S, columns: Span, out: &mut Tile, between: &mut [Lanes]) {
        let strips = self.from.columns.len().div_ceil(LANES);
        for rows in out.rect().rows.pieces(if is_wide::<S>() { 8 } else { 6 }) {
            let mut strip = 0;
            while strip < strips {
                strip += match strips - strip {
                    _ if !is_wide::<S>() => self.down::<S, 6, 1, LANES>(simd, rows, strip, between),
                    1 => self.down::<S, 8, 1, LANES>(simd, rows, strip, between),
                    2 | 5 => self.down::<S, 8, 2, { 2 * LANES }>(simd, rows, strip, between),
                    3 | 6 => self.down::<S, 4, 3, { 3 * LANES }>(simd, rows, strip, between),
                    _ => self.down::<S, 4, 4, { 4 * LANES }>(simd, rows, strip, between),
                };
            }
            let to = Rect { rows, columns };
            if is_wide::<S>() {
                self.across::<S, 8, { 7 * STRIDE * LANES + 1 }, true>(simd, to, between, out);
            } else {
                self.across::<S, 6, { 5 * STRIDE * LANES + 1 }, false>(simd, to, between, out);
            }
        }
    }

    /// The vertical product for `WIDE` strips, `TALL` rows at a time. Returns `WIDE`.
    #[inline(always)]
    fn down<S: Simd, const TALL: usize, const WIDE: usize, const COLUMNS: usize>(
        &self,
        simd: S,
        rows: Span,
        strip: usize,
        between: &mut [Lanes],
    ) -> usize {
        let column = self.from.columns.start + (strip * LANES) as isize;
        for (group, some) in rows.pieces(TALL).enumerate() {
            let inner = self.from.rows.intersect(some.plus(self.band.rows));
            let (left, right) =
                (self.vertical.rows(inner, some.start), self.source.rows::<COLUMNS>(inner, column));
            let sums = accumulate::<S, TALL, WIDE, COLUMNS>(simd, left, right);
            let to = &mut between[group * TALL * STRIDE + strip..][..(TALL - 1) * STRIDE + WIDE];
            for (r, sums) in sums.iter().enumerate() {
                for (v, sum) in sums.iter().enumerate() {
                    to[r * STRIDE + v].store(*sum);
                }
            }
        }
        WIDE
    }

    /// The horizontal product for `ROWS` rows, of which a column is spread over `SPREAD` values.
    /// With `PAIRS`, two strips share the loads where their bands overlap.
    #[inline(always)]
    fn across<S: Simd, const ROWS: usize, const SPREAD: usize, const PAIRS: bool>(
        &self,
        simd: S,
        to: Rect,
        between: &[Lanes],
        out: &mut Tile,
    ) {
        let (corner, stride) = (to.relative_to(out.rect()), out.stride());
        let mut at = corner.rows.start as usize * stride + corner.columns.start as usize / LANES;
        let inner = |columns: Span| self.from.columns.intersect(columns.plus(self.band.columns));
        let left = |inner: Span| {
            Runs::<SPREAD>::new(
                bytemuck::cast_slice(between),
                inner.start - self.from.columns.start,
                1,
                inner.len(),
            )
        };
        for columns in to.columns.pieces(if PAIRS { 2 * LANES } else { LANES }) {
            let (start, middle) = (columns.start, columns.end.min(columns.start + LANES as isize));
            let (mut first, mut second) = ([splat(simd, 0.0); ROWS], [splat(simd, 0.0); ROWS]);
            let mut alone = inner(Span::new(start, middle));
            if PAIRS && middle < columns.end {
                let later = inner(Span::new(middle, columns.end));
                let (shared, rest) =
                    (alone.intersect(later), Span::new(alone.end.max(later.start), later.end));
                alone.end = alone.end.min(later.start);
                left(alone).for_each_with(
                    self.horizontal.rows::<LANES>(alone, start),
                    #[inline(always)]
                    |left, right| {
                        add_column(simd, &mut first, left, right);
                    },
                );
                left(shared).for_each_with(
                    self.horizontal.rows::<{ 2 * LANES }>(shared, start),
                    #[inline(always)]
                    |left, right| {
                        add_column(simd, &mut first, left, right);
                        add_column(simd, &mut second, left, &right[LANES..]);
                    },
                );
                left(rest).for_each_with(
                    self.horizontal.rows::<LANES>(rest, middle),
                    #[inline(always)]
                    |left, right| {
                        add_column(simd, &mut second, left, right);
                    },
                );
                store(&first, out, at, stride);
                store(&second, out, at + 1, stride);
                at += 2;
            } else {
                left(alone).for_each_with(
                    self.horizontal.rows::<LANES>(alone, start),
                    #[inline(always)]
                    |left, right| {
                        add_column(simd, &mut first, left, right);
                    },
                );
                store(&first, out, at, stride);
                at += 1;
            }
        }
    }
}

/// Adds the product of a column between the two products and a row of weights.
#[inline(always)]
fn add_column<S: Simd>(simd: S, sums: &mut [Vector<S>], column: &[f32], weights: &[f32]) {
    for (r, sum) in sums.iter_mut().enumerate() {
        *sum = splat(simd, column[r * STRIDE * LANES]).mul_add(load(simd, weights), *sum);
    }
}

/// Rows past the last one land in the tile's spare rows.
#[inline(always)]
fn store<S: Simd>(sums: &[Vector<S>], out: &mut Tile, at: usize, stride: usize) {
    let to = &mut out.vectors[at..];
    for (r, sum) in sums.iter().enumerate() {
        to[r * stride].store(*sum);
    }
}
