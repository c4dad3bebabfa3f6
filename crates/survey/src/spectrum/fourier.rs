//! The Fourier transform of a small tile.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::local::Pixel;

/// The transform for tiles of one shape.
#[derive(Clone)]
pub(crate) struct Fourier {
    pub(crate) shape: Pixel,
    down: Arc<dyn Fft<f64>>,
    across: Arc<dyn Fft<f64>>,
}

impl Fourier {
    pub(crate) fn new(shape: Pixel) -> Self {
        let mut planner = FftPlanner::new();
        let (down, across) = (planner.plan_fft_forward(shape.0), planner.plan_fft_forward(shape.1));
        Self { shape, down, across }
    }

    /// The transform of `values`, padded with zeros or wrapped around to the tile's shape.
    pub(crate) fn of(&self, values: ArrayView2<f64>) -> Array2<Complex64> {
        let mut tile = Array2::<Complex64>::zeros(self.shape);
        for (i, row) in values.rows().into_iter().enumerate() {
            let mut to = tile.row_mut(i % self.shape.0);
            for piece in row.axis_chunks_iter(ndarray::Axis(0), self.shape.1) {
                to.iter_mut().zip(piece).for_each(|(to, value)| to.re += value);
            }
        }
        self.across.process(tile.as_slice_mut().expect("a new array"));
        let mut turned = tile.t().as_standard_layout().into_owned();
        self.down.process(turned.as_slice_mut().expect("a new array"));
        turned.reversed_axes()
    }

    /// The squared size of the transform.
    pub(crate) fn power(&self, values: ArrayView2<f64>) -> Array2<f64> {
        self.of(values).mapv(|z| z.norm_sqr())
    }

    /// The vertical and horizontal frequency of an entry, in cycles a pixel.
    pub(crate) fn frequency(&self, (i, j): Pixel) -> (f64, f64) {
        let signed = |k: usize, len: usize| k as f64 / len as f64 - f64::from(2 * k > len);
        (signed(i, self.shape.0), signed(j, self.shape.1))
    }
}
