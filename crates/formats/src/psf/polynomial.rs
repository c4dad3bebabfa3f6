//! A PSF that is a polynomial in the position, and the grid that stands for it.

use std::ops::RangeInclusive;

use ndarray::{Array2, Zip};

use super::{PsfModel, Sampling};
use crate::Result;

/// Along each axis, the nodes lie so close that their blend is off by at most this share of the peak.
const TOLERANCE: f64 = 1e-3;
/// The most steps between the nodes of an axis.
const MOST_STEPS: usize = 32;
/// The polynomial is trusted beyond the stars that it was fitted to, by this share of their range.
const MARGIN: f64 = 0.25;

/// A row or a column, as the polynomial takes it. Its stars reach from -1/2 to 1/2.
#[derive(Clone, Copy)]
pub(crate) struct Variable {
    /// The position in the middle of the stars.
    pub(crate) zero: f64,
    /// The distance between the outer ones.
    pub(crate) scale: f64,
}

impl Variable {
    fn covers(self) -> RangeInclusive<f64> {
        let reach = (0.5 + MARGIN) * self.scale.abs();
        self.zero - reach..=self.zero + reach
    }

    /// The ends of so many equal steps over what it covers.
    fn nodes(self, steps: usize) -> Vec<f64> {
        let (first, last) = self.covers().into_inner();
        (0..=steps).map(|step| first + (last - first) * step as f64 / steps as f64).collect()
    }
}

pub(crate) struct Polynomial {
    /// The row and the column.
    pub(crate) variables: [Variable; 2],
    /// Each term's powers of the two, and its image on the image's pixels. There is at least one.
    pub(crate) terms: Vec<([i32; 2], Array2<f64>)>,
}

impl Polynomial {
    /// The grid with the fewest nodes that keeps the [`TOLERANCE`].
    pub(crate) fn into_model(self, sampling: &Sampling) -> Result<PsfModel> {
        let [rows, columns] = [0, 1].map(|axis| {
            let steps = (1..MOST_STEPS).find(|&steps| self.is_followed(axis, steps));
            self.variables[axis].nodes(steps.unwrap_or(MOST_STEPS))
        });
        sampling.check_count(rows.len() * columns.len())?;
        let places = rows.iter().flat_map(|&row| columns.iter().map(move |&column| [row, column]));
        let psfs = places.map(|place| self.at(place)).collect();
        Ok(PsfModel { rows, columns, psfs, covers: self.variables.map(Variable::covers) })
    }

    fn at(&self, place: [f64; 2]) -> Array2<f64> {
        let mut sum = Array2::zeros(self.terms[0].1.dim());
        for (powers, image) in &self.terms {
            let factors = [0, 1].map(|axis| {
                let Variable { zero, scale } = self.variables[axis];
                (0..powers[axis]).fold(1.0, |power, _| power * (place[axis] - zero) / scale)
            });
            sum.scaled_add(factors[0] * factors[1], image);
        }
        sum
    }

    /// Whether so many steps along `axis` follow the PSF. It is tested halfway between the nodes, on
    /// the lines through the middle and the outer stars.
    fn is_followed(&self, axis: usize, steps: usize) -> bool {
        let (nodes, other) = (self.variables[axis].nodes(steps), self.variables[1 - axis]);
        [-0.5, 0.0, 0.5].iter().all(|line| {
            let at = |position: f64| {
                let mut place = [other.zero + line * other.scale; 2];
                place[axis] = position;
                let psf = self.at(place);
                &psf / psf.sum()
            };
            nodes.windows(2).all(|ends| {
                let exact = at(ends[0].midpoint(ends[1]));
                let most = TOLERANCE * exact.fold(0.0, |peak, value| value.max(peak));
                Zip::from(&exact)
                    .and(&at(ends[0]))
                    .and(&at(ends[1]))
                    .all(|exact, first, second| (first.midpoint(*second) - exact).abs() <= most)
            })
        })
    }
}
