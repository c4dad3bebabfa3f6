//! An even streak along a diagonal, such as the paper's motion blur, as a difference of running sums.
//!
//! Sixteen neighbouring diagonals share a vector, which moves by one column from row to row. So the
//! time hardly depends on the streak's length.

use fearless_simd::{dispatch, prelude::*, u32x16};

use crate::lanes::{LANES, Lanes, Vector, VectorLevel, load, splat};
use crate::rect::{Rect, Span};
use crate::stencil::Stencil;
use crate::tile::Tile;

/// Weights this close, relative to their size, are equal in `f32`.
const EQUAL_WEIGHT_TOLERANCE: f64 = 6e-8;
/// The sums start afresh for this many rows of the output, which bounds their rounding errors.
const ROWS_PER_RESTART: usize = 96;

/// `(A x)[i, j] = weight · Σ x[i + t, j + shift + slope·t]`, over the `t` of `offsets`.
#[derive(Clone, Copy, Debug)]
pub struct Streak {
    offsets: Span,
    shift: isize,
    /// 1 or −1.
    slope: isize,
    weight: f32,
    /// If there is one, the filter is not `A` but `AᵀA`, with `A` observed on this frame.
    frame: Option<Rect>,
}

impl Streak {
    /// An estimate of the time for one pixel, in multiply-adds.
    pub(super) const COST: f64 = 20.0;

    /// The convolution with `stencil`, if that is such a streak.
    pub(super) fn find(stencil: &Stencil) -> Option<Self> {
        let taps: Vec<_> = stencil.taps().collect();
        let [(top, left, weight), (_, second, _), ..] = taps[..] else { return None };
        let slope = if second > left { 1 } else { -1 };
        let is_even = taps.iter().zip(0..).all(|(&(down, right, own), t)| {
            (down, right) == (top + t, left + slope * t)
                && (own / weight - 1.0).abs() <= EQUAL_WEIGHT_TOLERANCE
        });
        let offsets = Span::new(top, top + taps.len() as isize).mirrored();
        let (shift, weight) = (slope * top - left, weight as f32);
        is_even.then_some(Self { offsets, shift, slope, weight, frame: None })
    }

    /// `AᵀA`, where `A` is observed on `frame`.
    pub(super) fn gram(self, frame: Rect) -> Self {
        Self { weight: self.weight * self.weight, frame: Some(frame), ..self }
    }

    pub(super) fn apply(
        self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        sums: &mut Vec<Lanes>,
    ) {
        sums.resize(
            sums.len().max(2 * (ROWS_PER_RESTART + 2 * self.offsets.len())),
            Lanes::default(),
        );
        let Rect { rows, columns } = out.rect();
        // The dead lanes are written too, so that they are finite.
        let columns = Span::from(0..out.strips() * LANES).shifted(columns.start);
        let skew = (rows.len() - 1).next_multiple_of(LANES) as isize;
        let starts = columns.hull(columns.shifted(-self.slope * skew));
        dispatch!(level.simd(), simd => for start in starts.iter().step_by(LANES) {
            let to = Diagonals { column: start - self.slope * rows.start, slope: self.slope };
            for rows in to.rows_in(Rect { rows, columns }).pieces(ROWS_PER_RESTART) {
                let sums = self.sums(simd, source, to, rows, sums);
                self.write(simd, sums, to, rows.start, out);
            }
        });
    }

