//! Gaussian noise whose level differs from pixel to pixel.

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView2, Zip};

use super::model::PixelNoise;
use crate::error::Error;

/// A level may be this many times below the median. Beyond that, the kernels' squares leave `f32`.
const MOST_BELOW_MEDIAN: f64 = 1e6;

#[derive(Clone, Debug)]
pub(crate) struct NoiseMap {
    /// `(σ/σᵢ)²` for the reference level `σ`, on the grid of the unknown image.
    weights: Array2<f64>,
}

impl NoiseMap {
    /// Checks the levels at the observed pixels, and gives their median.
    pub(crate) fn median_level(
        data: ArrayView2<f64>,
        levels: ArrayView2<f64>,
    ) -> Result<f64, Error> {
        if levels.dim() != data.dim() {
            let ((rows, columns), (tall, wide)) = (levels.dim(), data.dim());
            return Err(Error::NoiseMap(format!(
                "has {rows} rows and {columns} columns, but the image has {tall} and {wide}"
            )));
        }
        let observed = || {
            let counts = |&(at, &level): &(_, &f64)| data[at].is_finite() && level < f64::INFINITY;
            levels.indexed_iter().filter(counts)
        };
        let refuse_below = |least: f64, cause: &str| {
            observed().find(|(_, level)| **level <= least).map_or(
                Ok(()),
                |((row, column), level)| {
                    Err(Error::NoiseMap(format!(
                        "is {level} at row {row}, column {column}, {cause}"
                    )))
                },
            )
        };
        refuse_below(0.0, "but noise must be positive: mask that pixel, or make its noise NaN")?;
        let mut sorted = Vec::from_iter(observed().map(|(_, &level)| level));
        let middle = sorted.len().checked_sub(1).ok_or(Error::NoData)? / 2;
        let median = *sorted.select_nth_unstable_by(middle, f64::total_cmp).1;
        refuse_below(
            median / MOST_BELOW_MEDIAN,
            "a million times below its median: mask that pixel",
        )?;
        Ok(median)
    }

    /// For `data` on the grid of the unknown image, whose `frame` the `levels` cover. None if they
    /// all equal `reference`.
    pub(crate) fn new(
        data: &Array2<f64>,
        frame: Rect,
        levels: ArrayView2<f64>,
        reference: f64,
    ) -> Option<Self> {
        let mut weights = Array2::ones(data.dim());
        let in_frame = Zip::from(weights.slice_mut(frame.slice())).and(data.slice(frame.slice()));
        in_frame.and(levels).for_each(|weight, y, level| {
            *weight = if y.is_nan() { 1.0 } else { (reference / level).powi(2) };
        });
        weights.iter().any(|&weight| weight != 1.0).then_some(Self { weights })
    }

    pub(super) fn within(&self, window: Rect) -> Self {
        Self { weights: self.weights.slice(window.slice()).to_owned() }
    }
}

impl PixelNoise for NoiseMap {
    fn misfit(&self, at: (usize, usize), y: f64, blurred: f64) -> f64 {
        0.5 * self.weights[at] * (y - blurred).powi(2)
    }

    fn pull(&self, at: (usize, usize), y: f64, blurred: f64) -> f64 {
        self.weights[at] * (y - blurred)
    }

    fn weight(&self, at: (usize, usize), _: f64) -> f64 {
        self.weights[at]
    }
}
