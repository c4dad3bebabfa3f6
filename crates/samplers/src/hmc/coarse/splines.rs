//! Cubic B-splines along one axis of an image.

use ndarray::{Array2, ArrayView2};

/// A pixel, or a difference around it, meets at most this many splines in a row.
pub(super) const OVERLAP: usize = 5;

/// The values of [`OVERLAP`] splines from number `first` on.
#[derive(Clone, Copy, Debug)]
pub(super) struct SplineValues {
    pub(super) first: usize,
    pub(super) values: [f64; OVERLAP],
}

/// Their knots are evenly spaced from the first pixel to the last.
#[derive(Debug)]
pub(super) struct Splines {
    pub(super) count: usize,
    /// For each pixel, the first of the four splines that it meets, and their values.
    pixels: Vec<(usize, [f32; 4])>,
}

impl Splines {
    /// The knots are at least `spacing` apart, which must be 2 or more and below `len`.
    pub(super) fn new(len: usize, spacing: usize) -> Self {
        let intervals = (len - 1) / spacing;
        let at = |pixel: usize| {
            let place = (pixel * intervals) as f64 / (len - 1) as f64;
            let first = (place as usize).min(intervals - 1);
            let after = place - first as f64;
            let (outer, inner) =
                (|t: f64| t * t * t / 6.0, |t: f64| 2.0 / 3.0 - t * t * (1.0 - 0.5 * t));
            (
                first,
                [outer(1.0 - after), inner(after), inner(1.0 - after), outer(after)]
                    .map(|value| value as f32),
            )
        };
        Self { count: intervals + 3, pixels: (0..len).map(at).collect() }
    }

    /// The splines' sums over the pixel before, the pixel itself and the one after, with these `factors`. A sum that
    /// reaches past the end is none, unless the image `is_zero_outside`.
    pub(super) fn differences(
        &self,
        factors: [f64; 3],
        is_zero_outside: bool,
    ) -> Vec<Option<SplineValues>> {
        let around = |pixel: usize| {
            let first = self.pixels[pixel.saturating_sub(1)].0;
            let mut values = [0.0; OVERLAP];
            for (factor, other) in
                factors.into_iter().zip([pixel.wrapping_sub(1), pixel, pixel + 1])
            {
                match self.pixels.get(other) {
                    Some((own_first, own)) => {
                        let sums = values[own_first - first..].iter_mut();
                        sums.zip(own).for_each(|(sum, &value)| *sum += factor * f64::from(value));
                    }
                    None if is_zero_outside || factor == 0.0 => {}
                    None => return None,
                }
            }
            Some(SplineValues { first, values })
        };
        (0..self.pixels.len()).map(around).collect()
    }

    /// From a row for each spline to one for each pixel.
    pub(super) fn expand(&self, rows: ArrayView2<f32>) -> Array2<f32> {
        let (rows, mut out) =
            (rows.as_standard_layout(), Array2::zeros((self.pixels.len(), rows.ncols())));
        for (mut sum, (first, values)) in out.outer_iter_mut().zip(&self.pixels) {
            (*first..)
                .zip(values)
                .for_each(|(spline, &value)| sum.scaled_add(value, &rows.row(spline)));
        }
        out
    }

    /// The adjoint of [`Self::expand`].
    pub(super) fn gather(&self, rows: ArrayView2<f32>) -> Array2<f32> {
        let (rows, mut out) =
            (rows.as_standard_layout(), Array2::zeros((self.count, rows.ncols())));
        for (row, (first, values)) in rows.outer_iter().zip(&self.pixels) {
            (*first..)
                .zip(values)
                .for_each(|(spline, &value)| out.row_mut(spline).scaled_add(value, &row));
        }
        out
    }
}
