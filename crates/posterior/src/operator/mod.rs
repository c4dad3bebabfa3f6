//! The blur `A`, as a linear operator: [`Operator`] in plain `f64`, and [`BlockOperator`] on the
//! engine's `f32` tiles. The rest of the model meets them through [`Blur`] and [`Gram`].
//!
//! **This module is internal.** It needs the feature `unstable`, and changes without notice.

mod block;
mod blur;
mod convolution;
mod gram;
mod varying;
mod varying_block;
#[cfg(feature = "unstable")]
mod volume;

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

pub use mlwg_kernels::{Rect, Span};
use ndarray::{Array2, ArrayView2, indices};

pub use self::block::{BlockOperator, Workspace};
pub use self::blur::Blur;
pub use self::gram::{Gram, GramScratch};
#[cfg(feature = "unstable")]
pub use self::volume::VolumeBlur;

/// A linear map from the scene to its image, under which each pixel lights only pixels near it.
///
/// Positions count from the first pixel of the data, and may lie outside the data on any side. An
/// array holds the pixels `place` of an image that is zero elsewhere, and so does the result.
pub trait Operator: Debug + Send + Sync + RefUnwindSafe {
    /// A rectangle that holds every offset from a pixel to one that it lights.
    fn offsets(&self) -> Rect;

    /// Whether the data come with missing pixels for all of the scene that lies outside them. The
    /// boundary `unknown` then adds no more.
    fn has_own_margin(&self) -> bool {
        false
    }

    /// `A x`.
    fn blur(&self, x: ArrayView2<f64>, place: Rect) -> Array2<f64>;

    /// `Aᵀ y`.
    fn adjoint(&self, y: ArrayView2<f64>, place: Rect) -> Array2<f64>;

    /// Whether all pixels spread alike. Under white noise, one tuning then serves for all.
    fn is_shift_invariant(&self) -> bool {
        false
    }

    /// The diagonal of `AᵀWA`, over `unit`. It only guides tuning, so the `weights` of the pixels
    /// that one pixel lights may be replaced by any mean of them.
    ///
    /// The default is exact, and costs a blur for each of the [`Operator::offsets`].
    fn diagonal(&self, weights: ArrayView2<f64>, place: Rect, unit: f64) -> Array2<f64> {
        let (shape, (tall, wide)) = (weights.dim(), self.offsets().shape());
        let mut diagonal = Array2::zeros(shape);
        // Points that lie this far apart light no common pixel, so one blur shows all their PSFs.
        for first in indices((tall, wide)) {
            let is_point = |(i, j): (usize, usize)| (i % tall, j % wide) == first;
            let points = Array2::from_shape_fn(shape, |at| f64::from(is_point(at)));
            let squares = self.blur(points.view(), place).pow2() * weights;
            for ((i, j), sum) in diagonal.indexed_iter_mut().filter(|(at, _)| is_point(*at)) {
                let lit = Rect::pixel(i, j).plus(self.offsets()).intersect(Rect::of_shape(shape));
                *sum = if lit.area() > 0 { squares.slice(lit.slice()).sum() / unit } else { 0.0 };
            }
        }
        diagonal
    }

    /// A fast form for blocks of about `side` pixels a side, in an unknown image `domain` whose
    /// pixels `frame` are the data's. Without one, each block goes through the `f64` methods.
    fn plan(&self, _domain: Rect, _frame: Rect, _side: usize) -> Option<Arc<dyn BlockOperator>> {
        None
    }
}
