//! The terms and the gradient of any prior on a block, a vector at a time.

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::lanes::{LANES, Lanes, Sum, Vector, load, splat};
use mlwg_kernels::{Rect, Span, Tile, VectorLevel};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::differences::{Differences, Neighbours, Uses};
use super::penalty::{Penalty, Scales};
use super::real::Reals;
use super::weights::DifferenceWeights;

/// The sum of the prior's terms that involve a block, up to a constant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    /// All but the rim.
    pub own: f64,
    /// Those of other rows, which belong to the next band if the block is a band of whole rows.
    pub rim: f64,
}

/// What a pass computes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Arithmetic {
    /// The terms and the gradient.
    Exact,
    /// The gradient alone, to 0.07%.
    Rounded,
    /// The gradient of `½ Σ weight · difference²`, whatever the penalty.
    Quadratic,
}

/// The rows of [`VectorPass::x`] above the block, and below it.
const MARGIN_ROWS: usize = 2;

/// A block with the pixels around it, and the weights of the terms that involve it.
pub(crate) struct VectorPass {
    level: VectorLevel,
    block: Rect,
    /// The block starts on a vector: one more lies to its left.
    x: Tile,
    /// They cover the pixels whose terms involve the block.
    weights: [Tile; 5],
    terms: Rect,
    /// For each row, what the strip to the right adds to this one: see [`Flow`].
    from_right: Vec<[Lanes; 2]>,
    /// It covers the block.
    pub(crate) gradient: Tile,
}

impl Default for VectorPass {
    fn default() -> Self {
        let ([x, gradient], [block, terms], weights) = Default::default();
        Self { level: VectorLevel::best(), block, x, weights, terms, from_right: vec![], gradient }
    }
}

/// What a row of terms adds to the gradient at their own pixels, and at those to the left and right.
#[derive(Clone, Copy)]
struct Flow<S: Simd> {
    own: Vector<S>,
    left: Vector<S>,
    right: Vector<S>,
}

impl VectorPass {
    /// Moves to `block`, with all pixels at `value`.
    pub(crate) fn place(&mut self, level: VectorLevel, block: Rect, value: f32) {
        (self.level, self.block) = (level, block);
        let Rect { rows, columns } = block.grown(MARGIN_ROWS);
        let columns = Span::new(block.columns.start - LANES as isize, columns.end);
        self.x.cover(Rect { rows, columns });
        self.x.values_mut().fill(value);
        self.gradient.cover(block);
    }

    /// Copies the pixels that share a term with the block from `x`, which covers `window`.
    pub(crate) fn load(
        &mut self,
        uses: Uses,
        weights: &DifferenceWeights,
        x: ArrayView2<f32>,
        window: Rect,
    ) {
        let near = self.block.grown(uses.halo()).intersect(window);
        self.pixels_mut(near).assign(&x.slice(near.relative_to(window).slice()));
        let around = Span::new(-1, 1 + isize::from(uses.is_centred()));
        self.terms = self.block.plus(Rect { rows: around, columns: around });
        dispatch!(self.level.simd(), simd => for (place, map) in uses.places().zip(weights.maps()) {
            self.weights[place].fill_from(simd, self.terms, map, weights.rect());
        });
    }

