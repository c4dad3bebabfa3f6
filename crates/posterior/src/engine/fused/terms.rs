//! The terms of the total variation, a vector at a time.

use fearless_simd::prelude::*;
use mlwg_kernels::functions::over_rounded_root;
use mlwg_kernels::lanes::{LANES, Lanes, Vector, first_lanes, load, splat};
use mlwg_kernels::{Rect, tile};

/// The prior in an engine's units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TotalVariation {
    pub(crate) delta: f32,
    pub(crate) epsilon: f32,
    /// The value past the last row and column, or none if differences there are zero.
    pub(crate) outside: Option<f32>,
}

/// How to take the differences of a block's pixels, up to its right edge.
#[derive(Clone, Copy)]
pub(super) struct Edges<S: Simd> {
    pub(super) simd: S,
    prior: TotalVariation,
    pub(super) stride: usize,
    /// The strips that need no masks: all, or all but the last.
    pub(super) plain: usize,
    /// The masks of the last strip: its live lanes, those with a pixel to their right, and the one
    /// with the value outside to its right.
    pub(super) live: Vector<S>,
    has_right: Vector<S>,
    at_edge: Vector<S>,
}

impl<S: Simd> Edges<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, prior: TotalVariation, block: Rect, domain: Rect) -> Self {
        let width = block.columns.len();
        let with_right = width - usize::from(block.columns.end == domain.columns.end);
        let plain = with_right / LANES;
        let (live, has_right) =
            (first_lanes(simd, width - plain * LANES), first_lanes(simd, with_right % LANES));
        let at_edge = (live - has_right) * f32::from(prior.outside.is_some());
        Self { simd, prior, stride: tile::stride(block), plain, live, has_right, at_edge }
    }

    /// The vector `at` and those below it, and their terms. Dead lanes have a norm of 0. A row
    /// that `is_last` in the image comes alone.
    #[inline(always)]
    pub(super) fn terms<const EXACT: bool, const MASKED: bool, const N: usize>(
        self,
        x: &[Lanes],
        at: usize,
        is_last: bool,
    ) -> ([Vector<S>; N], [Term<S>; N]) {
        let (simd, outside) = (self.simd, self.prior.outside);
        let mut here = [x[at].load(simd); N];
        let mut differences = [(here[0], here[0]); N];
        for row in 0..N {
            let at = at + row * self.stride;
            let below = match outside {
                _ if !is_last => x[at + self.stride].load(simd),
                Some(value) => splat(simd, value),
                None => here[row],
            };
            let mut dh = load(simd, &bytemuck::cast_slice(&x[at..at + 2])[1..]) - here[row];
            if MASKED {
                let to_outside = splat(simd, outside.unwrap_or(0.0)) - here[row];
                dh = dh.mul_add(self.has_right, to_outside * self.at_edge);
            }
            differences[row] = (below - here[row], dh);
            if row + 1 < N {
                here[row + 1] = below;
            }
        }
        let mut terms = terms::<S, EXACT, N>(simd, self.prior, differences);
        if MASKED {
            for term in &mut terms {
                term.norm *= self.live;
            }
        }
        (here, terms)
    }
}

/// A term's `norm = sqrt(dv² + dh² + ε)`, and its fluxes `δ · dv / norm` and `δ · dh / norm`.
#[derive(Clone, Copy)]
pub(super) struct Term<S: Simd> {
    pub(super) norm: Vector<S>,
    pub(super) down: Vector<S>,
    pub(super) right: Vector<S>,
}

/// One or two terms from their differences `(dv, dh)`. Unless `EXACT`, the norms mean nothing.
#[inline(always)]
pub(super) fn terms<S: Simd, const EXACT: bool, const N: usize>(
    simd: S,
    prior: TotalVariation,
    differences: [(Vector<S>, Vector<S>); N],
) -> [Term<S>; N] {
    let delta = splat(simd, prior.delta);
    let (mut norms, mut weights) = ([delta; N], [delta; N]);
    for (k, (dv, dh)) in differences.into_iter().enumerate() {
        let square = dv.mul_add(dv, dh.mul_add(dh, splat(simd, prior.epsilon)));
        if EXACT {
            norms[k] = square.sqrt();
        } else {
            weights[k] = over_rounded_root(simd, prior.delta, square);
        }
    }
    match (&norms[..], &mut weights[..]) {
        _ if !EXACT => {}
        ([norm], [weight]) => *weight = delta / *norm,
        // Two terms share a division, because exact passes wait for the divider.
        ([a, b], [of_a, of_b]) => {
            let shared = delta / (*a * *b);
            (*of_a, *of_b) = (shared * *b, shared * *a);
        }
        _ => unreachable!("rows come singly or in pairs"),
    }
    let mut terms = [Term { norm: delta, down: delta, right: delta }; N];
    for (k, (dv, dh)) in differences.into_iter().enumerate() {
        terms[k] = Term { norm: norms[k], down: dv * weights[k], right: dh * weights[k] };
    }
    terms
}
