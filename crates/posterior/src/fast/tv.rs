//! The total variation of a block and its gradient, in one pass down each strip.

use fearless_simd::{dispatch, prelude::*, u32x16};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::lanes::{LANES, Lanes, Sum, Vector, VectorLevel, first_lanes, load, splat};
use super::tile::{Tile, copy_row, copy_rows, rows_of};
use super::unchecked::Ahead;
use crate::rect::{Rect, Span};

/// The prior in an engine's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variation {
    pub(super) delta: f32,
    pub(super) epsilon: f32,
    /// The value past the last row and column, or none if differences there are zero.
    pub(super) outside: Option<f32>,
}

/// The terms of the prior that involve a block.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terms {
    /// Those of its own pixels.
    pub(super) own: f64,
    /// Those of the row above it and the column to its left.
    pub(super) rim: f64,
}

/// What a pass shows of one vector of the block.
pub(super) struct Site<S: Simd> {
    /// Its index in any tile that covers the block.
    pub(super) at: usize,
    /// Its place in the pass, strip by strip.
    pub(super) order: usize,
    pub(super) x: Vector<S>,
    /// The prior's gradient.
    pub(super) gradient: Vector<S>,
    /// 1 in live lanes and 0 in dead ones.
    pub(super) live: Vector<S>,
}

/// A copy of a block and of the pixels next to it.
#[derive(Default)]
pub(super) struct Patch {
    /// The block between the rows above and below it. Each row ends with its right neighbour.
    x: Tile,
    /// The column to the left, one row longer than the block. Empty at the image's edge.
    left: Vec<f32>,
    /// For each row, the horizontal flux `δ · dh / norm` of the previous strip.
    inflow: Vec<Lanes>,
    has_above: bool,
    /// Whether differences past the last row, and past the last column, are zero.
    open: (bool, bool),
    /// Two blocks that exact passes fetch into the cache while they wait for their square roots.
    pub(super) ahead: [Ahead; 2],
}

impl Patch {
    /// Copies `block` and its neighbours from `x`, which covers `window` of the image `domain`.
    #[inline(always)]
    pub(super) fn load<S: Simd>(
        &mut self,
        simd: S,
        prior: Variation,
        block: Rect,
        x: ArrayView2<f32>,
        window: Rect,
        domain: Rect,
    ) {
        let around = block.grown(1).intersect(domain);
        let (width, has_left) = (block.columns.len(), around.columns.start < block.columns.start);
        let (at_bottom, at_right) =
            (block.rows.end == domain.rows.end, block.columns.end == domain.columns.end);
        let outside = prior.outside.unwrap_or(0.0);
        self.has_above = around.rows.start < block.rows.start;
        self.open = (at_bottom && prior.outside.is_none(), at_right && prior.outside.is_none());
        self.x.cover(Rect { rows: block.grown(1).rows, columns: block.columns });
        self.inflow.resize(block.rows.len(), Lanes::default());
        self.left.clear();

        let mut source = rows_of(x.slice_move(around.relative_to(window).slice()));
        for to in self.x.rows_mut().skip(usize::from(!self.has_above)) {
            let Some(from) = source.next() else {
                to.fill(Lanes([outside; LANES]));
                self.left.extend(has_left.then_some(outside));
                break;
            };
            self.left.extend(has_left.then_some(from[0]));
            // The last strip reads one lane of the spare vector, even where that is not a neighbour.
            to[to.len() - 1] = Lanes::default();
            copy_row(simd, to, &from[usize::from(has_left)..]);
            if at_right {
                to[width / LANES].0[width % LANES] = outside;
            }
        }
        if has_left && self.has_above {
            self.left.remove(0);
        }
    }

