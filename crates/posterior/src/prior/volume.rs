//! The prior of a volume in `f64`, which defines it.
//!
//! A voxel's term is the [`Penalty`] of a pixel, with the weighted squares of all three axes added up
//! in place of `dv²` and `dvv²`. That suits the penalties that depend on the sum of their squares alone.

use std::sync::Arc;

use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis, Slice};

use super::differences::Differences;
use super::penalty::{Penalty, Scales};
use super::real::Real;

/// The weights of a volume's squared differences.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct VolumeWeights {
    /// Of the first difference through the planes, down and across.
    pub(crate) maps: Arc<[Array3<f32>; 3]>,
    /// The weight of a second difference over that of the first one along the same axis.
    pub(crate) second_share: f64,
    /// A term is this multiple of the penalty of its squares over it. So a larger one stays Gaussian longer.
    pub(crate) knee: f64,
}

/// The squares of a pixel whose term is that of a voxel with these sums of weighted squares.
#[inline(always)]
pub(super) fn as_pixel<T: Real>(first: T, second: T) -> Differences<T> {
    Differences { dv: first, dvv: second, ..Differences::all(first.constant(0.0)) }
}

impl VolumeWeights {
    pub(crate) fn shape(&self) -> [usize; 3] {
        self.maps[0].dim().into()
    }

    pub(crate) fn tall_shape(&self) -> (usize, usize) {
        let [planes, rows, columns] = self.shape();
        (planes * rows, columns)
    }

    /// The potential and the gradient of the tall image `x`, with the value `outside` past its ends if
    /// there is one.
    pub(super) fn evaluate<P: Penalty>(
        &self,
        scales: Scales,
        x: ArrayView2<f64>,
        outside: Option<f64>,
    ) -> (f64, Array2<f64>) {
        let volume = x.to_shape(self.shape()).expect("the shape of the weights");
        let (mut potential, mut gradient) = (0.0, Array3::zeros(self.shape()));
        for (at, &here) in volume.indexed_iter() {
            let at = [at.0, at.1, at.2];
            let along = [0, 1, 2].map(|axis| {
                let places = neighbours(at, axis);
                let [before, after] = places.map(|place| volume.get(place).copied().or(outside));
                let first = after.map_or(0.0, |after| after - here);
                let second = before.zip(after).map_or(0.0, |(before, _)| first - (here - before));
                (places, f64::from(self.maps[axis][at]), first, second)
            });
            let firsts =
                along.iter().map(|(_, weight, first, _)| weight * first * first).sum::<f64>();
            let seconds: f64 =
                along.iter().map(|(_, weight, _, second)| weight * second * second).sum();
            let term = P::term(
                scales,
                as_pixel(firsts / self.knee, self.second_share * seconds / self.knee),
            );
            potential += self.knee * term.value;
            for ([before, after], weight, first, second) in along {
                let first = term.slopes.dv * weight * first;
                let second = term.slopes.dvv * self.second_share * weight * second;
                for (place, flow) in
                    [(before, second), (after, first + second), (at, -first - 2.0 * second)]
                {
                    gradient.get_mut(place).into_iter().for_each(|sum| *sum += flow);
                }
            }
        }
        (potential, gradient.into_shape_with_order(x.dim()).expect("the same voxels"))
    }

    /// The diagonal of `Σ Dᵀ·weights·D`, as a tall image.
    pub(crate) fn diagonal(&self) -> Array2<f32> {
        let second = self.second_share as f32;
        self.sum_of_neighbours([1.0 + second, 1.0 + 4.0 * second, second])
    }

    /// The sum of the sizes of each row of that matrix, or more. No mode is stiffer than this diagonal.
    pub(crate) fn row_sums(&self) -> Array2<f32> {
        let second = self.second_share as f32;
        self.sum_of_neighbours([2.0 + 4.0 * second, 2.0 + 8.0 * second, 4.0 * second])
    }

    /// Adds up the weights of the voxel before, of the voxel itself and of the one after along each axis,
    /// with these factors.
    fn sum_of_neighbours(&self, [before, own, after]: [f32; 3]) -> Array2<f32> {
        let mut sum = Array3::zeros(self.shape());
        for (axis, map) in self.maps.iter().enumerate() {
            let (but_first, but_last) = (Slice::from(1..), Slice::from(..-1));
            let part = |slice| -> ArrayView3<f32> { map.slice_axis(Axis(axis), slice) };
            sum.scaled_add(own, map);
            sum.slice_axis_mut(Axis(axis), but_first).scaled_add(before, &part(but_last));
            sum.slice_axis_mut(Axis(axis), but_last).scaled_add(after, &part(but_first));
        }
        sum.into_shape_with_order(self.tall_shape()).expect("the same voxels")
    }
}

/// The voxels before and after one along an axis. They may lie outside the volume.
fn neighbours(at: [usize; 3], axis: usize) -> [[usize; 3]; 2] {
    let (mut before, mut after) = (at, at);
    (before[axis], after[axis]) = (at[axis].wrapping_sub(1), at[axis] + 1);
    [before, after]
}
