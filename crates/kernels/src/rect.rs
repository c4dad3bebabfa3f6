//! Ranges and rectangles of pixels. They are signed, so they may reach past the image.

use std::ops::Range;

use ndarray::{Ix2, SliceInfo, SliceInfoElem, s};

/// The indices `start..end` along one axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The first index.
    pub start: isize,
    /// One past the last index.
    pub end: isize,
}

impl Span {
    /// The indices `start..end`, or none at `start` if `end` comes first.
    #[inline]
    pub fn new(start: isize, end: isize) -> Self {
        Self { start, end: end.max(start) }
    }

    /// The number of indices.
    #[inline]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    /// Whether there is no index.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.end == self.start
    }

    /// The indices in order.
    #[inline]
    pub fn iter(self) -> Range<isize> {
        self.start..self.end
    }

    /// The indices in both.
    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.start.max(other.start), self.end.min(other.end))
    }

    /// The smallest span that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.start.min(other.start), self.end.max(other.end))
    }

    /// Whether every index of `other` is here too.
    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// Every sum of an index here and one of `offsets`.
    #[inline]
    pub fn plus(self, offsets: Self) -> Self {
        Self::new(self.start + offsets.start, self.end + offsets.end - 1)
    }

    /// Every index negated.
    #[inline]
    pub fn mirrored(self) -> Self {
        Self::new(1 - self.end, 1 - self.start)
    }

    /// Every index moved by `offset`.
    #[inline]
    pub fn shifted(self, offset: isize) -> Self {
        Self::new(self.start + offset, self.end + offset)
    }

    /// Consecutive pieces of at most `len` indices.
    pub fn pieces(self, len: usize) -> impl Iterator<Item = Self> {
        self.iter()
            .step_by(len)
            .map(move |start| Self::new(start, self.end.min(start + len as isize)))
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        Self::new(range.start as isize, range.end as isize)
    }
}

/// A rectangle of pixels, or of offsets between pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    /// Its rows.
    pub rows: Span,
    /// Its columns.
    pub columns: Span,
}

impl Rect {
    /// All of an array of this shape.
    pub fn of_shape((rows, columns): (usize, usize)) -> Self {
        Self { rows: (0..rows).into(), columns: (0..columns).into() }
    }

    /// The one pixel in this row and column.
    pub fn pixel(row: usize, column: usize) -> Self {
        Self { rows: (row..row + 1).into(), columns: (column..column + 1).into() }
    }

    /// The largest distance of any of these offsets from zero, along an axis.
    pub fn radius(self) -> usize {
        let both_ways = self.hull(self.mirrored());
        both_ways.rows.end.max(both_ways.columns.end) as usize - 1
    }

    /// The numbers of rows and columns.
    #[inline]
    pub fn shape(self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    /// The number of pixels.
    #[inline]
    pub fn area(self) -> usize {
        self.rows.len() * self.columns.len()
    }

    /// The pixels in both.
    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self {
            rows: self.rows.intersect(other.rows),
            columns: self.columns.intersect(other.columns),
        }
    }

    /// The smallest rectangle that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { rows: self.rows.hull(other.rows), columns: self.columns.hull(other.columns) }
    }

    /// Whether every pixel of `other` is here too.
    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.rows.contains(other.rows) && self.columns.contains(other.columns)
    }

    /// Every pixel that one of `offsets` leads to from here.
    #[inline]
    pub fn plus(self, offsets: Self) -> Self {
        Self { rows: self.rows.plus(offsets.rows), columns: self.columns.plus(offsets.columns) }
    }

    /// Every offset negated.
    #[inline]
    pub fn mirrored(self) -> Self {
        Self { rows: self.rows.mirrored(), columns: self.columns.mirrored() }
    }

    /// The same pixels with a frame of this width around them.
    #[inline]
    pub fn grown(self, width: usize) -> Self {
        let around = Span::new(-(width as isize), width as isize + 1);
        self.plus(Self { rows: around, columns: around })
    }

    /// The same pixels, counted from the first pixel of `outer`.
    #[inline]
    pub fn relative_to(self, outer: Self) -> Self {
        Self {
            rows: self.rows.shifted(-outer.rows.start),
            columns: self.columns.shifted(-outer.columns.start),
        }
    }

    /// The argument of `slice` that cuts these pixels from an array.
    #[inline]
    pub fn slice(self) -> SliceInfo<[SliceInfoElem; 2], Ix2, Ix2> {
        s![self.rows.iter(), self.columns.iter()]
    }
}
