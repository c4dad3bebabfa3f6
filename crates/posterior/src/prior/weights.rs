//! A weight for each difference at each pixel of an image, laid out for the vector pass.

use mlwg_kernels::Rect;
use ndarray::parallel::prelude::*;
use ndarray::{Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3, Axis, s};

use super::differences::{Differences, Neighbours, Uses};

/// The weights of the differences in use. A frame of one pixel around the image has the weight 0.
#[derive(Debug)]
pub(crate) struct DifferenceWeights {
    /// By row, difference and column.
    values: Array3<f32>,
}

impl DifferenceWeights {
    pub(crate) fn zeros((rows, columns): (usize, usize), uses: Uses) -> Self {
        Self { values: Array3::zeros((rows + 2, uses.places().count(), columns + 2)) }
    }

    /// Lends the weights of each row of the image to `fill`, by difference and column, in parallel.
    pub(crate) fn fill(&mut self, fill: impl Fn(usize, ArrayViewMut2<f32>) + Sync) {
        let mut inner = self.inner_mut();
        let rows = inner.outer_iter_mut().into_par_iter().enumerate();
        rows.with_min_len(16).for_each(|(i, row)| fill(i, row));
    }

    /// Gives the weights without the frame, by row, difference and column.
    pub(crate) fn inner_mut(&mut self) -> ArrayViewMut3<'_, f32> {
        let (rows, _, columns) = self.values.dim();
        self.values.slice_mut(s![1..rows - 1, .., 1..columns - 1])
    }

    /// The pixels of the image and its frame.
    pub(crate) fn rect(&self) -> Rect {
        let (rows, _, columns) = self.values.dim();
        Rect::of_shape((rows - 2, columns - 2)).grown(1)
    }

    /// Adds row `i` of the diagonal of `Σ Dᵀ·weights·D` to `out`.
    pub(crate) fn add_diagonal(&self, uses: Uses, i: usize, out: &mut [f32]) {
        for (map, place) in self.maps().zip(uses.places()) {
            let unit =
                Differences::from_array(std::array::from_fn(|other| f32::from(other == place)));
            let Neighbours { here, above, below, left, right, below_right } =
                Neighbours::spread(unit);
            // The term of the pixel above has this pixel below it, and so on.
            let terms = [
                (1, 1, here),
                (2, 1, above),
                (0, 1, below),
                (1, 2, left),
                (1, 0, right),
                (0, 0, below_right),
            ];
            for (down, across, coefficient) in terms.into_iter().filter(|term| term.2 != 0.0) {
                let weights = &map.row(i + down).to_slice().expect("a row is contiguous")[across..];
                out.iter_mut()
                    .zip(weights)
                    .for_each(|(out, weight)| *out += coefficient * coefficient * weight);
            }
        }
    }

    /// A map that covers [`Self::rect`] for each difference in use.
    pub(crate) fn maps(&self) -> impl Iterator<Item = ArrayView2<'_, f32>> {
        self.values.axis_iter(Axis(1))
    }
}