    /// The number of vectors in a tile that covers the block.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.x.len() - 2 * self.x.stride()
    }

    /// Copies the block to a view of its shape.
    pub(super) fn copy_to(&self, level: VectorLevel, out: ArrayViewMut2<f32>) {
        dispatch!(level.level, simd => copy_rows(simd, self.x.rows().skip(1), out));
    }

    /// Shows each vector of the block to `visit`, and replaces it by what that returns, if
    /// anything. Gradients and terms are those from before the pass.
    ///
    /// Unless `EXACT`, the gradient is only good to 0.07% and the terms are left at zero.
    #[inline(always)]
    pub(super) fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        prior: Variation,
        mut visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms {
        let (len, stride, width) = (self.len(), self.x.stride(), self.x.rect().columns.len());
        if self.open.0 {
            self.x.vectors.copy_within(len..len + stride, len + stride);
            if let [.., last, below] = &mut self.left[..] {
                *below = *last;
            }
        }
        let (mut own, mut rim) = (Sum::new(simd), Sum::new(simd));
        self.flow_in_from_left::<S, EXACT>(simd, prior, &mut rim);

        for strip in 0..stride - 1 {
            // Most strips need no masks.
            let (of_own, of_rim) = if width - usize::from(self.open.1) >= (strip + 1) * LANES {
                self.strip::<S, EXACT, false>(simd, prior, strip, len, &mut visit)
            } else {
                self.strip::<S, EXACT, true>(simd, prior, strip, len, &mut visit)
            };
            own.add(of_own);
            rim.add(of_rim);
        }
        let delta = f64::from(prior.delta);
        if EXACT {
            Terms { own: delta * own.total(), rim: delta * rim.total() }
        } else {
            Terms { own: 0.0, rim: 0.0 }
        }
    }

    /// The pass down one strip. Returns the norms of its own terms, and of those above it.
    #[inline(always)]
    fn strip<S: Simd, const EXACT: bool, const MASKED: bool>(
        &mut self,
        simd: S,
        prior: Variation,
        strip: usize,
        len: usize,
        visit: &mut impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> (Vector<S>, Vector<S>) {
        let (stride, columns) = (self.x.stride(), self.x.rect().columns.len() - strip * LANES);
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let live = if MASKED { first_lanes(simd, columns) } else { one };
        let has_right =
            if MASKED { first_lanes(simd, columns - usize::from(self.open.1)) } else { one };
        let (above, x) = self.x.vectors.split_at_mut(stride);

        let (mut here, mut from_above, mut own, mut rim) = (x[strip].load(simd), zero, zero, zero);
        if self.has_above {
            let top = above[strip].load(simd);
            let (dv, dh) = (here - top, (shifted(simd, above, strip) - top) * has_right);
            let (weight, norm) = weight::<S, EXACT>(simd, prior, dv, dh);
            (from_above, rim) = (dv * weight, norm * live);
        }
        let mut ahead = self.ahead.map(|block| block.right(strip * LANES));
        let (mut at, first) = (strip, strip * self.inflow.len());
        for (row, inflow) in self.inflow.iter_mut().enumerate() {
            // This one check spares the visitor its own.
            assert!(at < len);
            let below = x[at + stride].load(simd);
            let (dv, dh) = (below - here, (shifted(simd, x, at) - here) * has_right);
            let (weight, norm) = weight::<S, EXACT>(simd, prior, dv, dh);
            let (down, right) = (dv * weight, dh * weight);
            let from_left = inflow.load(simd).slide::<{ LANES - 1 }>(right);
            inflow.store(right);
            let gradient = (from_above - down) + (from_left - right);
            if EXACT {
                own += norm * live;
                ahead.iter_mut().for_each(Ahead::fetch);
            }
            if let Some(moved) = visit(Site { at, order: first + row, x: here, gradient, live }) {
                x[at].store(moved);
            }
            (here, from_above, at) = (below, down, at + stride);
        }
        (own, rim)
    }

    /// Sets the inflow of the first strip from the terms of the column to the left.
    #[inline(always)]
    fn flow_in_from_left<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        prior: Variation,
        rim: &mut Sum<S>,
    ) {
        if self.left.is_empty() {
            return self.inflow.fill(Lanes::default());
        }
        let stride = self.x.stride();
        for (rows, inflow) in
            Span::from(0..self.left.len() - 1).pieces(LANES).zip(self.inflow.chunks_mut(LANES))
        {
            let (mut dv, mut dh) = (Lanes::default(), Lanes::default());
            for (lane, row) in (rows.start as usize..rows.end as usize).enumerate().take(LANES) {
                dv.0[lane] = self.left[row + 1] - self.left[row];
                dh.0[lane] = self.x.vectors[(row + 1) * stride].0[0] - self.left[row];
            }
            let (weight, norm) = weight::<S, EXACT>(simd, prior, dv.load(simd), dh.load(simd));
            rim.add(norm * first_lanes(simd, rows.len()));
            for (inflow, flux) in inflow.iter_mut().zip((dh.load(simd) * weight).to_array()) {
                inflow.store(splat(simd, flux));
            }
        }
    }
}

/// The right neighbours of the vector `at`.
#[inline(always)]
fn shifted<S: Simd>(simd: S, vectors: &[Lanes], at: usize) -> Vector<S> {
    load(simd, &bytemuck::cast_slice(&vectors[at..at + 2])[1..])
}

/// `δ / norm` and, if `EXACT`, the `norm = sqrt(dv² + dh² + ε)` of a term.
#[inline(always)]
fn weight<S: Simd, const EXACT: bool>(
    simd: S,
    prior: Variation,
    dv: Vector<S>,
    dh: Vector<S>,
) -> (Vector<S>, Vector<S>) {
    let square = dv.mul_add(dv, dh.mul_add(dh, splat(simd, prior.epsilon)));
    if EXACT {
        let norm = square.sqrt();
        return (splat(simd, prior.delta) / norm, norm);
    }
    // Halving the exponent guesses 1/norm, and one Newton step with Kadlec's constants refines it.
    // The processor's own estimate would be shorter, but its bits differ between makers.
    let guess: Vector<S> =
        (u32x16::splat(simd, 0x5F1F_FFF9) - (square.bitcast::<u32x16<S>>() >> 1)).bitcast();
    let correction = (square * guess).mul_sub(guess, splat(simd, 2.389_244_6));
    (correction * (guess * (-0.703_952_25 * prior.delta)), square)
}
