//! PSFs that a file gives as a function of the position on the detector.

mod polynomial;
mod sampling;

use std::ops::RangeInclusive;

use ndarray::Array2;

pub(crate) use self::polynomial::{Polynomial, Variable};
pub(crate) use self::sampling::Sampling;
use crate::Image;

/// What [`read_psf`](crate::read_psf) has found.
#[derive(Clone, Debug)]
pub enum PsfFile {
    /// One PSF, as a grey image.
    Image(Box<Image>),
    /// One plane of a gridded model, with the model's sampling and not the image's.
    PlaneOfModel(Box<Image>),
    /// A PSFEx model, or a gridded one.
    Model(PsfModel),
}

/// A PSF at each node of a grid, between which it is bilinear.
///
/// Positions are those of pixel centres, counted from 0 in the order in which an image's file
/// stores its rows and columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PsfModel {
    /// The rows of the nodes, which rise.
    pub rows: Vec<f64>,
    /// Their columns, which rise.
    pub columns: Vec<f64>,
    /// The PSF of each node, row by row. It has the image's pixels, odd sides and its origin in the
    /// middle. Its sum is arbitrary.
    pub psfs: Vec<Array2<f64>>,
    /// The rows and the columns for which the model holds. They reach a little beyond what it was
    /// made from.
    pub covers: [RangeInclusive<f64>; 2],
}

impl PsfModel {
    /// A model that holds for half a step and one pixel beyond its outer nodes, so that they may be
    /// the centres of cells. Along an axis with one node, it holds everywhere.
    pub(crate) fn of_grid(rows: Vec<f64>, columns: Vec<f64>, psfs: Vec<Array2<f64>>) -> Self {
        let covers = [&rows, &columns].map(|nodes| match (&nodes[..], &nodes[..]) {
            ([first, second, ..], [.., before, last]) => {
                first - (second - first) / 2.0 - 1.0..=last + (last - before) / 2.0 + 1.0
            }
            _ => f64::NEG_INFINITY..=f64::INFINITY,
        });
        Self { rows, columns, psfs, covers }
    }
}
