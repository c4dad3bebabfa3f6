//! The blur of a volume and its adjoint in `f64`.

use std::sync::OnceLock;

use ndarray::parallel::prelude::*;
use ndarray::{Array3, ArrayView3, Axis, s};
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

use super::VolumeGrid;
use crate::stencil::smooth_length;

/// The weights with which a voxel of an unknown volume spreads to the voxels of the data.
///
/// Both products take and give arrays in the shape of the unknown volume. The blur is zero in the
/// margin, and the adjoint ignores the margin.
#[derive(Debug)]
pub struct VolumeStencil {
    /// Without those that lead from no unknown voxel to the data.
    weights: Array3<f64>,
    /// The index of the weight with which a voxel lights itself.
    centre: [usize; 3],
    grid: VolumeGrid,
    spectrum: OnceLock<Array3<Complex64>>,
}

impl VolumeStencil {
    /// The centre of `weights` is the index `size / 2` on each axis.
    pub fn new(weights: ArrayView3<f64>, grid: VolumeGrid) -> Self {
        let [planes, rows, columns] = [0, 1, 2].map(|axis| {
            let (len, farthest) = (weights.len_of(Axis(axis)), grid.farthest()[axis]);
            (len / 2).saturating_sub(farthest)..len.min(len / 2 + farthest + 1)
        });
        let starts = [planes.start, rows.start, columns.start];
        Self {
            centre: [0, 1, 2].map(|axis| weights.len_of(Axis(axis)) / 2 - starts[axis]),
            weights: weights.slice(s![planes, rows, columns]).to_owned(),
            grid,
            spectrum: OnceLock::new(),
        }
    }

    /// Where it acts.
    pub fn grid(&self) -> VolumeGrid {
        self.grid
    }

    /// The same with each weight squared.
    #[must_use]
    pub fn squared(&self) -> Self {
        Self { weights: self.weights.pow2(), spectrum: OnceLock::new(), ..*self }
    }

    /// Each weight after its offset along each axis.
    pub fn taps(&self) -> impl Iterator<Item = ([isize; 3], f64)> {
        self.weights.indexed_iter().map(|((k, i, j), &weight)| {
            ([0, 1, 2].map(|axis| [k, i, j][axis] as isize - self.centre[axis] as isize), weight)
        })
    }

    /// The least length of a transform along each axis in which no light wraps around onto the data.
    pub(super) fn least_lengths(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            (self.grid.farthest()[axis] + self.centre[axis] + 1).max(self.grid.scene()[axis])
        })
    }

    /// `A x`.
    pub fn blur(&self, x: ArrayView3<f64>) -> Array3<f64> {
        let (frame, mut out) = (self.grid.frame_slice(), Array3::zeros(x.dim()));
        out.slice_mut(frame).assign(&self.convolve(x, |weight| weight).slice(frame));
        out
    }

    /// `Aᵀ y`.
    pub fn adjoint(&self, y: ArrayView3<f64>) -> Array3<f64> {
        let (frame, mut seen) = (self.grid.frame_slice(), Array3::zeros(y.dim()));
        seen.slice_mut(frame).assign(&y.slice(frame));
        self.convolve(seen.view(), |weight| weight.conj())
    }

    /// Multiplies the spectrum of `x` by `factor` of the stencil's.
    fn convolve(&self, x: ArrayView3<f64>, factor: fn(Complex64) -> Complex64) -> Array3<f64> {
        let lengths = self.least_lengths().map(smooth_length);
        if self.spectrum.get().is_none() {
            let mut kernel = Array3::<Complex64>::zeros(lengths);
            for (offset, weight) in self.taps() {
                let wrapped =
                    |axis: usize| offset[axis].rem_euclid(lengths[axis] as isize) as usize;
                kernel[[0, 1, 2].map(wrapped)].re += weight;
            }
            transform(&mut kernel, FftDirection::Forward);
            // Not inside the lock: a thread that waits for parallel work may come here again.
            self.spectrum.set(kernel).ok();
        }
        let [planes, rows, columns] = self.grid.scene();
        let (scene, mut signal) =
            (s![..planes, ..rows, ..columns], Array3::<Complex64>::zeros(lengths));
        signal.slice_mut(scene).zip_mut_with(&x, |z, &value| z.re = value);
        transform(&mut signal, FftDirection::Forward);
        signal.zip_mut_with(self.spectrum.wait(), |z, &weight| *z *= factor(weight));
        transform(&mut signal, FftDirection::Inverse);
        let scale = 1.0 / signal.len() as f64;
        signal.slice(scene).mapv(|z| z.re * scale)
    }
}

fn transform(values: &mut Array3<Complex64>, direction: FftDirection) {
    for (along, across) in [(2, 0), (1, 0), (0, 1)] {
        let fft = FftPlanner::new().plan_fft(values.len_of(Axis(along)), direction);
        values.axis_iter_mut(Axis(across)).into_par_iter().for_each(|mut slice| {
            if along < 2 {
                slice.swap_axes(0, 1);
            }
            // Much of a padded volume is empty.
            if slice.iter().any(|z| *z != Complex64::ZERO) {
                let mut lines = slice.as_standard_layout().into_owned();
                fft.process(lines.as_slice_mut().expect("a new array is contiguous"));
                slice.assign(&lines);
            }
        });
    }
}
