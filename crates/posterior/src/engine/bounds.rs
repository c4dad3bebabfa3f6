//! The response of clipped pixels to a move, which adds to that of the others.
//!
//! A state keeps the clearance `z` of each clipped pixel. If a move takes that to `z'`, the pixel's
//! pull falls by `push(z) − push(z')`, times its slope.

use std::sync::LazyLock;

use mlwg_kernels::{Rect, Tile};

use super::plan::Engine;
use super::state::{Layer, View, Window};
use crate::bounds::{push, term};
use crate::operator::GramScratch;

/// The push is tabulated for clearances of up to this size. Above, it and the term are below 10⁻¹⁴.
const TABLE_REACH: f64 = 8.0;
/// The push's second derivative is below 0.3, so straight lines between this many entries for each
/// unit err by less than 0.3/(8·512²) = 1.5·10⁻⁷.
const ENTRIES_PER_UNIT: f64 = 512.0;

static PUSHES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let entries = 0..(2.0 * TABLE_REACH * ENTRIES_PER_UNIT) as u32 + 2;
    entries.map(|entry| push(f64::from(entry) / ENTRIES_PER_UNIT - TABLE_REACH)).collect()
});

#[inline]
fn tabulated_push(table: &[f64], z: f32) -> f32 {
    let z = f64::from(z);
    if z >= TABLE_REACH {
        0.0
    } else if z >= -TABLE_REACH {
        let place = (z + TABLE_REACH) * ENTRIES_PER_UNIT;
        let entry = place as u32;
        let (below, above) = (table[entry as usize], table[entry as usize + 1]);
        (below + (place - f64::from(entry)) * (above - below)) as f32
    } else {
        push(z) as f32
    }
}

/// A clipped pixel that a block lights. Each pair holds a value before the move, and after it.
struct Lit {
    at: (usize, usize),
    /// The clearance that one of the engine's units adds.
    slope: f32,
    clearances: [f32; 2],
    pushes: [f32; 2],
}

/// The clipped pixels that a block lights.
#[derive(Default)]
pub(super) struct LitBounds {
    pixels: Vec<Lit>,
    /// The blurred move, on the smallest rectangle around those pixels.
    added: Tile,
    /// By how much the move lowers each pixel's pull, on the same rectangle.
    pull_drop: Tile,
    response: Tile,
}

impl LitBounds {
    pub(super) fn load(&mut self, engine: &Engine, block: Rect, state: View) {
        self.pixels.clear();
        let (all, lit) = (&engine.posterior().likelihood().clipped, engine.gram().lit_by(block));
        if all.is_empty() || lit.area() == 0 {
            return;
        }
        let clearances = state.clearance.expect("a state for bounds has their clearances");
        for row in lit.rows.iter() {
            let [first, end] = [lit.columns.start, lit.columns.end]
                .map(|column| all.partition_point(|pixel| pixel.at < (row as _, column as _)));
            self.pixels.extend(all[first..end].iter().map(|pixel| {
                let z = clearances[place_in(state.rect, pixel.at)];
                let (slope, push) = (pixel.slope * engine.unit(), tabulated_push(&PUSHES, z));
                Lit { at: pixel.at, slope: slope as f32, clearances: [z; 2], pushes: [push; 2] }
            }));
        }
        let places = self.pixels.iter().map(|pixel| Rect::pixel(pixel.at.0, pixel.at.1));
        if let Some(hull) = places.reduce(Rect::hull) {
            self.added.cover(hull);
            self.pull_drop.cover(hull);
            self.pull_drop.clear();
        }
    }

    /// Works out what `change` does to each clipped pixel.
    pub(super) fn set_change(&mut self, engine: &Engine, change: &Tile, scratch: &mut GramScratch) {
        if self.pixels.is_empty() {
            return;
        }
        engine.gram().blur(engine.level(), change, &mut self.added, scratch);
        let (hull, table) = (self.added.rect(), PUSHES.as_slice());
        let (added, mut pull_drop) = (self.added.view(), self.pull_drop.view_mut());
        for Lit { at, slope, clearances, pushes } in &mut self.pixels {
            let place = place_in(hull, *at);
            clearances[1] = clearances[0] + *slope * added[place];
            pushes[1] = tabulated_push(table, clearances[1]);
            pull_drop[place] = *slope * (pushes[0] - pushes[1]);
        }
    }

    /// Adds the response to the last change, on the pixels that `out` covers.
    pub(super) fn respond(&mut self, engine: &Engine, out: &mut Tile, scratch: &mut GramScratch) {
        if !self.pixels.is_empty() {
            self.response.cover(out.rect());
            engine.gram().adjoint(engine.level(), &self.pull_drop, &mut self.response, scratch);
            out.view_mut().zip_mut_with(&self.response.view(), |out, more| *out += more);
        }
    }

    /// By how much the last change lowers each clipped pixel's pull, if the block lights any.
    pub(super) fn pull_drop(&self) -> Option<&Tile> {
        (!self.pixels.is_empty()).then_some(&self.pull_drop)
    }

    /// The change of their terms, less what the mean of the forces at both ends of the move gives.
    pub(super) fn correction(&self) -> f64 {
        let of_pixel = |pixel: &Lit| {
            let ([from, to], pushes) =
                (pixel.clearances.map(f64::from), pixel.pushes.map(f64::from));
            let [before, after] = [from, to].map(|z| if z >= TABLE_REACH { 0.0 } else { term(z) });
            after - before + 0.5 * (to - from) * (pushes[0] + pushes[1])
        };
        self.pixels.iter().map(of_pixel).fold(0.0, |sum, correction| sum + correction)
    }

    /// Writes the clearances after the last change into the window.
    pub(super) fn accept(&self, window: &mut Window) {
        if let Some(clearances) = &mut window.layers[Layer::Clearance as usize] {
            for pixel in &self.pixels {
                clearances[place_in(window.rect, pixel.at)] = pixel.clearances[1];
            }
        }
    }
}

/// The index of a pixel of the image in an array that covers `rect`.
#[inline]
fn place_in(rect: Rect, (row, column): (usize, usize)) -> (usize, usize) {
    ((row as isize - rect.rows.start) as usize, (column as isize - rect.columns.start) as usize)
}
