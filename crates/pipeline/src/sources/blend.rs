//! How points whose light overlaps share their pixels.
//!
//! The data say little about which of two neighbouring pixels holds some light, so a sharp border
//! between two apertures makes both fluxes uncertain. The shares here are as smooth as the blur. A
//! point's share is 1 at its own place and 0 at the others', level at all of them, and the shares of
//! a pixel sum to 1. That is ordinary kriging, with the PSF's autocorrelation taken as a Gaussian.

use nalgebra::{DMatrix, DVector};

use super::{Place, SUMS_PER_SOURCE, distance};

pub(super) struct Blend {
    places: Vec<Place>,
    /// The standard deviation of the autocorrelation.
    scale: f64,
    /// A row for each of the [`Blend::basis`], and a column for each sum of each point.
    coefficients: DMatrix<f64>,
}

impl Blend {
    /// `width` is the PSF's. None if the places are too near to be told apart.
    pub(super) fn new(places: Vec<Place>, width: f64) -> Option<Self> {
        let (scale, count) = (std::f64::consts::SQRT_2 * width, SUMS_PER_SOURCE * places.len());
        let mut conditions = DMatrix::zeros(count + 1, count + 1);
        for (own, &here) in places.iter().enumerate() {
            for (other, &there) in places.iter().enumerate() {
                let [x, y] = [0, 1].map(|axis| (here[axis] - there[axis]) / scale);
                let height = libm::exp(-0.5 * (x * x + y * y));
                // The three functions of `other`, and their slopes across and down.
                let rows = [[1.0, x, y], [-x, 1.0 - x * x, -x * y], [-y, -x * y, 1.0 - y * y]];
                for (row, values) in (SUMS_PER_SOURCE * own..).zip(rows) {
                    for (column, value) in (SUMS_PER_SOURCE * other..).zip(values) {
                        conditions[(row, column)] = height * value;
                    }
                }
            }
            conditions[(SUMS_PER_SOURCE * own, count)] = 1.0;
            conditions[(count, SUMS_PER_SOURCE * own)] = 1.0;
        }
        Some(Self { places, scale, coefficients: conditions.try_inverse()? })
    }

    /// A pixel's weights in the flux and the two moments of the point of this index.
    pub(super) fn weights(&self, index: usize, pixel: Place) -> [f64; SUMS_PER_SOURCE] {
        let basis = self.basis(pixel);
        let [flux, across, down] = [0, 1, 2]
            .map(|sum| self.coefficients.column(SUMS_PER_SOURCE * index + sum).dot(&basis));
        [flux, self.scale * across, self.scale * down]
    }

    /// For each point a Gaussian and its products with the two steps, and then a constant.
    fn basis(&self, pixel: Place) -> DVector<f64> {
        let of_point = |&place: &Place| {
            let height = libm::exp(-0.5 * (distance(pixel, place) / self.scale).powi(2));
            let [x, y] = [0, 1].map(|axis| (pixel[axis] - place[axis]) / self.scale);
            [height, height * x, height * y]
        };
        DVector::from_vec(self.places.iter().flat_map(of_point).chain([1.0]).collect())
    }
}
