//! A dense filter as a product of spectra.
//!
//! The transforms are products with matrices of cosines and sines. At the size of a block these
//! run at the processor's full rate, take any length, and skip the rows of padding. The
//! frequencies are `2π(k + ½)/n`, so that every cosine has its sine and no entry is special.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use fearless_simd::{dispatch, prelude::*};
use ndarray::{Array2, ArrayView2};

use super::{NEGLIGIBLE, Scratch};
use crate::blur::Stencil;
use crate::fast::lanes::{LANES, VectorLevel};
use crate::fast::matmul::{Matrix, Product};
use crate::fast::tile::Tile;
use crate::rect::{Rect, Span};

#[derive(Debug)]
pub(in crate::fast) struct Spectral {
    stencil: Stencil,
    /// One for each size met so far.
    transforms: Mutex<HashMap<(usize, usize), Arc<Transform>>>,
}

impl Spectral {
    pub(super) fn new(stencil: &Stencil) -> Self {
        Self { stencil: stencil.clone(), transforms: Mutex::default() }
    }

    pub(super) fn cost(&self, side: usize) -> f64 {
        let block = Rect::of_shape((side, side));
        let (rows, columns) = self.size(block, block);
        (2 * rows * (side + columns)) as f64 / side as f64
    }

    /// A size of transform in which nothing wraps around from `from` onto `to`.
    fn size(&self, from: Rect, to: Rect) -> (usize, usize) {
        let len = |from: Span, to: Span, offsets: Span, least_step: usize| {
            let needed = to.plus(from.mirrored());
            let len = (offsets.end - needed.start).max(needed.end - offsets.start) as usize;
            let len = len.max(from.hull(to).len());
            // Coarser steps for long transforms keep their number small.
            len.next_multiple_of(least_step.max(len.next_power_of_two() / 8))
        };
        let offsets = self.stencil.offsets;
        (
            len(from.rows, to.rows, offsets.rows, LANES),
            len(from.columns, to.columns, offsets.columns, 2 * LANES),
        )
    }

    pub(super) fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        scratch: &mut Scratch,
    ) {
        let to = out.rect();
        let from = source.rect().intersect(to.plus(self.stencil.offsets.mirrored()));
        if from.area() == 0 {
            return out.clear();
        }
        let size = self.size(from, to);
        let transform = {
            let mut transforms = self.transforms.lock().unwrap_or_else(PoisonError::into_inner);
            Arc::clone(
                transforms
                    .entry(size)
                    .or_insert_with(|| Arc::new(Transform::new(&self.stencil, size))),
            )
        };
        let Transform { vertical, horizontal, spectrum } = &*transform;
        let (top, left) =
            (from.rows.start.min(to.rows.start), from.columns.start.min(to.columns.start));
        let frequencies = Rect::of_shape(size);
        let [halfway, waves] = scratch;
        let multiply = |left: Matrix, right: Matrix, inner: Span, out: &mut Tile| {
            Product { left, right, inner }.write(level, out);
        };

        halfway.cover(Rect { rows: from.columns, columns: frequencies.rows });
        multiply(
            source.matrix(),
            vertical.by_position.matrix().shifted(top, 0),
            from.rows,
            halfway,
        );
        waves.cover(frequencies);
        multiply(
            halfway.matrix(),
            horizontal.by_position.matrix().shifted(left, 0),
            from.columns,
            waves,
        );

        dispatch!(level.level, simd => multiply_spectra(simd, waves, spectrum));

        halfway.cover(Rect { rows: frequencies.columns, columns: to.rows });
        multiply(
            waves.matrix(),
            vertical.by_frequency.matrix().shifted(0, top),
            frequencies.rows,
            halfway,
        );
        multiply(
            halfway.matrix(),
            horizontal.by_frequency.matrix().shifted(0, left),
            frequencies.columns,
            out,
        );
    }
}

/// The matrices for one size, and the filter's spectrum in it.
#[derive(Debug)]
struct Transform {
    vertical: Basis,
    horizontal: Basis,
    spectrum: Tile,
}

impl Transform {
    fn new(stencil: &Stencil, (rows, columns): (usize, usize)) -> Self {
        let (vertical, horizontal) =
            (waves(stencil.offsets.rows, rows), waves(stencil.offsets.columns, columns));
        let spectrum =
            vertical.t().dot(&stencil.weights).dot(&horizontal) * (4.0 / (rows * columns) as f64);
        Self {
            vertical: Basis::new(rows),
            horizontal: Basis::new(columns),
            spectrum: rounded(spectrum.view()),
        }
    }
}

/// The waves of one axis, with a row for each position and with a row for each frequency.
#[derive(Debug)]
struct Basis {
    by_position: Tile,
    by_frequency: Tile,
}

impl Basis {
    fn new(len: usize) -> Self {
        let waves = waves((0..len).into(), len);
        Self { by_position: rounded(waves.view()), by_frequency: rounded(waves.t()) }
    }
}

/// For each position, the `len / 2` cosines and then the sines.
fn waves(positions: Span, len: usize) -> Array2<f64> {
    Array2::from_shape_fn((positions.len(), len), |(t, k)| {
        let frequency = std::f64::consts::TAU * ((k % (len / 2)) as f64 + 0.5) / len as f64;
        let angle = frequency * (positions.start + t as isize) as f64;
        if k < len / 2 { libm::cos(angle) } else { libm::sin(angle) }
    })
}

fn rounded(values: ArrayView2<f64>) -> Tile {
    let least = NEGLIGIBLE * values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let mut tile = Tile::zeros(Rect::of_shape(values.dim()));
    tile.view_mut().zip_mut_with(&values, |to, &from| {
        *to = if from.abs() < least { 0.0 } else { from as f32 }
    });
    tile
}

/// Multiplies as complex numbers along both axes. The four quarters of a spectrum hold the
/// cosine (`c`) or sine (`s`) part of the vertical frequency, and then of the horizontal one.
#[inline(always)]
fn multiply_spectra<S: Simd>(simd: S, waves: &mut Tile, spectrum: &Tile) {
    let (rows, strips, stride) = (waves.rect().rows.len() / 2, waves.strips() / 2, waves.stride());
    let (x, w) = (&mut waves.vectors, &spectrum.vectors);
    for row in 0..rows {
        for cc in row * stride..row * stride + strips {
            let (cs, sc, ss) = (cc + strips, cc + rows * stride, cc + rows * stride + strips);
            let (xcc, xcs, xsc, xss) =
                (x[cc].load(simd), x[cs].load(simd), x[sc].load(simd), x[ss].load(simd));
            let (wcc, wcs, wsc, wss) =
                (w[cc].load(simd), w[cs].load(simd), w[sc].load(simd), w[ss].load(simd));
            x[cc].store(wcc.mul_add(xcc, wss * xss) - wsc.mul_add(xsc, wcs * xcs));
            x[cs].store(wcc.mul_add(xcs, wcs * xcc) - wsc.mul_add(xss, wss * xsc));
            x[sc].store(wcc.mul_add(xsc, wsc * xcc) - wcs.mul_add(xss, wss * xcs));
            x[ss].store(wcc.mul_add(xss, wss * xcc) + wsc.mul_add(xcs, wcs * xsc));
        }
    }
}
