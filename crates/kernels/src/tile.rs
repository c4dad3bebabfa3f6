//! A rectangle of `f32` pixels laid out for the kernels.

use fearless_simd::{dispatch, prelude::*};
use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder};

use crate::lanes::{LANES, Lanes, Vector, VectorLevel};
use crate::matrix::Matrix;
use crate::rect::{Rect, Span};

/// Pixels in rows that start on a cache line and end with a spare vector, above 16 spare rows.
///
/// A column of vectors is a *strip*. Lanes of the last strip past the last column are *dead*:
/// kernels compute them along with the rest, and must not let them into a result. The spare vector
/// and rows let a kernel read and write a little past the last pixel without a check.
#[derive(Clone, Debug, Default)]
pub struct Tile {
    rect: Rect,
    /// Row after row, each of [`Tile::stride`] vectors.
    pub vectors: Vec<Lanes>,
}

impl Tile {
    /// A tile of zeros.
    pub fn zeros(rect: Rect) -> Self {
        let mut tile = Self::default();
        tile.cover(rect);
        tile
    }

    /// A copy of an image.
    pub fn from_view(values: ArrayView2<f32>) -> Self {
        let mut tile = Self::zeros(Rect::of_shape(values.dim()));
        tile.view_mut().assign(&values);
        tile
    }

    /// The pixels covered.
    #[inline]
    pub fn rect(&self) -> Rect {
        self.rect
    }

    /// The pixels, without the padding.
    pub fn view(&self) -> ArrayView2<'_, f32> {
        self.as_rows().view()
    }

    /// The pixels, without the padding.
    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, f32> {
        let shape = self.rect.shape().strides((self.stride() * LANES, 1));
        ArrayViewMut2::from_shape(shape, bytemuck::cast_slice_mut(&mut self.vectors))
            .expect("the rows fit")
    }

    /// The pixels and the padding, in the order of memory.
    pub fn values(&self) -> &[f32] {
        bytemuck::cast_slice(&self.vectors[..self.len()])
    }

    /// The pixels and the padding, in the order of memory.
    pub fn values_mut(&mut self) -> &mut [f32] {
        let len = self.len();
        bytemuck::cast_slice_mut(&mut self.vectors[..len])
    }

    /// Moves the tile to `rect`. It keeps its memory, and whatever that holds.
    #[inline]
    pub fn cover(&mut self, rect: Rect) {
        self.rect = rect;
        let room = self.len() + LANES * self.stride();
        if self.vectors.len() < room {
            self.vectors.resize(room, Lanes::default());
        }
    }

    /// Sets all pixels and their padding to zero.
    pub fn clear(&mut self) {
        let len = self.len();
        self.vectors[..len].fill(Lanes::default());
    }

    /// Covers `rect` with its pixels in `source`, which covers `source_rect`. Dead lanes become 0.
    #[inline(always)]
    pub fn fill_from<S: Simd>(
        &mut self,
        simd: S,
        rect: Rect,
        source: ArrayView2<f32>,
        source_rect: Rect,
    ) {
        self.cover(rect);
        let source = source.slice_move(rect.relative_to(source_rect).slice());
        for (to, from) in self.rows_mut().zip(rows_of(source)) {
            copy_row(simd, to, from);
        }
    }

    /// Copies the pixels `rect` from another tile. Both cover them.
    pub fn copy_from(&mut self, source: &Self, rect: Rect) {
        let (Matrix { origin, stride, .. }, from) = (self.matrix(), source.matrix());
        let (left, width) = (rect.columns.start, rect.columns.len());
        let values: &mut [f32] = bytemuck::cast_slice_mut(&mut self.vectors);
        for i in rect.rows.iter() {
            let start = (origin + i * stride + left) as usize;
            values[start..][..width].copy_from_slice(from.row(i, left, width));
        }
    }

    /// These pixels of one of the image's rows, which the tile covers.
    #[inline]
    pub fn row(&self, row: isize, columns: Span) -> &[f32] {
        self.matrix().row(row, columns.start, columns.len())
    }

    /// These pixels of one of the image's rows, which the tile covers.
    #[inline]
    pub fn row_mut(&mut self, row: isize, columns: Span) -> &mut [f32] {
        let Matrix { origin, stride, .. } = self.matrix();
        let start = (origin + row * stride + columns.start) as usize;
        &mut bytemuck::cast_slice_mut(&mut self.vectors)[start..][..columns.len()]
    }

    /// The vector of this index.
    #[inline(always)]
    pub(crate) fn at<S: Simd>(&self, simd: S, index: usize) -> Vector<S> {
        self.vectors[index].load(simd)
    }

    /// Copies the pixels to a view of the same shape.
    pub fn copy_to(&self, level: VectorLevel, out: ArrayViewMut2<f32>) {
        dispatch!(level.simd(), simd => copy_rows(simd, self.rows(), out));
    }

    /// Subtracts the pixels from a view of the same shape.
    pub fn subtract_from(&self, level: VectorLevel, out: ArrayViewMut2<f32>) {
        dispatch!(level.simd(), simd => for (to, row) in rows_of_mut(out).zip(self.rows()) {
            subtract_row(simd, to, row);
        });
    }

    /// Adds another tile that covers the same pixels.
    pub fn add(&mut self, level: VectorLevel, other: &Self) {
        let strips = self.strips();
        dispatch!(level.simd(), simd => for (to, from) in self.rows_mut().zip(other.rows()) {
            for (to, from) in to[..strips].iter_mut().zip(from) {
                to.store(to.load(simd) + from.load(simd));
            }
        });
    }

    /// The number of vectors that hold a row's pixels.
    #[inline]
    pub fn strips(&self) -> usize {
        self.rect.columns.len().div_ceil(LANES)
    }

    /// The number of vectors from one row to the next.
    #[inline]
    pub fn stride(&self) -> usize {
        stride(self.rect)
    }

    /// The number of vectors in use.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.rect.rows.len() * self.stride()
    }

    /// Each row, with its spare vector.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = &[Lanes]> {
        self.vectors[..self.len()].chunks_exact(self.stride())
    }

    /// Each row, with its spare vector.
    #[inline]
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [Lanes]> {
        let (len, stride) = (self.len(), self.stride());
        self.vectors[..len].chunks_exact_mut(stride)
    }

    /// All rows, borrowed.
    #[inline]
    pub fn as_rows(&self) -> Rows<'_> {
        Rows { vectors: &self.vectors, rect: self.rect }
    }

    /// The tile as a matrix, indexed by the image's rows and columns.
    #[inline]
    pub(crate) fn matrix(&self) -> Matrix<'_> {
        let stride = (self.stride() * LANES) as isize;
        let origin = -self.rect.rows.start * stride - self.rect.columns.start;
        Matrix { values: bytemuck::cast_slice(&self.vectors), origin, stride }
    }
}

