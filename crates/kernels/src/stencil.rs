//! The blur `A` and its adjoint in `f64`, for an image that is zero outside its array.

use ndarray::parallel::prelude::*;
use ndarray::{Array2, ArrayView2, Axis, Zip, s};
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

use crate::rect::{Rect, Span};

/// Weights this far below the largest vanish in `f32` sums, and would bring in slow subnormals.
pub(crate) const NEGLIGIBLE_WEIGHT: f64 = 1e-12;

/// Up to this many taps, the sum that defines a convolution is reckoned to cost less than three FFTs.
const MOST_DIRECT_TAPS: usize = 128;

/// The weights with which a pixel spreads to the pixels at `offsets` from it.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil {
    /// One for each offset.
    pub weights: Array2<f64>,
    /// From the pixel that spreads to those that receive.
    pub offsets: Rect,
}

impl Stencil {
    /// The most rows or columns that the filters take.
    pub const MAX_SIDE: usize = 1025;

    /// Each weight that is not zero, after its row and column offset.
    pub fn taps(&self) -> impl Iterator<Item = (isize, isize, f64)> {
        let (top, left) = (self.offsets.rows.start, self.offsets.columns.start);
        self.weights
            .indexed_iter()
            .filter(|&(_, &weight)| weight != 0.0)
            .map(move |((i, j), &weight)| (top + i as isize, left + j as isize, weight))
    }

    /// The stencil of `Aᵀ`.
    pub fn adjoint(&self) -> Self {
        let weights = self.weights.slice(s![..;-1, ..;-1]).as_standard_layout().into_owned();
        Self { weights, offsets: self.offsets.mirrored() }
    }

    /// The stencil of `AᵀA` where every pixel is observed.
    pub fn gram(&self) -> Self {
        let adjoint = self.adjoint();
        let offsets = self.offsets.plus(adjoint.offsets);
        // Convolution commutes with shifts, so count both stencils from their first weight.
        let mut padded = Array2::zeros(offsets.shape());
        let corner = Rect::of_shape(self.weights.dim());
        padded.slice_mut(corner.slice()).assign(&self.weights);
        let weights = Self { offsets: corner, ..adjoint }.convolve(padded.view());
        Self { weights, offsets }
    }

    /// `out[p] = Σ weight[o] · image[p − o]`, by the cheaper of two routes.
    pub fn convolve(&self, image: ArrayView2<f64>) -> Array2<f64> {
        if self.taps().count() <= MOST_DIRECT_TAPS {
            self.convolve_directly(image)
        } else {
            self.convolve_by_fft(image)
        }
    }

    /// The definition: each tap adds a shifted copy of the image.
    fn convolve_directly(&self, image: ArrayView2<f64>) -> Array2<f64> {
        let all = Rect::of_shape(image.dim());
        let taps: Vec<_> = self.taps().collect();
        let mut out = Array2::zeros(image.dim());
        out.outer_iter_mut().into_par_iter().enumerate().for_each(|(row, mut sum)| {
            for &(down, right, weight) in &taps {
                let source = row as isize - down;
                let columns = all.columns.intersect(all.columns.shifted(right));
                if all.rows.iter().contains(&source) && !columns.is_empty() {
                    let shifted = image.slice(s![source, columns.shifted(-right).iter()]);
                    sum.slice_mut(s![columns.iter()]).scaled_add(weight, &shifted);
                }
            }
        });
        out
    }

    fn convolve_by_fft(&self, image: ArrayView2<f64>) -> Array2<f64> {
        // Padded so that nothing wraps around onto the image.
        let size = |len: usize, offsets: Span| {
            let farthest = offsets.start.unsigned_abs().max(offsets.end.unsigned_abs());
            smooth_length(len + farthest)
        };
        let shape =
            (size(image.nrows(), self.offsets.rows), size(image.ncols(), self.offsets.columns));
        let all = Rect::of_shape(image.dim()).slice();

        let mut signal = Array2::<Complex64>::zeros(shape);
        signal.slice_mut(all).zip_mut_with(&image, |z, &value| z.re = value);
        let mut kernel = Array2::<Complex64>::zeros(shape);
        let wrap = |offset: isize, len: usize| offset.rem_euclid(len as isize) as usize;
        for (down, right, weight) in self.taps() {
            kernel[[wrap(down, shape.0), wrap(right, shape.1)]].re += weight;
        }

        let mut product = transposed_fft(signal, FftDirection::Forward);
        product *= &transposed_fft(kernel, FftDirection::Forward);
        let scale = 1.0 / product.len() as f64;
        transposed_fft(product, FftDirection::Inverse).slice(all).mapv(|z| z.re * scale)
    }
}

/// The first length from `least` on whose prime factors are 2, 3 and 5.
pub(crate) fn smooth_length(least: usize) -> usize {
    let without = |mut n: usize, factor: usize| {
        while n.is_multiple_of(factor) {
            n /= factor;
        }
        n
    };
    (least.max(1)..).find(|&n| [2, 3, 5].into_iter().fold(n, without) == 1).unwrap_or(least)
}

/// The two-dimensional transform, with its axes swapped.
fn transposed_fft(mut values: Array2<Complex64>, direction: FftDirection) -> Array2<Complex64> {
    let along_rows = |values: &mut Array2<Complex64>| {
        let fft = FftPlanner::new().plan_fft(values.ncols(), direction);
        values.axis_chunks_iter_mut(Axis(0), 32).into_par_iter().for_each(|mut rows| {
            fft.process(rows.as_slice_mut().expect("whole rows are contiguous"));
        });
    };
    along_rows(&mut values);
    let mut swapped = Array2::zeros(values.t().dim());
    Zip::from(&mut swapped).and(values.t()).par_for_each(|to, &from| *to = from);
    along_rows(&mut swapped);
    swapped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fft_equals_the_definition() {
        let pattern = |(i, j): (usize, usize)| ((7 * i + 13 * j * j) % 11) as f64 - 4.0;
        for (shape, top, left) in [((9, 14), -2, -3), ((3, 2), -4, 0), ((31, 1), 1, -5)] {
            let image = Array2::from_shape_fn(shape, pattern);
            let offsets =
                Rect { rows: Span::new(top, top + 5), columns: Span::new(left, left + 6) };
            let stencil = Stencil { weights: Array2::from_shape_fn((5, 6), pattern), offsets };
            let gap =
                stencil.convolve_by_fft(image.view()) - stencil.convolve_directly(image.view());
            assert!(gap.iter().all(|gap| gap.abs() < 1e-11), "{gap}");
        }
    }
}