    /// The running sums whose differences are these rows of the output.
    #[inline(always)]
    fn sums<'a, S: Simd>(
        self,
        simd: S,
        source: &Tile,
        to: Diagonals,
        rows: Span,
        scratch: &'a mut [Lanes],
    ) -> &'a [Lanes] {
        let Some(frame) = self.frame else {
            return to.moved(self.shift).sum_tile(simd, source, rows.plus(self.offsets), scratch);
        };
        let (rows, (first, second)) =
            (rows.plus(self.offsets.mirrored()), scratch.split_at_mut(scratch.len() / 2));
        let sums = to.sum_tile(simd, source, rows.plus(self.offsets), first);
        let (before, after) = (&sums[..rows.len()], &sums[self.offsets.len()..][..rows.len()]);
        to.moved(-self.shift).sum(
            simd,
            frame,
            rows,
            second,
            #[inline(always)]
            |row| after[row].load(simd) - before[row].load(simd),
        )
    }

    /// Writes the output from row `top` on. What lies outside it lands in the spare vectors.
    #[inline(always)]
    fn write<S: Simd>(self, simd: S, sums: &[Lanes], to: Diagonals, top: isize, out: &mut Tile) {
        let (mut at, step) = to.walk(out, top);
        let values: &mut [f32] = bytemuck::cast_slice_mut(&mut out.vectors);
        for (before, after) in sums.iter().zip(&sums[self.offsets.len()..]) {
            let sum = after.load(simd) - before.load(simd);
            (sum * self.weight).store_slice(&mut values[at as usize..][..LANES]);
            at += step;
        }
    }
}

/// Sixteen diagonals, of which the first crosses row `i` at `column + slope·i`.
#[derive(Clone, Copy)]
struct Diagonals {
    column: isize,
    slope: isize,
}

impl Diagonals {
    #[inline(always)]
    fn moved(self, right: isize) -> Self {
        Self { column: self.column + right, ..self }
    }

    /// The rows in which one of them is within `rect`.
    #[inline(always)]
    fn rows_in(self, rect: Rect) -> Span {
        let moves = Span::new(rect.columns.start + 1 - LANES as isize, rect.columns.end)
            .shifted(-self.column);
        rect.rows.intersect(if self.slope > 0 { moves } else { moves.mirrored() })
    }

    /// Where they cross `row` among the values of a tile, and how far that moves from row to row.
    #[inline(always)]
    fn walk(self, tile: &Tile, row: isize) -> (isize, isize) {
        let matrix = tile.matrix();
        let step = matrix.stride + self.slope;
        (matrix.origin + self.column + row * step, step)
    }

    /// [`Diagonals::sum`] of the pixels of a tile.
    #[inline(always)]
    fn sum_tile<'a, S: Simd>(
        self,
        simd: S,
        tile: &Tile,
        rows: Span,
        scratch: &'a mut [Lanes],
    ) -> &'a [Lanes] {
        let ((first, step), values) = (self.walk(tile, rows.start), tile.matrix().values);
        // The first vector can start before the tile does.
        let mut start = [0.0; 2 * LANES];
        start[LANES..].copy_from_slice(&values[..LANES]);
        self.sum(
            simd,
            tile.rect(),
            rows,
            scratch,
            #[inline(always)]
            |row| {
                let at = first + row as isize * step;
                load(
                    simd,
                    if at < 0 {
                        &start[(LANES as isize + at) as usize..]
                    } else {
                        &values[at as usize..]
                    },
                )
            },
        )
    }

    /// Zero, and then the sum up to each of `rows`, of what lies within `rect`. `vector` gives a row
    /// by its place among `rows`.
    #[inline(always)]
    fn sum<S: Simd>(
        self,
        simd: S,
        rect: Rect,
        rows: Span,
        scratch: &mut [Lanes],
        vector: impl Fn(usize) -> Vector<S>,
    ) -> &[Lanes] {
        let (lit, zero) = (self.rows_in(rect).intersect(rows), splat(simd, 0.0));
        let skipped = ((lit.start - rows.start) as usize).min(rows.len());
        let (before, rest) = scratch[..=rows.len()].split_at_mut(skipped + 1);
        let (within, after) = rest.split_at_mut(lit.len());
        // Columns on the left wrap around, so one comparison finds those on either side.
        let first = self.column + self.slope * lit.start - rect.columns.start;
        let mut column = u32x16::from_fn(simd, |lane| lane as u32) + first as u32;
        let mut sum = zero;
        for (row, to) in within.iter_mut().enumerate() {
            sum += column.simd_lt(rect.columns.len() as u32).select(vector(skipped + row), zero);
            to.store(sum);
            column += self.slope as u32;
        }
        before.iter_mut().for_each(|to| to.store(zero));
        after.iter_mut().for_each(|to| to.store(sum));
        &scratch[..=rows.len()]
    }
}
