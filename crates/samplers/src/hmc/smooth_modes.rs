//! How wide the smooth modes are, which a pixel's own variance hardly shows.
//!
//! Where a stiff prior ties many pixels and the data say little, they drift together. Such a mode is a small
//! part of each pixel's variance, but it only diffuses, in a time that falls with the square of the path. It
//! shows in the variance of a sum over a box, in which each pixel counts in its conditional standard deviations.

use mlwg_posterior::engine::{Engine, State};
use ndarray::{Array3, ArrayView3};
use serde::{Deserialize, Serialize};

use super::moments::Moments;

/// The planes, rows and columns of a bin. A box is two bins along each axis, or one plane of an image.
pub(super) const BIN: [usize; 3] = [2, 4, 4];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SmoothModes {
    /// The planes, rows and columns of the unknown scene.
    shape: [usize; 3],
    /// For the box that starts at each bin, the running mean of its squared sum over its number of pixels.
    variances: Vec<f32>,
}

impl SmoothModes {
    pub(super) fn new(engine: &Engine) -> Self {
        let (rows, columns) = engine.domain().shape();
        let shape = engine.posterior().prior().volume_shape().unwrap_or([1, rows, columns]);
        Self { shape, variances: vec![1.0; bins(shape).iter().product()] }
    }

    /// Moves the variances towards those of `state`, by the share `rate`.
    pub(super) fn update(&mut self, state: &State, pixels: &[Moments], rate: f32) {
        let ([planes, rows, columns], [depth, down, across]) = (self.shape, bins(self.shape));
        let (x, mut sums) =
            (state.x.view(), Array3::<f32>::zeros((depth + 1, down + 1, across + 1)));
        for (line, (x, pixels)) in x.rows().into_iter().zip(pixels.chunks(columns)).enumerate() {
            let (plane, row) = (line / rows / BIN[0], line % rows / BIN[1]);
            for (column, (x, moments)) in x.iter().zip(pixels).enumerate() {
                sums[[plane, row, column / BIN[2]]] +=
                    (x - moments.mean) * moments.squared_gradient.sqrt();
            }
        }
        let count = (planes.min(2 * BIN[0]) * 4 * BIN[1] * BIN[2]) as f32;
        for (variance, of_box) in self.variances.iter_mut().zip(sums.windows((2, 2, 2))) {
            *variance += rate * (of_box.iter().sum::<f32>().powi(2) / count - *variance);
        }
    }

    /// The width of the smooth modes in each bin, in conditional standard deviations. It is the root mean square
    /// over the boxes that hold the bin.
    pub(super) fn widths(&self) -> Array3<f32> {
        let variances =
            ArrayView3::from_shape(bins(self.shape), &self.variances).expect("one value a bin");
        Array3::from_shape_fn(variances.dim(), |(k, i, j)| {
            let both = |bin: usize| [bin.saturating_sub(1), bin];
            let of_row = |k, i| both(j).map(|j| variances[[k, i, j]]).iter().sum::<f32>();
            let of_plane = |k| both(i).map(|i| of_row(k, i)).iter().sum::<f32>();
            (both(k).map(of_plane).iter().sum::<f32>() / 8.0).sqrt()
        })
    }
}

fn bins(shape: [usize; 3]) -> [usize; 3] {
    [0, 1, 2].map(|axis| shape[axis].div_ceil(BIN[axis]))
}
