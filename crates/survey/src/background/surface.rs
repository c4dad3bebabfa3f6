//! A cubic spline over an image, fitted to the means of its blocks.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, Zip};

use crate::local::Pixel;

/// The knots are at least this many pixels apart, and cut the longer side into at most this many pieces.
const LEAST_KNOT_SPACING: usize = 64;
const MOST_PIECES: usize = 12;
/// The weights, in blocks, of the coefficients' third and first differences. The first carries a
/// curve on under a large object. The second only settles what no block decides.
const BEND_WEIGHT: f64 = 0.1;
const SLOPE_WEIGHT: f64 = 1e-6;

pub(super) struct Surface {
    /// Down and across: the basis at each block's centre, and at each pixel.
    blocks: [Vec<Basis>; 2],
    pixels: [Vec<Basis>; 2],
    coefficients: Array2<f64>,
}

/// The four cubic B-splines that are not zero at a place.
struct Basis {
    first: usize,
    values: [f64; 4],
}

impl Basis {
    /// `share` runs from 0 to 1 over all `pieces`.
    fn new(share: f64, pieces: usize) -> Self {
        let first = ((share * pieces as f64) as usize).min(pieces - 1);
        let t = share * pieces as f64 - first as f64;
        let (inner, outer) = (|t: f64| 4.0 + t * t * (3.0 * t - 6.0), |t: f64| t * t * t);
        Self {
            first,
            values: [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)].map(|v| v / 6.0),
        }
    }

    fn terms(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        (self.first..).zip(self.values)
    }
}

impl Surface {
    /// Zero, over an image of this shape with blocks of this side.
    pub(super) fn new((rows, columns): Pixel, side: usize) -> Self {
        let spacing = LEAST_KNOT_SPACING.max(rows.max(columns).div_ceil(MOST_PIECES));
        let pieces = |len: usize| ((len + spacing / 2) / spacing).max(1);
        let centres = |len: usize, side: usize| {
            let centre = |start: usize| 0.5 * (start + len.min(start + side)) as f64 / len as f64;
            (0..len).step_by(side).map(|start| Basis::new(centre(start), pieces(len))).collect()
        };
        Self {
            blocks: [centres(rows, side), centres(columns, side)],
            pixels: [centres(rows, 1), centres(columns, 1)],
            coefficients: Array2::zeros((pieces(rows) + 3, pieces(columns) + 3)),
        }
    }

    /// Weighted least squares over the `means` that are numbers. Without any weight nothing changes.
    pub(super) fn fit(&mut self, means: &Array2<f64>, weights: &Array2<f64>) {
        let ((tall, wide), count) = (self.coefficients.dim(), self.coefficients.len());
        let (mut normal, mut right) = (DMatrix::<f64>::zeros(count, count), DVector::zeros(count));
        let mut total = 0.0;
        for (row, down) in self.blocks[0].iter().enumerate() {
            // A row's sums come first, since all its blocks share the basis down the image.
            let (mut gram, mut sums) = (Array2::<f64>::zeros((wide, wide)), vec![0.0; wide]);
            for (column, across) in self.blocks[1].iter().enumerate() {
                let (mean, weight) = (means[[row, column]], weights[[row, column]]);
                if !mean.is_nan() && weight > 0.0 {
                    total += weight;
                    for (j, a) in across.terms() {
                        sums[j] += weight * a * mean;
                        across.terms().for_each(|(l, b)| gram[[j, l]] += weight * a * b);
                    }
                }
            }
            for (i, a) in down.terms() {
                (0..wide).for_each(|j| right[i * wide + j] += a * sums[j]);
                for (k, b) in down.terms() {
                    for ((j, l), product) in gram.indexed_iter() {
                        normal[(i * wide + j, k * wide + l)] += a * b * product;
                    }
                }
            }
        }
        for (taps, weight) in
            [(&[1.0, -3.0, 3.0, -1.0][..], BEND_WEIGHT), (&[1.0, -1.0], SLOPE_WEIGHT)]
        {
            for (i, j) in ndarray::indices((tall, wide)) {
                let fitting = [(wide, tall - i), (1, wide - j)].into_iter();
                for (stride, _) in fitting.filter(|&(_, room)| room >= taps.len()) {
                    let at = |tap: usize| i * wide + j + tap * stride;
                    for (a, b) in ndarray::indices((taps.len(), taps.len())) {
                        normal[(at(a), at(b))] += weight * taps[a] * taps[b];
                    }
                }
            }
        }
        if let Some(factor) = normal.cholesky().filter(|_| total > 0.0) {
            let solution = factor.solve(&right);
            self.coefficients =
                Array2::from_shape_fn((tall, wide), |(i, j)| solution[i * wide + j]);
        }
    }

    pub(super) fn coefficients(&self) -> usize {
        self.coefficients.len()
    }

    pub(super) fn at_blocks(&self) -> Array2<f64> {
        self.at(&self.blocks, 0.0)
    }

    /// Its value at each pixel, plus `level`.
    pub(super) fn at_pixels(&self, level: f64) -> Array2<f64> {
        self.at(&self.pixels, level)
    }

    fn at(&self, [downs, acrosses]: &[Vec<Basis>; 2], level: f64) -> Array2<f64> {
        let mut values = Array2::zeros((downs.len(), acrosses.len()));
        Zip::indexed(values.rows_mut()).par_for_each(|row, mut values| {
            let mut line = Array1::<f64>::zeros(self.coefficients.ncols());
            downs[row].terms().for_each(|(i, a)| line.scaled_add(a, &self.coefficients.row(i)));
            for (value, across) in values.iter_mut().zip(acrosses) {
                *value = level + across.terms().map(|(j, a)| a * line[j]).sum::<f64>();
            }
        });
        values
    }
}
