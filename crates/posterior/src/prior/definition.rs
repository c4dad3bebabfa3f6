//! Sums of a [`Penalty`] over an image, in `f64`. They define the prior.

use ndarray::{Array2, ArrayView2, s};

use super::differences::{Differences, Neighbours};
use super::field::Field;
use super::majorizer_pass::MajorizerPass;
use super::penalty::{Curvature, Penalty, Scales, Traits};
use super::vector_pass::{Arithmetic, Terms, VectorPass};
use super::volume::VolumeWeights;
use super::volume_pass::VolumePass;

/// All that follows from a penalty, for a prior that is chosen at run time.
pub(crate) trait Definition: Sync {
    fn traits(&self) -> Traits;

    fn curvature(&self, scales: Scales) -> Curvature;

    /// The potential and its gradient.
    fn evaluate(&self, scales: Scales, field: Field) -> (f64, Array2<f64>);

    /// The derivative in `δ` of the terms of row `i`.
    fn delta_derivative(&self, scales: Scales, field: Field, i: usize) -> f64;

    /// Writes the slope of `dv` at each pixel of row `i`, whatever the boundary.
    fn first_slopes(&self, scales: Scales, field: Field, i: usize, out: &mut [f32]);

    /// See [`MajorizerPass::run`].
    fn majorizer_pass(&self, scales: Scales, pass: MajorizerPass) -> Array2<f64>;

    /// See [`VectorPass::run`].
    fn vector_pass(&self, scales: Scales, arithmetic: Arithmetic, pass: &mut VectorPass) -> Terms;

    /// The slope of a term whose differences are zero. No slope is larger.
    fn largest_slope(&self, scales: Scales) -> f64;

    /// See [`VolumeWeights::evaluate`].
    fn evaluate_volume(
        &self,
        scales: Scales,
        weights: &VolumeWeights,
        x: ArrayView2<f64>,
        outside: Option<f64>,
    ) -> (f64, Array2<f64>);

    /// See [`VolumePass::add_plane`].
    fn add_plane(&self, scales: Scales, is_exact: bool, plane: usize, pass: &mut VolumePass)
    -> f64;
}

impl<P: Penalty + Sync> Definition for P {
    fn traits(&self) -> Traits {
        P::TRAITS
    }

    fn curvature(&self, scales: Scales) -> Curvature {
        P::curvature(scales)
    }

    fn evaluate(&self, scales: Scales, field: Field) -> (f64, Array2<f64>) {
        let ((rows, columns), uses) = (field.x.dim(), P::TRAITS.uses);
        // A frame of one pixel takes what flows past the ends.
        let (mut potential, mut framed) = (0.0, Array2::zeros((rows + 2, columns + 2)));
        for i in 0..rows {
            let (above, here, below) =
                framed.multi_slice_mut((s![i, ..], s![i + 1, ..], s![i + 2, ..]));
            let [above, here, below] =
                [above, here, below].map(|row| row.into_slice().expect("a row is contiguous"));
            field.for_each_in_row(
                i,
                uses,
                #[inline(always)]
                |j, differences, weights| {
                    let weighted = weights.times(differences);
                    let term = P::term(scales, weighted.times(differences));
                    let flow = Neighbours::spread(term.slopes.times(weighted).only(uses, 0.0));
                    potential += term.value;
                    above[j + 1] += flow.above;
                    here[j] += flow.left;
                    here[j + 1] += flow.here;
                    here[j + 2] += flow.right;
                    below[j + 1] += flow.below;
                    below[j + 2] += flow.below_right;
                },
            );
        }
        (potential, framed.slice(s![1..=rows, 1..=columns]).to_owned())
    }

    fn delta_derivative(&self, scales: Scales, field: Field, i: usize) -> f64 {
        let mut sum = 0.0;
        field.for_each_in_row(i, P::TRAITS.uses, |_, differences, weights| {
            sum += P::delta_derivative(scales, weights.times(differences).times(differences));
        });
        sum
    }

    fn first_slopes(&self, scales: Scales, field: Field, i: usize, out: &mut [f32]) {
        field.for_each_in_row(i, P::TRAITS.uses, |j, differences, weights| {
            let squares = weights.times(differences).times(differences);
            out[j] = P::term(scales, squares).slopes.dv as f32;
        });
    }

    fn majorizer_pass(&self, scales: Scales, pass: MajorizerPass) -> Array2<f64> {
        pass.run::<P>(scales)
    }

    fn vector_pass(&self, scales: Scales, arithmetic: Arithmetic, pass: &mut VectorPass) -> Terms {
        pass.run::<P>(scales, arithmetic)
    }

    fn largest_slope(&self, scales: Scales) -> f64 {
        P::term(scales, Differences::all(0.0)).slopes.dv
    }

    fn evaluate_volume(
        &self,
        scales: Scales,
        weights: &VolumeWeights,
        x: ArrayView2<f64>,
        outside: Option<f64>,
    ) -> (f64, Array2<f64>) {
        weights.evaluate::<P>(scales, x, outside)
    }

    fn add_plane(
        &self,
        scales: Scales,
        is_exact: bool,
        plane: usize,
        pass: &mut VolumePass,
    ) -> f64 {
        pass.add_plane::<P>(scales, is_exact, plane)
    }
}
