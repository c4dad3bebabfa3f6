//! From the samples of a PSF model to the image's pixels.
//!
//! A model's value is what a whole pixel at that offset from a star would record. So the model is
//! interpolated at whole offsets. Summing its samples would blur it by the pixel a second time.

use std::f64::consts::PI;

use ndarray::{Array1, Array2, ArrayView2};

use crate::{Error, Result};

/// The lobes of the Lanczos kernel, as GalSim has them for PSFEx models.
const LOBES: f64 = 3.0;
/// A bound of this reader on the side of a model's PSF, in the image's pixels.
const MAX_SIDE: f64 = 2049.0;
/// A bound of this reader on the values of all the PSFs of a model, which then take 512 MiB.
const MAX_VALUES: usize = 1 << 26;

/// The weight of each of a model's samples in each of the image's pixels, down and across.
pub(crate) struct Sampling([Array2<f64>; 2]);

impl Sampling {
    /// For samples that are `step` pixels apart, in an array of `shape`. `centre` gives the index of
    /// the origin along an axis of some length.
    pub(crate) fn new(shape: (usize, usize), step: f64, centre: fn(usize) -> f64) -> Result<Self> {
        let side = shape.0.max(shape.1) as f64 * step;
        if side > MAX_SIDE {
            return Err(Error::TooLarge(format!(
                "the model's PSF is {side:.0} pixels across, past the limit of {MAX_SIDE}"
            )));
        }
        Ok(Self([shape.0, shape.1].map(|len| weights(len, step, centre(len)))))
    }

    /// Checks that there is room for so many PSFs.
    pub(crate) fn check_count(&self, count: usize) -> Result<()> {
        let [rows, columns] = self.0.each_ref().map(Array2::nrows);
        if count.saturating_mul(rows * columns) > MAX_VALUES {
            return Err(Error::TooLarge(format!(
                "the model has {count} PSFs of {rows} by {columns} pixels, past the limit of \
                 {MAX_VALUES} values"
            )));
        }
        Ok(())
    }

    pub(crate) fn on_pixels(&self, samples: ArrayView2<f64>) -> Array2<f64> {
        let [down, across] = &self.0;
        weighted_rows(across, weighted_rows(down, samples).t()).reversed_axes()
    }
}

/// A row for each pixel whose centre lies on the samples.
fn weights(len: usize, step: f64, centre: f64) -> Array2<f64> {
    let radius = ((centre.min(len as f64 - 1.0 - centre) + 0.5) * step - 1e-9).floor().max(0.0);
    let mut weights = Array2::zeros((2 * radius as usize + 1, len));
    for (pixel, mut row) in weights.outer_iter_mut().enumerate() {
        let at = centre + (pixel as f64 - radius) / step;
        // The kernel is scaled to keep a constant. Beyond the array, the samples are 0.
        let near = (1 - LOBES as i32..=LOBES as i32).map(|offset| at.floor() + f64::from(offset));
        let sum: f64 = near.map(|index| lanczos(index - at)).sum();
        row.assign(&Array1::from_shape_fn(len, |index| lanczos(index as f64 - at) / sum));
    }
    weights
}

fn lanczos(x: f64) -> f64 {
    match x {
        0.0 => 1.0,
        _ if x.abs() >= LOBES || x.fract() == 0.0 => 0.0,
        _ => LOBES * libm::sin(PI * x) * libm::sin(PI * x / LOBES) / (PI * x).powi(2),
    }
}

/// The product of the two, summed in a fixed order so that every machine gets the same bits.
fn weighted_rows(weights: &Array2<f64>, values: ArrayView2<f64>) -> Array2<f64> {
    let mut product = Array2::zeros((weights.nrows(), values.ncols()));
    for ((row, sample), &weight) in weights.indexed_iter().filter(|(_, weight)| **weight != 0.0) {
        product.row_mut(row).scaled_add(weight, &values.row(sample));
    }
    product
}
