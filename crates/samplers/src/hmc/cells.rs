//! Values on a fixed grid of small cells, which outlives the shifting blocks.

use mlwg_kernels::{Rect, Span};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// The side of a cell, in pixels.
pub(super) const CELL_SIDE: usize = 16;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cells<T> {
    /// The rows and columns of the image.
    pixels: (usize, usize),
    /// Row by row.
    pub(super) values: Vec<T>,
}

impl<T: Copy> Cells<T> {
    pub(super) fn new(domain: Rect, value: T) -> Self {
        let (rows, columns) = domain.shape();
        Self {
            pixels: (rows, columns),
            values: vec![value; rows.div_ceil(CELL_SIDE) * columns.div_ceil(CELL_SIDE)],
        }
    }

    /// The number of cells in a row.
    pub(super) fn columns(&self) -> usize {
        self.pixels.1.div_ceil(CELL_SIDE)
    }

    /// The pixels of a cell.
    pub(super) fn rect(&self, index: usize) -> Rect {
        let span =
            |cell: usize, len: usize| Span::from(cell * CELL_SIDE..len.min((cell + 1) * CELL_SIDE));
        Rect {
            rows: span(index / self.columns(), self.pixels.0),
            columns: span(index % self.columns(), self.pixels.1),
        }
    }

    /// The value of the cell that holds a pixel.
    pub(super) fn at(&self, (row, column): (usize, usize)) -> T {
        self.values[row / CELL_SIDE * self.columns() + column / CELL_SIDE]
    }

    /// The indices of the cells that share pixels with `block`.
    pub(super) fn touching(&self, block: Rect) -> impl Iterator<Item = usize> + use<T> {
        let cells =
            |span: Span| span.start as usize / CELL_SIDE..(span.end as usize).div_ceil(CELL_SIDE);
        let columns = self.columns();
        cells(block.rows).flat_map(move |i| cells(block.columns).map(move |j| i * columns + j))
    }

    /// The values of the cells that `block` touches.
    pub(super) fn under(&self, block: Rect) -> impl Iterator<Item = T> {
        self.touching(block).map(|index| self.values[index])
    }

    /// Visits the cells whose middle pixel lies in `block`.
    pub(super) fn centred_in(&mut self, block: Rect, mut visit: impl FnMut(&mut T)) {
        let holds_middle =
            |outer: Span, cell: Span| outer.iter().contains(&cell.start.midpoint(cell.end));
        for index in self.touching(block) {
            let cell = self.rect(index);
            if holds_middle(block.rows, cell.rows) && holds_middle(block.columns, cell.columns) {
                visit(&mut self.values[index]);
            }
        }
    }

    pub(super) fn to_array(&self) -> Array2<T> {
        let columns = self.columns();
        Array2::from_shape_fn((self.values.len() / columns, columns), |(i, j)| {
            self.values[i * columns + j]
        })
    }
}
