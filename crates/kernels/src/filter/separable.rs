//! A separable filter as two banded matrix products: one down the columns, one along the rows.

use ndarray::{Array1, Axis};

use super::banded::{BAND_MARGIN, BandedProduct};
use crate::lanes::{LANES, Lanes, VectorLevel};
use crate::matrix::Matrix;
use crate::rect::{Rect, Span};
use crate::stencil::{NEGLIGIBLE_WEIGHT, Stencil};
use crate::tile::Tile;

/// A stencil is separable if its factors give it back to within `f32` rounding.
const FACTORING_TOLERANCE: f64 = 2e-7;

#[derive(Debug)]
pub struct Separable {
    /// Both have a row for each index of the source, and a column for each of the output.
    vertical: Banded,
    horizontal: Banded,
    offsets: Rect,
}

impl Separable {
    /// The convolution with `stencil`, if that is separable.
    pub(crate) fn factor(stencil: &Stencil) -> Option<Self> {
        let (vertical, horizontal) = factors(stencil)?;
        let offsets = stencil.offsets;
        Some(Self {
            vertical: Banded::toeplitz(&vertical.to_vec(), offsets.rows),
            horizontal: Banded::toeplitz(&horizontal.to_vec(), offsets.columns),
            offsets,
        })
    }

    /// `AᵀA` on `domain`, where `A` convolves with `stencil` and is observed on `frame`. Unlike a
    /// convolution it holds up to the borders.
    pub(crate) fn gram(stencil: &Stencil, domain: Rect, frame: Rect) -> Option<Self> {
        let (vertical, horizontal) = factors(stencil)?;
        let offsets = stencil.offsets;
        Some(Self {
            vertical: Banded::gram(&vertical, offsets.rows, domain.rows.len(), frame.rows),
            horizontal: Banded::gram(
                &horizontal,
                offsets.columns,
                domain.columns.len(),
                frame.columns,
            ),
            offsets: offsets.plus(offsets.mirrored()),
        })
    }

    pub(super) fn cost(&self) -> f64 {
        (self.offsets.rows.len() + self.offsets.columns.len() + LANES) as f64
    }

    pub(super) fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        between: &mut Vec<Lanes>,
    ) {
        let (to, band) = (out.rect(), self.offsets.mirrored());
        let (vertical, horizontal) =
            (self.vertical.matrix(to.rows), self.horizontal.matrix(to.columns));
        let from = source.rect().intersect(to.plus(band));
        BandedProduct { vertical, horizontal, source: source.matrix(), from, band }
            .write(level, out, between);
    }
}

/// The column and the row whose product is `stencil`, which sums to 1.
fn factors(stencil: &Stencil) -> Option<(Array1<f64>, Array1<f64>)> {
    let weights = &stencil.weights;
    let (vertical, horizontal) = (weights.sum_axis(Axis(1)), weights.sum_axis(Axis(0)));
    let misfit: f64 =
        weights.indexed_iter().map(|((i, j), w)| (w - vertical[i] * horizontal[j]).abs()).sum();
    (misfit <= FACTORING_TOLERANCE).then_some((vertical, horizontal))
}

/// A banded matrix that is Toeplitz except near its ends.
#[derive(Debug)]
struct Banded {
    /// Where each row is not zero, from its diagonal.
    band: Span,
    /// The band of a row away from the ends, between margins of zeros.
    typical: Vec<f32>,
    /// The indices for which `typical` holds, and such a band for every row.
    ends: Option<(Span, Vec<f32>)>,
}

impl Banded {
    fn toeplitz(weights: &[f64], band: Span) -> Self {
        Self { band, typical: with_margins(weights.iter().copied()).collect(), ends: None }
    }

    /// The one-dimensional `AᵀA`: entry `(i, j)` sums `A[p, i] · A[p, j]` over the observed `p`.
    fn gram(weights: &Array1<f64>, offsets: Span, len: usize, observed: Span) -> Self {
        let weight = |offset: isize| weights[(offset - offsets.start) as usize];
        let band = offsets.plus(offsets.mirrored());
        let row = |i: isize, observed: Span| {
            with_margins(band.shifted(i).iter().map(move |j| {
                let lit_by_both =
                    offsets.shifted(i).intersect(offsets.shifted(j)).intersect(observed);
                lit_by_both.iter().map(|p| weight(p - i) * weight(p - j)).sum()
            }))
        };
        let typical: Vec<f32> = row(0, offsets).collect();
        let inner = Span::new(observed.start - offsets.start, observed.end - offsets.end + 1);
        let mut rows = Vec::with_capacity(len * typical.len());
        for i in 0..len as isize {
            if inner.iter().contains(&i) {
                rows.extend_from_slice(&typical);
            } else {
                rows.extend(row(i, observed));
            }
        }
        Self { band, typical, ends: Some((inner, rows)) }
    }

    /// The matrix, in the smaller form if that holds for the output's indices `wanted`.
    fn matrix(&self, wanted: Span) -> Matrix<'_> {
        let origin = BAND_MARGIN as isize - self.band.start;
        match &self.ends {
            Some((inner, rows)) if !inner.contains(wanted) => {
                Matrix { values: rows, origin, stride: self.typical.len() as isize - 1 }
            }
            _ => Matrix { values: &self.typical, origin, stride: -1 },
        }
    }
}

fn with_margins(band: impl Iterator<Item = f64>) -> impl Iterator<Item = f32> {
    let flushed =
        band.map(|weight| if weight.abs() < NEGLIGIBLE_WEIGHT { 0.0 } else { weight as f32 });
    [0.0; BAND_MARGIN].into_iter().chain(flushed).chain([0.0; BAND_MARGIN])
}