/// The number of vectors from one row to the next, in a tile that covers `rect`.
#[inline(always)]
pub fn stride(rect: Rect) -> usize {
    rect.columns.len().div_ceil(LANES) + 1
}

/// Some or all rows of a tile.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// Laid out as in a tile.
    pub vectors: &'a [Lanes],
    /// The pixels that they hold.
    pub rect: Rect,
}

impl<'a> Rows<'a> {
    /// The vectors from the start of the image's row `row` on.
    #[inline]
    pub fn from(self, row: isize) -> &'a [Lanes] {
        &self.vectors[(row - self.rect.rows.start) as usize * stride(self.rect)..]
    }

    /// The pixels, without the padding.
    pub fn view(self) -> ArrayView2<'a, f32> {
        let shape = self.rect.shape().strides((stride(self.rect) * LANES, 1));
        ArrayView2::from_shape(shape, bytemuck::cast_slice(self.vectors)).expect("the rows fit")
    }
}

/// The rows of a view whose columns are contiguous.
#[inline(always)]
pub fn rows_of(view: ArrayView2<'_, f32>) -> impl Iterator<Item = &[f32]> {
    view.into_outer_iter().map(|row| row.to_slice().expect("a row is contiguous"))
}

/// The rows of a view whose columns are contiguous.
#[inline(always)]
pub(crate) fn rows_of_mut(view: ArrayViewMut2<'_, f32>) -> impl Iterator<Item = &mut [f32]> {
    view.into_outer_iter_mut().map(|row| row.into_slice().expect("a row is contiguous"))
}

/// Copies `from` to the start of `to`, and clears the rest of a vector that it ends in.
#[inline(always)]
pub fn copy_row<S: Simd>(simd: S, to: &mut [Lanes], from: &[f32]) {
    let (whole, rest) = from.as_chunks::<LANES>();
    for (to, from) in to.iter_mut().zip(whole) {
        to.store(inline_copy(Vector::load_array_ref(simd, from)));
    }
    let last = &mut to[whole.len()];
    *last = Lanes::default();
    match rest {
        [] => {}
        [only] => last.0[0] = *only,
        _ => last.0[..rest.len()].copy_from_slice(rest),
    }
}

/// Copies the start of each of `rows` to a row of `out`.
#[inline(always)]
pub fn copy_rows<'a, S: Simd>(
    simd: S,
    rows: impl Iterator<Item = &'a [Lanes]>,
    out: ArrayViewMut2<f32>,
) {
    for (to, from) in rows_of_mut(out).zip(rows) {
        let (whole, rest) = to.as_chunks_mut::<LANES>();
        for (to, from) in whole.iter_mut().zip(from) {
            inline_copy(from.load(simd)).store_array(to);
        }
        if !rest.is_empty() {
            rest.copy_from_slice(&from[whole.len()].0[..rest.len()]);
        }
    }
}

/// Adds zero, so that the compiler does not turn the copy of a short row into a call of `memcpy`.
#[inline(always)]
fn inline_copy<S: Simd>(vector: Vector<S>) -> Vector<S> {
    vector + 0.0
}

/// `to −= from`, for as long as `to` goes on.
#[inline(always)]
fn subtract_row<S: Simd>(simd: S, to: &mut [f32], from: &[Lanes]) {
    let (whole, rest) = to.as_chunks_mut::<LANES>();
    for (to, from) in whole.iter_mut().zip(from) {
        (Vector::load_array_ref(simd, to) - from.load(simd)).store_array(to);
    }
    for (to, from) in rest.iter_mut().zip(from[whole.len()].0) {
        *to -= from;
    }
}
