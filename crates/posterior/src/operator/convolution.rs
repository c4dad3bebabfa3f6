//! The convolution with one PSF. One that varies hands each method on to its grid.

use std::sync::Arc;

use mlwg_kernels::{Filter, Rect, Stencil, Tile};
use ndarray::{Array2, ArrayView2};

use super::{BlockOperator, Operator, Workspace};
use crate::psf::Psf;

impl Operator for Psf {
    fn offsets(&self) -> Rect {
        self.grid().map_or(self.stencil().offsets, Operator::offsets)
    }

    fn blur(&self, x: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        self.grid().map_or_else(|| self.stencil().convolve(x), |grid| grid.blur(x, place))
    }

    fn adjoint(&self, y: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        let plain = || self.stencil().adjoint().convolve(y);
        self.grid().map_or_else(plain, |grid| grid.adjoint(y, place))
    }

    fn is_shift_invariant(&self) -> bool {
        !self.varies()
    }

    fn diagonal(&self, weights: ArrayView2<f64>, place: Rect, unit: f64) -> Array2<f64> {
        if let Some(grid) = self.grid() {
            return grid.diagonal(weights, place, unit);
        }
        let Stencil { weights: psf, offsets } = self.stencil().adjoint();
        let mean = Stencil { weights: psf.abs() / psf.abs().sum(), offsets };
        mean.convolve(weights) * (self.sharpness() / unit)
    }

    fn plan(&self, domain: Rect, frame: Rect, side: usize) -> Option<Arc<dyn BlockOperator>> {
        if let Some(grid) = self.grid() {
            return grid.plan(domain, frame, side);
        }
        let stencil = self.stencil();
        let forward = Filter::plan(stencil, side);
        let exact = forward.gram(stencil, domain, frame);
        let gram_knows_border = exact.is_some();
        let gram = exact.or_else(|| {
            // The first of two steps also fills the frame that the block lights.
            let overhang = (1.0 + self.reach() as f64 / side as f64).powi(2);
            let two_steps = forward.cost(side) * (1.0 + overhang);
            Some(Filter::plan(&stencil.gram(), side)).filter(|gram| gram.cost(side) < two_steps)
        });
        let adjoint = Filter::plan(&stencil.adjoint(), side);
        Some(Arc::new(Convolution { forward, adjoint, gram, gram_knows_border }))
    }
}

#[derive(Debug)]
struct Convolution {
    forward: Filter,
    adjoint: Filter,
    /// `AᵀA` in one step, unless two steps cost less.
    gram: Option<Filter>,
    /// Whether that holds up to the border of the data, or is only a convolution.
    gram_knows_border: bool,
}

impl Convolution {
    fn main_filter(&self) -> &Filter {
        self.gram.as_ref().unwrap_or(&self.forward)
    }
}

impl BlockOperator for Convolution {
    fn blur(&self, from: &Tile, to: &mut Tile, (level, scratch): Workspace) {
        self.forward.apply(level, from, to, scratch);
    }

    fn adjoint(&self, from: &Tile, to: &mut Tile, (level, scratch): Workspace) {
        self.adjoint.apply(level, from, to, scratch);
    }

    fn try_gram(&self, crosses_border: bool, from: &Tile, to: &mut Tile, work: Workspace) -> bool {
        let gram = self.gram.as_ref().filter(|_| self.gram_knows_border || !crosses_border);
        gram.map(|gram| gram.apply(work.0, from, to, work.1)).is_some()
    }

    fn has_gram(&self) -> bool {
        self.gram.is_some()
    }

    fn name(&self) -> &'static str {
        self.main_filter().name()
    }

    fn needs_square_tiles(&self) -> bool {
        matches!(self.main_filter(), Filter::Spectral(_))
            || matches!(self.forward, Filter::Spectral(_))
    }

    fn is_cheaper_in_one_piece(&self) -> bool {
        matches!(self.main_filter(), Filter::Spectral(_) | Filter::Streak(_))
    }
}
