//! A dense filter as a product of spectra.
//!
//! The transforms are products with matrices of cosines and sines. At the size of a block these
//! run at the processor's full rate, take any length, and skip the rows of padding. The
//! frequencies are `2π(k + ½)/n`, so that every cosine has its sine and no entry is special.
//! They work on the even and odd parts of a tile, which `fold` makes.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use fearless_simd::{dispatch, prelude::*};
use ndarray::{Array2, ArrayView2};

use super::FilterScratch;
use super::fold::{Centre, Parts};
use crate::lanes::{LANES, VectorLevel};
use crate::matmul::Product;
use crate::rect::{Rect, Span};
use crate::stencil::{NEGLIGIBLE_WEIGHT, Stencil};
use crate::tile::Tile;

#[derive(Debug)]
pub struct Spectral {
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
        let (rows, columns) = Placement::new(self.stencil.offsets, block, block).size;
        (rows * (side + columns)) as f64 / side as f64
    }

    pub(super) fn apply(
        &self,
        level: VectorLevel,
        source: &Tile,
        out: &mut Tile,
        scratch: &mut FilterScratch,
    ) {
        let to = out.rect();
        let from = source.rect().intersect(to.plus(self.stencil.offsets.mirrored()));
        if from.area() == 0 {
            return out.clear();
        }
        let placement = Placement::new(self.stencil.offsets, from, to);
        let transform = self.transform(placement);
        transform.forward(level, placement, source, scratch);
        transform.multiply(level, scratch);
        transform.backward(level, placement, out, scratch);
    }

    pub(super) fn transform(&self, Placement { size, .. }: Placement) -> Arc<Transform> {
        let mut transforms = self.transforms.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Arc::new(Transform::new(&self.stencil, size));
        Arc::clone(transforms.entry(size).or_insert_with(new))
    }
}

/// Where a source and a result lie in a transform.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    from: Rect,
    centre: Centre,
    /// It is so large that nothing wraps around from the source onto the result.
    size: (usize, usize),
}

impl Placement {
    pub(super) fn new(offsets: Rect, from: Rect, to: Rect) -> Self {
        let len = |from: Span, to: Span, offsets: Span| {
            let needed = to.plus(from.mirrored());
            let len = (offsets.end - needed.start).max(needed.end - offsets.start) as usize;
            let len = len.max(from.hull(to).len());
            // Coarser steps for long transforms keep their number small.
            len.next_multiple_of(LANES.max(len.next_power_of_two() / 8))
        };
        let size =
            (len(from.rows, to.rows, offsets.rows), len(from.columns, to.columns, offsets.columns));
        Self { from, centre: Centre::of(from, to), size }
    }
}

/// Multiplies both axes of each part by the cosines or the sines, after which it covers `to`.
fn transform_parts(
    level: VectorLevel,
    parts: &mut Parts,
    [vertical, horizontal]: [&[Tile; 2]; 2],
    to: Rect,
    halfway: &mut Tile,
) {
    for (index, part) in parts.iter_mut().enumerate() {
        let from = part.rect();
        halfway.cover(Rect { rows: from.columns, columns: to.rows });
        Product { left: part.matrix(), right: vertical[index / 2].matrix(), inner: from.rows }
            .write(level, halfway);
        part.cover(to);
        Product {
            left: halfway.matrix(),
            right: horizontal[index % 2].matrix(),
            inner: from.columns,
        }
        .write(level, part);
    }
}

/// The matrices for one size, and the filter's spectrum in it.
#[derive(Debug)]
pub(super) struct Transform {
    vertical: Basis,
    horizontal: Basis,
    spectrum: Parts,
}

impl Transform {
    fn new(stencil: &Stencil, (rows, columns): (usize, usize)) -> Self {
        let (vertical, horizontal) =
            (waves(stencil.offsets.rows, 0.0, rows), waves(stencil.offsets.columns, 0.0, columns));
        let weights = &stencil.weights * (4.0 / (rows * columns) as f64);
        let part = |index: usize| vertical[index / 2].t().dot(&weights).dot(&horizontal[index % 2]);
        let spectrum = [0, 1, 2, 3].map(part);
        let least = NEGLIGIBLE_WEIGHT
            * spectrum[0].fold(0.0, |largest: f64, value| largest.max(value.abs()));
        Self {
            vertical: Basis::new(rows),
            horizontal: Basis::new(columns),
            spectrum: spectrum.map(|part| rounded(part.view(), least)),
        }
    }

