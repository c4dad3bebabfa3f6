//! The parts of a tile that are even or odd about a centre, along each axis.
//!
//! Cosines see only an even part and sines only an odd one, which halves the work of a transform.

use fearless_simd::prelude::*;

use crate::lanes::{LANES, Vector};
use crate::rect::{Rect, Span};
use crate::tile::Tile;

/// The parts even-even, even-odd, odd-even and odd-odd, with the vertical axis first. Their row and
/// column `t` stand for the two that are `t + ½` from the centre.
pub(super) type Parts = [Tile; 4];

/// The top left corner of the pixel in this row and column.
#[derive(Clone, Copy)]
pub(super) struct Centre(isize, isize);

impl Centre {
    /// The middle of the smallest rectangle that holds both.
    pub(super) fn of(a: Rect, b: Rect) -> Self {
        let middle = |span: Span| span.start + span.len() as isize / 2;
        Self(middle(a.rows.hull(b.rows)), middle(a.columns.hull(b.columns)))
    }

    /// The rows and columns that parts need to hold `rect`.
    pub(super) fn folded(self, rect: Rect) -> Rect {
        let half = |span: Span, at: isize| (at - span.start).max(span.end - at) as usize;
        Rect::of_shape((half(rect.rows, self.0), half(rect.columns, self.1)))
    }

    /// Splits the pixels `from` of `source`.
    #[inline(always)]
    pub(super) fn fold<S: Simd>(
        self,
        simd: S,
        source: &Tile,
        from: Rect,
        whole: &mut Tile,
        parts: &mut Parts,
    ) {
        parts.iter_mut().for_each(|part| part.cover(self.folded(from)));
        whole.cover(self.unfolded(&parts[0]));
        whole.clear();
        whole.copy_from(source, from);
        for_each_quartet(
            &parts[0].rect(),
            #[inline(always)]
            |at, mirrors| {
                let pixels = mirror([0, 1, 2, 3].map(
                    #[inline(always)]
                    |k| whole.vectors[mirrors[k]].load(simd),
                ));
                for (part, vector) in parts.iter_mut().zip(butterfly(pixels)) {
                    part.vectors[at].store(vector);
                }
            },
        );
    }

    /// Adds the parts up to the pixels that `out` covers.
    #[inline(always)]
    pub(super) fn unfold<S: Simd>(self, simd: S, parts: &Parts, whole: &mut Tile, out: &mut Tile) {
        whole.cover(self.unfolded(&parts[0]));
        for_each_quartet(
            &parts[0].rect(),
            #[inline(always)]
            |at, mirrors| {
                let sums = butterfly([0, 1, 2, 3].map(
                    #[inline(always)]
                    |k| parts[k].vectors[at].load(simd),
                ));
                for (place, vector) in mirrors.into_iter().zip(mirror(sums)) {
                    whole.vectors[place].store(vector);
                }
            },
        );
        out.clear();
        out.copy_from(whole, out.rect());
    }

    /// The pixels that a part stands for, with its dead lanes.
    fn unfolded(self, part: &Tile) -> Rect {
        let around = |at: isize, half: usize| Span::new(at - half as isize, at + half as isize);
        Rect {
            rows: around(self.0, part.rect().rows.len()),
            columns: around(self.1, part.strips() * LANES),
        }
    }
}

/// Shows the index of each vector of a part, and of the four of the whole that it stands for.
#[inline(always)]
fn for_each_quartet(part: &Rect, mut visit: impl FnMut(usize, [usize; 4])) {
    let (rows, strips) = (part.rows.len(), part.columns.len().div_ceil(LANES));
    for row in 0..rows {
        let (below, above) = ((rows + row) * (2 * strips + 1), (rows - 1 - row) * (2 * strips + 1));
        for strip in 0..strips {
            let (right, left) = (strips + strip, strips - 1 - strip);
            visit(
                row * (strips + 1) + strip,
                [below + right, below + left, above + right, above + left],
            );
        }
    }
}

/// Turns the two vectors on the left around.
#[inline(always)]
fn mirror<S: Simd>([a, b, c, d]: [Vector<S>; 4]) -> [Vector<S>; 4] {
    [a, b.reverse(), c, d.reverse()]
}

#[inline(always)]
fn butterfly<S: Simd>([a, b, c, d]: [Vector<S>; 4]) -> [Vector<S>; 4] {
    let (a, b, c, d) = (a + b, a - b, c + d, c - d);
    [a + c, b + d, a - c, b - d]
}
