//! A block under any prior. Each pass first computes the whole gradient, and then visits it.

use fearless_simd::prelude::*;
use mlwg_kernels::lanes::{LANES, Vector, first_lanes, splat};
use mlwg_kernels::{Rect, tile};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Zip};

use super::plan::Engine;
use super::site::{PriorTerm, Site};
use crate::prior::Prior;
use crate::prior::vector_pass::{Arithmetic, Terms, VectorPass};

#[derive(Default)]
pub(super) struct Staged {
    pass: VectorPass,
    block: Rect,
    /// In the engine's units.
    prior: Option<Prior>,
    origin: Option<Origin>,
}

/// Where a block stood when it was loaded, if its values are too large for `f32` to resolve a step.
/// The pass then holds only how far it has moved, and the prior is evaluated in `f64`.
struct Origin {
    /// The block and the pixels around it.
    x: Array2<f64>,
    /// The block's place in it.
    block: Rect,
    outside: Option<f64>,
}

impl Staged {
    /// Copies `block` and its neighbours from `x`, which covers `window`.
    pub(super) fn load(&mut self, engine: &Engine, block: Rect, x: ArrayView2<f32>, window: Rect) {
        (self.block, self.prior, self.origin) = (block, Some(engine.prior().clone()), None);
        self.pass.place(engine.level(), block, engine.outside().unwrap_or(0.0) as f32);
        self.pass.load(engine.prior().traits().uses, engine.prior_weights(), x, window);
    }

    /// The same for an image that is the sum of two parts.
    pub(super) fn load_finely(
        &mut self,
        engine: &Engine,
        block: Rect,
        [x, fine]: [ArrayView2<f32>; 2],
        window: Rect,
    ) {
        let near = block.grown(engine.prior().halo()).intersect(window);
        let place = near.relative_to(window).slice();
        let x = Zip::from(x.slice(place))
            .and(fine.slice(place))
            .map_collect(|&x, &fine| f64::from(x) + f64::from(fine));
        self.origin = Some(Origin { x, block: block.relative_to(near), outside: engine.outside() });
        (self.block, self.prior) = (block, Some(engine.prior().within(near)));
        self.pass.place(engine.level(), block, 0.0);
    }

    /// Copies the block to views of its shape. Rounding takes no pixel below `least`.
    pub(super) fn copy_to(
        &self,
        mut x: ArrayViewMut2<f32>,
        fine: Option<ArrayViewMut2<f32>>,
        least: f64,
    ) {
        let Some((origin, fine)) = self.origin.as_ref().zip(fine) else {
            return x.assign(&self.pass.block());
        };
        let parts = Zip::from(x).and(fine).and(origin.x.slice(origin.block.slice()));
        parts.and(self.pass.block()).for_each(|x, fine, origin, &moved| {
            let value = (origin + f64::from(moved)).max(least);
            *x = value as f32;
            *fine = (value - f64::from(*x)) as f32;
        });
    }

    /// Lowers each pixel of `floor` by the origin from which the pass measures it.
    pub(super) fn subtract_origin(&self, mut floor: ArrayViewMut2<f32>) {
        if let Some(Origin { x, block, .. }) = &self.origin {
            floor.zip_mut_with(&x.slice(block.slice()), |floor, &x| *floor -= x as f32);
        }
    }

    fn set_gradient(&mut self, arithmetic: Arithmetic) -> Terms {
        let prior = self.prior.as_ref().expect("a block is loaded");
        let Some(Origin { x, block, outside }) = &self.origin else {
            return prior.vector_pass(arithmetic, &mut self.pass);
        };
        let mut x = x.clone();
        x.slice_mut(block.slice())
            .zip_mut_with(&self.pass.block(), |x, &moved| *x += f64::from(moved));
        let (own, gradient) = prior.evaluate(x.view(), *outside);
        self.pass.gradient.clear();
        self.pass
            .gradient
            .view_mut()
            .zip_mut_with(&gradient.slice(block.slice()), |to, &from| *to = from as f32);
        Terms { own, rim: 0.0 }
    }
}

impl PriorTerm for Staged {
    #[inline(always)]
    fn vectors(&self) -> usize {
        self.block.rows.len() * tile::stride(self.block)
    }

    #[inline(always)]
    fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        mut visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms {
        let terms = self.set_gradient(if EXACT { Arithmetic::Exact } else { Arithmetic::Rounded });
        let (width, stride, len) =
            (self.block.columns.len(), tile::stride(self.block), self.vectors());
        for (row, (x, gradient)) in self.pass.rows_mut().enumerate() {
            for (strip, (x, gradient)) in x.iter_mut().zip(&gradient[..stride - 1]).enumerate() {
                let (at, remaining) = (row * stride + strip, width - strip * LANES);
                // This one check spares the visitor its own.
                assert!(at < len);
                let live =
                    if remaining < LANES { first_lanes(simd, remaining) } else { splat(simd, 1.0) };
                if let Some(moved) =
                    visit(Site { at, x: x.load(simd), gradient: gradient.load(simd), live })
                {
                    x.store(moved);
                }
            }
        }
        terms
    }
}
