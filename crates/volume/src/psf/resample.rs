//! Values between the voxels, by the cubic convolution of Keys (1981).

use ndarray::{Array3, ArrayView3, Axis};

use super::VolumePsf;
use crate::error::{Error, refuse};

/// A resampled PSF has at most this many voxels.
const MOST_VOXELS: f64 = 1e8;
/// The mean over a pixel takes this many samples for each of the old pixels in it.
const SAMPLES_PER_PIXEL: f64 = 4.0;

impl VolumePsf {
    /// The same on voxels that are `factors` times as large along each axis, around a centre that lies
    /// `shifts` voxels past the middle one. A larger pixel gathers the light of the smaller ones, while a plane stays one focus.
    ///
    /// # Errors
    /// If that would have too many voxels, or no light.
    pub fn resampled(&self, factors: [f64; 3], shifts: [f64; 3]) -> Result<Self, Error> {
        let radii = [0, 1, 2].map(|axis| ((self.shape()[axis] / 2) as f64 / factors[axis]).floor());
        if !radii.iter().map(|radius| 2.0 * radius + 1.0).product::<f64>().le(&MOST_VOXELS) {
            return refuse(
                "on the image's voxels the PSF would be too large: check both voxel sizes",
            );
        }
        let mut values = self.values.clone();
        for axis in (0..3).filter(|&axis| factors[axis] != 1.0) {
            let (centre, factor, radius) =
                ((self.shape()[axis] / 2) as f64 + shifts[axis], factors[axis], radii[axis]);
            let places =
                (0..=2 * radius as usize).map(|index| centre + factor * (index as f64 - radius));
            // The old pixels are means over their own width already.
            let width = if axis == 0 { 0.0 } else { (factor * factor - 1.0).max(0.0).sqrt() };
            values = interpolated(values.view(), Axis(axis), &Vec::from_iter(places), width);
        }
        Self::new(values.view())
    }
}

/// The means over this `width` around `places` on one axis. Past an end, the value there goes on.
pub(super) fn interpolated(
    values: ArrayView3<f64>,
    axis: Axis,
    places: &[f64],
    width: f64,
) -> Array3<f64> {
    let (mut shape, last) = (values.raw_dim(), values.len_of(axis) as f64 - 1.0);
    shape[axis.index()] = places.len();
    let (mut result, samples) = (Array3::zeros(shape), (SAMPLES_PER_PIXEL * width).ceil().max(1.0));
    for (mut slice, place) in result.axis_iter_mut(axis).zip(places) {
        for sample in 0..samples as usize {
            let place = place + width * ((sample as f64 + 0.5) / samples - 0.5);
            for node in [-1.0, 0.0, 1.0, 2.0].map(|step| place.floor() + step) {
                let weight = cubic((place - node).abs()) / samples;
                if weight != 0.0 {
                    slice.scaled_add(
                        weight,
                        &values.index_axis(axis, node.clamp(0.0, last) as usize),
                    );
                }
            }
        }
    }
    result
}

fn cubic(distance: f64) -> f64 {
    match distance {
        ..=1.0 => (1.5 * distance - 2.5) * distance * distance + 1.0,
        _ => ((2.5 - 0.5 * distance) * distance - 4.0) * distance + 2.0,
    }
}
