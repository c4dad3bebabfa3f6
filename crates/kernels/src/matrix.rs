//! A view of `f32` values as a matrix.

use crate::rect::Span;
use crate::unchecked::Runs;

/// A matrix whose entry `(i, j)` is `values[origin + i·stride + j]`.
///
/// With a stride of −1 it is a Toeplitz matrix, held in one short row.
#[derive(Clone, Copy)]
pub(crate) struct Matrix<'a> {
    pub(crate) values: &'a [f32],
    pub(crate) origin: isize,
    pub(crate) stride: isize,
}

impl<'a> Matrix<'a> {
    /// The `N` entries from column `j` on, of each of `rows`.
    #[inline(always)]
    pub(crate) fn rows<const N: usize>(&self, rows: Span, j: isize) -> Runs<'a, N> {
        Runs::new(self.values, self.origin + rows.start * self.stride + j, self.stride, rows.len())
    }

    /// The `len` entries from `(i, j)` on.
    #[inline(always)]
    pub(crate) fn row(&self, i: isize, j: isize, len: usize) -> &'a [f32] {
        &self.values[(self.origin + i * self.stride + j) as usize..][..len]
    }
}