    /// The block as it stands.
    pub(crate) fn block(&self) -> ArrayView2<'_, f32> {
        self.x.view().slice_move(self.block.relative_to(self.x.rect()).slice())
    }

    fn pixels_mut(&mut self, rect: Rect) -> ArrayViewMut2<'_, f32> {
        let place = rect.relative_to(self.x.rect());
        self.x.view_mut().slice_move(place.slice())
    }

    /// Each row of the block from its first vector on, beside the same row of the gradient.
    #[inline(always)]
    pub(crate) fn rows_mut(&mut self) -> impl Iterator<Item = (&mut [Lanes], &[Lanes])> {
        self.x.rows_mut().skip(MARGIN_ROWS).map(|row| &mut row[1..]).zip(self.gradient.rows())
    }

    /// Sets the gradient. The terms are zero unless the arithmetic is exact.
    pub(super) fn run<P: Penalty>(&mut self, scales: Scales, arithmetic: Arithmetic) -> Terms {
        self.from_right.clear();
        self.from_right.resize(self.block.rows.len(), Default::default());
        let level = self.level.simd();
        match arithmetic {
            Arithmetic::Exact => {
                dispatch!(level, simd => self.strips::<_, P, true, false>(simd, scales))
            }
            Arithmetic::Rounded => {
                dispatch!(level, simd => self.strips::<_, P, false, false>(simd, scales))
            }
            Arithmetic::Quadratic => {
                dispatch!(level, simd => self.strips::<_, P, false, true>(simd, scales))
            }
        }
    }

    /// Goes down each strip of terms, from the last to the first. The terms start one column left
    /// of the block, so a pixel's lane holds the term on its left, and the next lane its own.
    #[inline(always)]
    fn strips<S: Simd, P: Penalty, const EXACT: bool, const QUADRATIC: bool>(
        &mut self,
        simd: S,
        scales: Scales,
    ) -> Terms {
        let (uses, zero) = (P::TRAITS.uses, splat(simd, 0.0));
        let (rows, term_rows) = (self.block.rows.len(), self.terms.rows.len());
        let (x, row_len) = (self.x.values(), self.x.stride() * LANES);
        let (stride, term_stride) =
            (self.gradient.stride(), mlwg_kernels::tile::stride(self.terms));
        let (mut own, mut rim) = (Sum::new(simd), Sum::new(simd));
        for strip in (0..term_stride - 1).rev() {
            // Each of these starts two columns left of the strip's first pixel.
            let line = |row: usize| &x[row * row_len + (strip + 1) * LANES - 2..][..LANES + 2];
            let (mut above, mut here) = (load(simd, &line(0)[1..]), load(simd, &line(1)[1..]));
            let mut last = Flow { own: zero, left: zero, right: zero };
            let mut from_above = last;
            for row in 0..term_rows {
                let (beside, under) = (line(row + 1), line(row + 2));
                let below = load(simd, &under[1..]);
                let (left, right) = (load(simd, beside), load(simd, &beside[2..]));
                let below_right = load(simd, &under[2..]);
                let differences =
                    Neighbours { here, above, below, left, right, below_right }.differences();
                (above, here) = (here, below);

                let mut weights = [zero; 5];
                for (place, is_used) in uses.to_array().into_iter().enumerate() {
                    if is_used {
                        weights[place] =
                            self.weights[place].vectors[row * term_stride + strip].load(simd);
                    }
                }
                let mut flux = Differences::from_array(weights).times(differences);
                if !QUADRATIC {
                    let Differences { dv, dh, dvv, dhh, dvh } = flux.times(differences);
                    let real = Reals::<S, EXACT>;
                    let squares = [real(dv), real(dh), real(dvv), real(dhh), real(dvh)];
                    let term = P::term(scales, Differences::from_array(squares));
                    let Differences { dv, dh, dvv, dhh, dvh } = term.slopes;
                    flux = flux.times(Differences::from_array([dv.0, dh.0, dvv.0, dhh.0, dvh.0]));
                    match row {
                        _ if !EXACT => {}
                        _ if (1..=rows).contains(&row) => own.add(term.value.0),
                        _ => rim.add(term.value.0),
                    }
                }
                // The compiler may drop `+ −0` and `− 0`, but not the other way round.
                let unused = Differences { dvh: zero, ..Differences::all(splat(simd, -0.0)) };
                let flow = Neighbours::spread(flux.or(uses, unused));

                if row >= 2 {
                    let (out, from_right) = (
                        &mut self.gradient.vectors[(row - 2) * stride + strip],
                        &mut self.from_right[row - 2],
                    );
                    out.store(Flow { own: last.own + flow.above, ..last }.gather(simd, from_right));
                }
                let right = if uses.dvh { flow.right + from_above.right } else { flow.right };
                last = Flow { own: flow.here + from_above.own, left: flow.left, right };
                from_above = Flow { own: flow.below, left: zero, right: flow.below_right };
            }
            if !uses.is_centred() {
                let out = &mut self.gradient.vectors[(rows - 1) * stride + strip];
                out.store(last.gather(simd, &mut self.from_right[rows - 1]));
            }
        }
        if EXACT { Terms { own: own.total(), rim: rim.total() } } else { Terms::default() }
    }
}

impl<S: Simd> Flow<S> {
    /// The gradient at a strip's pixels. `from_right` holds the flows `own` and `left` of the strip
    /// to the right, and receives those of this one.
    #[inline(always)]
    fn gather(self, simd: S, from_right: &mut [Lanes; 2]) -> Vector<S> {
        let own = self.own.slide::<1>(from_right[0].load(simd));
        let left = self.left.slide::<2>(from_right[1].load(simd));
        from_right[0].store(self.own);
        from_right[1].store(self.left);
        self.right + own + left
    }
}