    /// Leaves the spectrum of `source` in the scratch memory.
    pub(super) fn forward(
        &self,
        level: VectorLevel,
        Placement { from, centre, size }: Placement,
        source: &Tile,
        FilterScratch { whole, halfway, parts, .. }: &mut FilterScratch,
    ) {
        dispatch!(level.simd(), simd => centre.fold(simd, source, from, whole, parts));
        let bases = [&self.vertical.by_position, &self.horizontal.by_position];
        transform_parts(level, parts, bases, Rect::of_shape((size.0 / 2, size.1 / 2)), halfway);
    }

    /// Multiplies that spectrum by the filter's.
    pub(super) fn multiply(&self, level: VectorLevel, scratch: &mut FilterScratch) {
        dispatch!(level.simd(), simd => multiply_spectra(simd, &mut scratch.parts, &self.spectrum));
    }

    /// Turns that spectrum into the pixels of `out`.
    pub(super) fn backward(
        &self,
        level: VectorLevel,
        Placement { centre, .. }: Placement,
        out: &mut Tile,
        FilterScratch { whole, halfway, parts, .. }: &mut FilterScratch,
    ) {
        let bases = [&self.vertical.by_frequency, &self.horizontal.by_frequency];
        transform_parts(level, parts, bases, centre.folded(out.rect()), halfway);
        dispatch!(level.simd(), simd => centre.unfold(simd, parts, whole, out));
    }
}

/// The cosines and the sines of one axis, with a row for each position and for each frequency.
#[derive(Debug)]
struct Basis {
    by_position: [Tile; 2],
    by_frequency: [Tile; 2],
}

impl Basis {
    fn new(len: usize) -> Self {
        let waves = waves((0..len / 2).into(), 0.5, len);
        Self {
            by_position: waves.each_ref().map(|waves| rounded(waves.view(), NEGLIGIBLE_WEIGHT)),
            by_frequency: waves.each_ref().map(|waves| rounded(waves.t(), NEGLIGIBLE_WEIGHT)),
        }
    }
}

/// The `len / 2` cosines at `shift` past each position, and the sines.
fn waves(positions: Span, shift: f64, len: usize) -> [Array2<f64>; 2] {
    let angles = Array2::from_shape_fn((positions.len(), len / 2), |(t, k)| {
        let frequency = std::f64::consts::TAU * (k as f64 + 0.5) / len as f64;
        frequency * ((positions.start + t as isize) as f64 + shift)
    });
    [angles.mapv(libm::cos), angles.mapv(libm::sin)]
}

/// The values in `f32`, with zeros for those of a size below `least`.
fn rounded(values: ArrayView2<f64>, least: f64) -> Tile {
    Tile::from_view(
        values.mapv(|value| if value.abs() < least { 0.0 } else { value as f32 }).view(),
    )
}

/// Multiplies as complex numbers along both axes. The four parts of a spectrum hold the cosine
/// (`c`) or sine (`s`) part of the vertical frequency, and then of the horizontal one.
#[inline(always)]
fn multiply_spectra<S: Simd>(simd: S, [cc, cs, sc, ss]: &mut Parts, spectrum: &Parts) {
    let (strips, stride) = (cc.strips(), cc.stride());
    for row in 0..cc.rect().rows.len() {
        for at in row * stride..row * stride + strips {
            let (xcc, xcs, xsc, xss) =
                (cc.at(simd, at), cs.at(simd, at), sc.at(simd, at), ss.at(simd, at));
            let [wcc, wcs, wsc, wss] = spectrum;
            let (wcc, wcs, wsc, wss) =
                (wcc.at(simd, at), wcs.at(simd, at), wsc.at(simd, at), wss.at(simd, at));
            cc.vectors[at].store(wcc.mul_add(xcc, wss * xss) - wsc.mul_add(xsc, wcs * xcs));
            cs.vectors[at].store(wcc.mul_add(xcs, wcs * xcc) - wsc.mul_add(xss, wss * xsc));
            sc.vectors[at].store(wcc.mul_add(xsc, wsc * xcc) - wcs.mul_add(xss, wss * xcs));
            ss.vectors[at].store(wcc.mul_add(xss, wss * xcc) + wsc.mul_add(xcs, wcs * xsc));
        }
    }
}
