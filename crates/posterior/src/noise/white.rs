//! Gaussian noise of one level, as in the paper.

use super::model::PixelNoise;

#[derive(Clone, Debug)]
pub(crate) struct White;

impl White {
    pub(super) fn within(&self, _: mlwg_kernels::Rect) -> Self {
        Self
    }
}

impl PixelNoise for White {
    fn misfit(&self, _: (usize, usize), y: f64, blurred: f64) -> f64 {
        0.5 * (y - blurred).powi(2)
    }

    fn pull(&self, _: (usize, usize), y: f64, blurred: f64) -> f64 {
        y - blurred
    }

    fn weight(&self, _: (usize, usize), _: f64) -> f64 {
        1.0
    }
}
