//! A rectangle of pixels.

use std::ops::Range;

use ndarray::{ArrayView2, s};
use serde::{Deserialize, Serialize};

/// Some rows and columns of an image.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Area {
    /// The rows.
    pub rows: Range<usize>,
    /// The columns.
    pub columns: Range<usize>,
}

impl Area {
    /// All of an image of this shape.
    pub fn of_shape((rows, columns): (usize, usize)) -> Self {
        Self { rows: 0..rows, columns: 0..columns }
    }

    /// The number of its rows and of its columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    pub(crate) fn pixel_count(&self) -> usize {
        self.rows.len() * self.columns.len()
    }

    /// The row and column of its first pixel.
    pub(crate) fn corner(&self) -> (usize, usize) {
        (self.rows.start, self.columns.start)
    }

    /// The row and column of each pixel, row by row.
    pub(crate) fn pixels(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let columns = self.columns.clone();
        self.rows.clone().flat_map(move |row| columns.clone().map(move |column| (row, column)))
    }

    /// The place of a pixel among its [`Area::pixels`].
    pub(crate) fn index_of(&self, (row, column): (usize, usize)) -> usize {
        (row - self.rows.start) * self.columns.len() + column - self.columns.start
    }

    pub(crate) fn contains(&self, (row, column): (usize, usize)) -> bool {
        self.rows.contains(&row) && self.columns.contains(&column)
    }

    /// The same with `width` more pixels on each side, as far as an image of this shape has them.
    pub(crate) fn grown(&self, width: usize, (rows, columns): (usize, usize)) -> Self {
        let grow = |own: &Range<usize>, len: usize| {
            own.start.saturating_sub(width)..len.min(own.end + width)
        };
        Self { rows: grow(&self.rows, rows), columns: grow(&self.columns, columns) }
    }

    /// The same, counted from the first pixel of `outer`.
    pub(crate) fn relative_to(&self, outer: &Self) -> Self {
        let shift = |own: &Range<usize>, first: usize| own.start - first..own.end - first;
        let (top, left) = outer.corner();
        Self { rows: shift(&self.rows, top), columns: shift(&self.columns, left) }
    }

    /// The pixels that an image with only every `step`th row and column has of it, as that counts them.
    pub(crate) fn thinned(&self, step: usize) -> Self {
        let thin = |own: &Range<usize>| own.start.div_ceil(step)..own.end.div_ceil(step);
        Self { rows: thin(&self.rows), columns: thin(&self.columns) }
    }

    /// Its part of an image.
    pub(crate) fn of<'a, T>(&self, image: ArrayView2<'a, T>) -> ArrayView2<'a, T> {
        image.slice_move(s![self.rows.clone(), self.columns.clone()])
    }
}
