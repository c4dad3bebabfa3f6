//! The total variation of a block and its gradient, in one pass along its rows.

use fearless_simd::prelude::*;
use mlwg_kernels::lanes::{LANES, Lanes, Sum, Vector, first_lanes, load, splat};
use mlwg_kernels::{Prefetch, Rect, tile};

use super::terms::{Edges, TotalVariation, terms};
use crate::engine::site::Site;
use crate::prior::vector_pass::Terms;

/// A block's rows, between the rows above and below it where the image has them. They are laid
/// out like a tile, and each is followed by its right neighbour if it has one.
pub(crate) trait Pixels: AsRef<[Lanes]> {
    /// Replaces a vector, if these pixels can move.
    fn replace<S: Simd>(&mut self, at: usize, vector: Vector<S>);
}

impl Pixels for &mut [Lanes] {
    #[inline(always)]
    fn replace<S: Simd>(&mut self, at: usize, vector: Vector<S>) {
        self[at].store(vector);
    }
}

impl Pixels for &[Lanes] {
    #[inline(always)]
    fn replace<S: Simd>(&mut self, _: usize, _: Vector<S>) {}
}

/// The prior on one block: where that lies in the image, and room for the fluxes `δ · d / norm`.
#[derive(Default)]
pub(crate) struct FusedPass {
    prior: TotalVariation,
    block: Rect,
    domain: Rect,
    /// The column to the left and the value below it, if there is such a column.
    left: Vec<f32>,
    /// The flux from the left into each row.
    inflow: Vec<Lanes>,
    /// The flux from above into each strip of the coming row.
    downflow: Vec<Lanes>,
    /// What the next passes fetch into the cache while they compute, one each.
    pub(crate) ahead: Vec<Prefetch>,
}

impl FusedPass {
    /// Moves to `block`. `left` gives the column to its left, with the pixel below if there is one.
    #[inline(always)]
    pub(crate) fn place(
        &mut self,
        prior: TotalVariation,
        block: Rect,
        domain: Rect,
        left: impl Iterator<Item = f32>,
    ) {
        (self.prior, self.block, self.domain) = (prior, block, domain);
        let groups = block.rows.len().div_ceil(LANES);
        self.ahead.clear();
        self.left.clear();
        self.left.extend(left);
        if let Some(&last) = self.left.last() {
            self.left.resize(groups * LANES + 1, prior.outside.unwrap_or(last));
        }
        self.inflow.clear();
        self.inflow.resize(groups, Lanes::default());
        self.downflow.resize(self.stride() - 1, Lanes::default());
    }

    /// The number of vectors in a tile that covers the block.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.block.rows.len() * self.stride()
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        tile::stride(self.block)
    }

    /// Shows each vector of the block to `visit`, and replaces it by what that returns, if
    /// anything. Gradients and terms are those from before the pass.
    ///
    /// Unless `EXACT`, the gradient is only good to 0.07% and the terms are left at zero.
    #[inline(always)]
    pub(crate) fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        mut x: impl Pixels,
        mut visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms {
        let (rows, stride, len) = (self.block.rows.len(), self.stride(), self.len());
        let first = if self.block.rows.start > self.domain.rows.start { stride } else { 0 };
        let at_bottom = self.block.rows.end == self.domain.rows.end;
        let edges = Edges::new(simd, self.prior, self.block, self.domain);
        let (mut own, mut rim) = (Sum::new(simd), Sum::new(simd));
        self.flow_in_from_left::<S, EXACT>(simd, &x.as_ref()[first..], &mut rim);
        self.flow_in_from_above::<S, EXACT>(edges, &x.as_ref()[..2 * first], &mut rim);

        let inflow: &[f32] = bytemuck::cast_slice(&self.inflow);
        let mut walk = Walk { edges, first, len, downflow: &mut self.downflow };
        let mut ahead = self.ahead.pop().unwrap_or_default();
        let paired = (rows - usize::from(at_bottom)) & !1;
        for row in (0..paired).step_by(2) {
            ahead.fetch();
            ahead.fetch();
            let inflow = [inflow[row], inflow[row + 1]];
            own.add(walk.rows::<EXACT, 2>(&mut x, row * stride, inflow, false, &mut visit));
        }
        for (row, &inflow) in inflow.iter().enumerate().take(rows).skip(paired) {
            let is_last = at_bottom && row + 1 == rows;
            own.add(walk.rows::<EXACT, 1>(&mut x, row * stride, [inflow], is_last, &mut visit));
        }
        let delta = f64::from(self.prior.delta);
        if EXACT {
            Terms { own: delta * own.total(), rim: delta * rim.total() }
        } else {
            Terms::default()
        }
    }

    /// Sets the flux into each row from the terms of the column to the left.
    #[inline(always)]
    fn flow_in_from_left<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        x: &[Lanes],
        rim: &mut Sum<S>,
    ) {
        if self.left.is_empty() {
            return;
        }
        let (rows, stride) = (self.block.rows.len(), self.stride());
        let first_column: &mut [f32] = bytemuck::cast_slice_mut(&mut self.inflow);
        for (row, pixel) in first_column[..rows].iter_mut().enumerate() {
            *pixel = x[row * stride].0[0];
        }
        for (group, inflow) in self.inflow.iter_mut().enumerate() {
            let (left, live) =
                (&self.left[group * LANES..], first_lanes(simd, rows - group * LANES));
            let here = load(simd, left);
            let (dv, dh) = (load(simd, &left[1..]) - here, inflow.load(simd) - here);
            let [term] = terms::<S, EXACT, 1>(simd, self.prior, [(dv, dh)]);
            rim.add(term.norm * live);
            inflow.store(term.right);
        }
    }

    /// Sets the flux into each strip from the terms of the row above. `x` holds that row and the
    /// next, or nothing.
    #[inline(always)]
    fn flow_in_from_above<S: Simd, const EXACT: bool>(
        &mut self,
        edges: Edges<S>,
        x: &[Lanes],
        rim: &mut Sum<S>,
    ) {
        if x.is_empty() {
            return self.downflow.fill(Lanes::default());
        }
        for (strip, downflow) in self.downflow.iter_mut().enumerate() {
            let (_, [term]) = if strip < edges.plain {
                edges.terms::<EXACT, false, 1>(x, strip, false)
            } else {
                edges.terms::<EXACT, true, 1>(x, strip, false)
            };
            rim.add(term.norm);
            downflow.store(term.down);
        }
    }
}

