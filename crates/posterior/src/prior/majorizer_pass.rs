//! The majorizer's weights and the prior's gradient at an image, in one pass of `f64` vectors.

use std::ops::Range;

use fearless_simd::{dispatch, f64x8, prelude::*};
use mlwg_kernels::VectorLevel;
use ndarray::{Array2, ArrayView2, ArrayViewMut3, s};

use super::differences::{Differences, Neighbours};
use super::penalty::{Penalty, Scales};
use super::real::Doubles;
use super::weights::DifferenceWeights;

const LANES: usize = 8;

/// Some whole rows of an image, at which a quadratic is to touch the prior.
pub(crate) struct MajorizerPass<'a> {
    pub(crate) level: VectorLevel,
    /// The whole image, with contiguous rows.
    pub(crate) x: ArrayView2<'a, f64>,
    /// The value outside the image. It has no effect where the boundary gives a difference the weight 0.
    pub(crate) outside: f64,
    pub(crate) prior_weights: &'a DifferenceWeights,
    pub(crate) rows: Range<usize>,
    /// Receives the quadratic's weights, by row, difference in use and column.
    pub(crate) majorizer_weights: ArrayViewMut3<'a, f32>,
}

/// One row of terms. Each buffer is padded to whole vectors.
struct Row {
    /// The pixels above, here and below, with one more on the left and on the right.
    pixels: [Vec<f64>; 3],
    /// For each difference, the prior's weight. [`Row::evaluate`] replaces it by the majorizer's.
    weights: [Vec<f64>; 5],
    /// What each term adds to the gradient at the pixels of [`FLOW_PLACES`].
    flows: [Vec<f64>; 6],
}

/// The rows and columns of a term's [`Neighbours`], counted from the pixel above and left of it. They are in
/// the order in which [`Row::evaluate`] lists them.
const FLOW_PLACES: [(usize, usize); 6] = [(1, 1), (0, 1), (2, 1), (1, 0), (1, 2), (2, 2)];

impl MajorizerPass<'_> {
    /// Writes the majorizer's weights, and gives the gradient on the rows.
    pub(super) fn run<P: Penalty>(self, scales: Scales) -> Array2<f64> {
        dispatch!(self.level.simd(), simd => self.run_on::<_, P>(simd, scales))
    }

    #[inline(always)]
    fn run_on<S: Simd, P: Penalty>(mut self, simd: S, scales: Scales) -> Array2<f64> {
        let ((height, width), uses) = (self.x.dim(), P::TRAITS.uses);
        let buffer = || vec![0.0; width.next_multiple_of(LANES) + 2];
        let mut row = Row {
            pixels: std::array::from_fn(|_| buffer()),
            weights: std::array::from_fn(|_| buffer()),
            flows: std::array::from_fn(|_| buffer()),
        };
        row.pixels.iter_mut().for_each(|pixels| pixels.fill(self.outside));
        // The terms one row above and below add to the gradient here, and they write one row further out. So
        // the buffer has two spare rows on each side.
        let mut framed = Array2::<f64>::zeros((self.rows.len() + 4, width + 2));
        for i in self.rows.start.saturating_sub(1)..height.min(self.rows.end + 1) {
            for (pixels, i) in row.pixels.iter_mut().zip([i.wrapping_sub(1), i, i + 1]) {
                match i < height {
                    true => pixels[1..=width].copy_from_slice(contiguous(self.x, i)),
                    false => pixels.fill(self.outside),
                }
            }
            for (place, map) in uses.places().zip(self.prior_weights.maps()) {
                let weights = &contiguous(map, i + 1)[1..=width];
                row.weights[place]
                    .iter_mut()
                    .zip(weights)
                    .for_each(|(to, &from)| *to = from.into());
            }
            row.evaluate::<S, P>(simd, scales, width);
            for (flow, (down, across)) in row.flows.iter().zip(FLOW_PLACES) {
                let sums = framed.row_mut(i + 1 + down - self.rows.start).into_slice();
                let sums = &mut sums.expect("a row is contiguous")[across..][..width];
                sums.iter_mut().zip(flow).for_each(|(sum, flow)| *sum += flow);
            }
            if self.rows.contains(&i) {
                for (index, place) in uses.places().enumerate() {
                    let slopes = self
                        .majorizer_weights
                        .slice_mut(s![i - self.rows.start, index, ..])
                        .into_slice();
                    let slopes = slopes.expect("a row is contiguous").iter_mut();
                    slopes.zip(&row.weights[place]).for_each(|(to, &from)| *to = from as f32);
                }
            }
        }
        framed.slice_move(s![2..2 + self.rows.len(), 1..=width])
    }
}

impl Row {
    #[inline(always)]
    fn evaluate<S: Simd, P: Penalty>(&mut self, simd: S, scales: Scales, width: usize) {
        let (uses, zero) = (P::TRAITS.uses, f64x8::splat(simd, 0.0));
        for j in (0..width).step_by(LANES) {
            let [above, here, below] = &self.pixels;
            let differences = Neighbours {
                here: load(simd, here, j + 1),
                above: load(simd, above, j + 1),
                below: load(simd, below, j + 1),
                left: load(simd, here, j),
                right: load(simd, here, j + 2),
                below_right: load(simd, below, j + 2),
            }
            .differences();
            let mut weights = [zero; 5];
            for place in uses.places() {
                weights[place] = load(simd, &self.weights[place], j);
            }
            let weights = Differences::from_array(weights);
            let squares = weights.times(differences).times(differences).only(uses, zero);
            let Differences { dv, dh, dvv, dhh, dvh } = squares;
            let squares = [Doubles(dv), Doubles(dh), Doubles(dvv), Doubles(dhh), Doubles(dvh)];
            let Differences { dv, dh, dvv, dhh, dvh } =
                P::term(scales, Differences::from_array(squares)).slopes;
            let slopes = Differences::from_array([dv.0, dh.0, dvv.0, dhh.0, dvh.0]).times(weights);
            for place in uses.places() {
                slopes.to_array()[place].store_slice(&mut self.weights[place][j..j + LANES]);
            }
            let Neighbours { here, above, below, left, right, below_right } =
                Neighbours::spread(slopes.times(differences).only(uses, zero));
            for (out, flow) in
                self.flows.iter_mut().zip([here, above, below, left, right, below_right])
            {
                flow.store_slice(&mut out[j..j + LANES]);
            }
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f64], at: usize) -> f64x8<S> {
    f64x8::from_slice(simd, &values[at..at + LANES])
}

#[inline(always)]
fn contiguous<T>(array: ArrayView2<'_, T>, i: usize) -> &[T] {
    array.index_axis_move(ndarray::Axis(0), i).to_slice().expect("a row is contiguous")
}
