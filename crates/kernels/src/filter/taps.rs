//! A thin or small filter as a list of taps.

use std::cell::RefCell;

use fearless_simd::{dispatch, prelude::*};

use crate::lanes::{LANES, VectorLevel, is_wide, load, splat};
use crate::rect::{Rect, Span};
use crate::stencil::{NEGLIGIBLE_WEIGHT, Stencil};
use crate::tile::Tile;

/// A tap loads across two cache lines, which is reckoned as this many multiply-adds.
const COST_OF_A_TAP: f64 = 2.5;

#[derive(Debug)]
pub struct Taps {
    /// How far down and right of an output pixel each tap reads, and its weight.
    taps: Vec<(isize, isize, f32)>,
}

thread_local! {
    /// The taps in use, by their distance in memory from the first.
    static ACTIVE: RefCell<Vec<(usize, f32)>> = RefCell::default();
}

impl Taps {
    pub(super) fn new(stencil: &Stencil) -> Self {
        let taps = stencil.taps().filter(|tap| tap.2.abs() >= NEGLIGIBLE_WEIGHT);
        Self { taps: taps.map(|(down, right, weight)| (-down, -right, weight as f32)).collect() }
    }

    pub(super) fn cost(&self) -> f64 {
        COST_OF_A_TAP * self.taps.len() as f64
    }

    pub(super) fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        padded: &mut Tile,
    ) {
        let useful = source.rect().plus(out.rect().mirrored());
        let taps = || {
            let reaches =
                move |i, j| useful.rows.iter().contains(&i) && useful.columns.iter().contains(&j);
            self.taps.iter().filter(move |tap| reaches(tap.0, tap.1))
        };
        let at = |index: isize| Span::new(index, index + 1);
        let Some(offsets) =
            taps().map(|&(i, j, _)| Rect { rows: at(i), columns: at(j) }).reduce(Rect::hull)
        else {
            return out.clear();
        };

        padded.cover(out.rect().plus(offsets));
        padded.clear();
        padded.copy_from(source, padded.rect().intersect(source.rect()));
        let (values, row_len) = (padded.matrix().values, padded.stride() * LANES);

        let distance = |i: isize, j: isize| {
            (i - offsets.rows.start) as usize * row_len + (j - offsets.columns.start) as usize
        };
        ACTIVE.with_borrow_mut(|active| {
            active.clear();
            active.extend(taps().map(|&(i, j, weight)| (distance(i, j), weight)));
            let span = distance(offsets.rows.end - 1, offsets.columns.end - 1) + LANES;
            dispatch!(level.simd(), simd => accumulate(simd, active, span, values, row_len, out));
        });
    }
}

#[inline(always)]
fn accumulate<S: Simd>(
    simd: S,
    taps: &[(usize, f32)],
    span: usize,
    values: &[f32],
    row_len: usize,
    out: &mut Tile,
) {
    if is_wide::<S>() {
        accumulate_rows::<S, 8>(simd, taps, span, values, row_len, out);
    } else {
        accumulate_rows::<S, 4>(simd, taps, span, values, row_len, out);
    }
}

/// Sums the taps for `TALL` rows of a strip at a time. Each reads within `span` values of its start.
#[inline(always)]
fn accumulate_rows<S: Simd, const TALL: usize>(
    simd: S,
    taps: &[(usize, f32)],
    span: usize,
    values: &[f32],
    row_len: usize,
    out: &mut Tile,
) {
    let (rows, stride) = (out.rect().rows.len(), out.stride());
    for first in (0..rows).step_by(TALL) {
        // A last, shorter piece repeats its last row.
        let row = |r: usize| (first + r).min(rows - 1);
        for strip in 0..out.strips() {
            let mut sources = [&[][..]; TALL];
            for (r, source) in sources.iter_mut().enumerate() {
                *source = &values[row(r) * row_len + strip * LANES..][..span];
            }
            let mut sums = [splat(simd, 0.0); TALL];
            for &(distance, weight) in taps {
                for (sum, source) in sums.iter_mut().zip(&sources) {
                    *sum = splat(simd, weight).mul_add(load(simd, &source[distance..]), *sum);
                }
            }
            for (r, sum) in sums.iter().enumerate() {
                out.vectors[row(r) * stride + strip].store(*sum);
            }
        }
    }
}
