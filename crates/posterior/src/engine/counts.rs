//! The response of counted photons to a move, which is not linear.
//!
//! A state keeps the count `m` that each pixel of the data expects. If a move adds `u` to it, the
//! pull of `k` photons falls by `k/m − k/(m + u)`.

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::functions::ln;
use mlwg_kernels::lanes::{Sum, Vector, splat};
use mlwg_kernels::{Rect, Tile};

use super::plan::Engine;
use super::state::{Layer, View, Window};
use crate::operator::GramScratch;

/// The pixels of the data that a block lights. Each tile covers them.
#[derive(Default)]
pub(super) struct LitCounts {
    /// The photons counted, `k`.
    counts: Tile,
    /// The photons expected before the move, `m`.
    expected: Tile,
    /// The photons that the move adds to those, `u`.
    added: Tile,
    /// By how much the move lowers each pixel's pull.
    pull_drop: Tile,
    /// The photons for one of the engine's units.
    photons: f32,
}

impl LitCounts {
    pub(super) fn load(&mut self, engine: &Engine, block: Rect, state: View) {
        let (counts, photons) = engine.counts().expect("the noise is that of counts");
        let expected = state.expected.expect("a state for counts has their expectation");
        let lit = engine.gram().lit_by(block);
        self.photons = photons;
        if lit.area() == 0 {
            return self.counts.cover(Rect::default());
        }
        dispatch!(engine.level().simd(), simd => {
            self.counts.fill_from(simd, lit, counts, engine.domain());
            self.expected.fill_from(simd, lit, expected, state.rect);
        });
        self.added.cover(lit);
        self.pull_drop.cover(lit);
    }

    fn is_empty(&self) -> bool {
        self.counts.rect().area() == 0
    }

    /// Works out what `change` does to each pixel of the data.
    pub(super) fn set_change(&mut self, engine: &Engine, change: &Tile, scratch: &mut GramScratch) {
        if self.is_empty() {
            return;
        }
        engine.gram().blur(engine.level(), change, &mut self.added, scratch);
        let (photons, strips) = (self.photons, self.counts.strips());
        let rows = self
            .counts
            .rows()
            .zip(self.expected.rows())
            .zip(self.added.rows_mut().zip(self.pull_drop.rows_mut()));
        dispatch!(engine.level().simd(), simd => for ((counts, expected), (added, pull_drop)) in rows {
            for ((k, m), (u, pull_drop)) in counts[..strips].iter().zip(expected).zip(added.iter_mut().zip(pull_drop)) {
                let (k, m, added, zero) = (k.load(simd), m.load(simd), u.load(simd) * photons, splat(simd, 0.0));
                u.store(added);
                pull_drop.store(k.simd_gt(zero).select(k * photons * added / (m * (m + added)), zero));
            }
        });
    }

    /// Writes the response to the last change, on the pixels that `out` covers.
    pub(super) fn respond(&self, engine: &Engine, out: &mut Tile, scratch: &mut GramScratch) {
        if self.is_empty() {
            out.clear()
        } else {
            engine.gram().adjoint(engine.level(), &self.pull_drop, out, scratch)
        }
    }

    /// By how much the last change lowers each pixel's pull, if the block lights any.
    pub(super) fn pull_drop(&self) -> Option<&Tile> {
        (!self.is_empty()).then_some(&self.pull_drop)
    }

    /// The likelihood's change, less what the mean of the forces at both ends of the move gives.
    pub(super) fn correction(&self, engine: &Engine) -> f64 {
        if self.is_empty() {
            return 0.0;
        }
        let rows = self.counts.rows().zip(self.expected.rows()).zip(self.added.rows());
        dispatch!(engine.level().simd(), simd => {
            let (mut sum, zero) = (Sum::new(simd), splat(simd, 0.0));
            for ((counts, expected), added) in rows {
                for ((k, m), u) in counts[..self.counts.strips()].iter().zip(expected).zip(added) {
                    let k = k.load(simd);
                    sum.add(k.simd_gt(zero).select(k * remainder(simd, m.load(simd), u.load(simd)), zero));
                }
            }
            sum.total()
        })
    }

    /// Adds the last change to what the window's pixels expect.
    pub(super) fn accept(&self, window: &mut Window) {
        if let Some(expected) = &mut window.layers[Layer::Expected as usize]
            && !self.is_empty()
        {
            let mut expected =
                expected.slice_mut(self.added.rect().relative_to(window.rect).slice());
            expected += &self.added.view();
        }
    }
}

/// `t − ln(1 + t) − t²/(2 + 2t)` for `t = u/m`, or NaN if the photon has become impossible.
#[inline(always)]
fn remainder<S: Simd>(simd: S, m: Vector<S>, u: Vector<S>) -> Vector<S> {
    // It is `2s/(1 − s²) − 2·atanh(s)`. For a small `s` those cancel, and their series does not.
    let (s, ratio) = (u / (m + m + u), (m + u) / m);
    let (square, mut series) = (s * s, splat(simd, 20.0 / 11.0));
    for coefficient in [16.0 / 9.0, 12.0 / 7.0, 8.0 / 5.0, 4.0 / 3.0] {
        series = series.mul_add(square, splat(simd, coefficient));
    }
    let direct = (ratio - splat(simd, 1.0) / ratio) * 0.5 - ln(simd, ratio);
    let value = square.simd_lt(splat(simd, 0.04)).select(s * square * series, direct);
    (m + u).simd_gt(splat(simd, 0.0)).select(value, splat(simd, f32::NAN))
}