/// The part of a pass that visits the block's own rows.
struct Walk<'a, S: Simd> {
    edges: Edges<S>,
    /// Where the block starts among its pixels.
    first: usize,
    len: usize,
    downflow: &'a mut [Lanes],
}

impl<S: Simd> Walk<'_, S> {
    /// Visits `N` rows from the vector `start` on, and returns the sum of their norms.
    #[inline(always)]
    fn rows<const EXACT: bool, const N: usize>(
        &mut self,
        x: &mut impl Pixels,
        start: usize,
        inflow: [f32; N],
        is_last: bool,
        visit: &mut impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Vector<S> {
        let Edges { simd, plain, .. } = self.edges;
        let mut norms = splat(simd, 0.0);
        let mut from_left = [norms; N];
        for (from_left, flux) in from_left.iter_mut().zip(inflow) {
            *from_left = splat(simd, flux);
        }
        for strip in 0..plain {
            norms += self.strip::<EXACT, false, N>(x, start, strip, &mut from_left, is_last, visit);
        }
        if plain < self.downflow.len() {
            norms += self.strip::<EXACT, true, N>(x, start, plain, &mut from_left, is_last, visit);
        }
        norms
    }

    /// Visits those rows in one strip. `from_left` holds the fluxes of the strip before.
    #[inline(always)]
    fn strip<const EXACT: bool, const MASKED: bool, const N: usize>(
        &mut self,
        x: &mut impl Pixels,
        start: usize,
        strip: usize,
        from_left: &mut [Vector<S>; N],
        is_last: bool,
        visit: &mut impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Vector<S> {
        let Edges { simd, stride, .. } = self.edges;
        let live = if MASKED { self.edges.live } else { splat(simd, 1.0) };
        let (here, terms) =
            self.edges.terms::<EXACT, MASKED, N>(x.as_ref(), self.first + start + strip, is_last);
        let mut from_above = self.downflow[strip].load(simd);
        for (row, term) in terms.iter().enumerate() {
            let at = start + strip + row * stride;
            // This one check spares the visitor its own.
            assert!(at < self.len);
            let across = from_left[row].slide::<{ LANES - 1 }>(term.right) - term.right;
            let gradient = (from_above - term.down) + across;
            if let Some(moved) = visit(Site { at, x: here[row], gradient, live }) {
                x.replace(self.first + at, moved);
            }
            (from_above, from_left[row]) = (term.down, term.right);
        }
        self.downflow[strip].store(from_above);
        if N == 1 { terms[0].norm } else { terms[0].norm + terms[N - 1].norm }
    }
}
