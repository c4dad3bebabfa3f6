//! The likelihood's side of a block: how the pull of the data responds to a move.

use fearless_simd::dispatch;
use mlwg_kernels::{Rect, Span, Tile};
use ndarray::s;

use super::bounds::LitBounds;
use super::counts::LitCounts;
use super::plan::Engine;
use super::state::{Layer, View, Window};
use crate::operator::GramScratch;

/// The likelihood's part of a block's potential. A move `Δ` changes it by `Δᵀ(½·response − pull)`
/// plus a [correction](DataTerm::correction), and its gradient is then `response − pull`.
#[derive(Default)]
pub struct DataTerm {
    /// The cached `h` from before the move.
    pub pull: Tile,
    /// The move `Δ`.
    pub change: Tile,
    /// By how much the move lowers the pull: `GΔ` for Gaussian noise.
    pub response: Tile,
    /// A part of the response, or of a layer.
    piece: Tile,
    scratch: GramScratch,
    lit: LitCounts,
    bounds: LitBounds,
}

impl DataTerm {
    pub(super) fn load(&mut self, engine: &Engine, block: Rect, state: View) {
        dispatch!(engine.level().simd(), simd => self.pull.fill_from(simd, block, state.pull, state.rect));
        self.change.cover(block);
        self.response.cover(block);
        self.scratch.forget_move();
        let lit = engine.gram().lit_by(block);
        if let Some(drop) = state.pull_drop.filter(|_| lit.area() > 0) {
            dispatch!(engine.level().simd(), simd => self.piece.fill_from(simd, lit, drop, state.rect));
            engine.gram().adjoint(
                engine.level(),
                &self.piece,
                &mut self.response,
                &mut self.scratch,
            );
            self.response.subtract_from(engine.level(), self.pull.view_mut());
        }
        if engine.counts().is_some() {
            self.lit.load(engine, block, state);
        }
        self.bounds.load(engine, block, state);
    }

    /// Sets the response to the change, on the pixels that the response covers.
    pub fn respond(&mut self, engine: &Engine) {
        if engine.counts().is_some() {
            self.lit.set_change(engine, &self.change, &mut self.scratch);
        }
        self.bounds.set_change(engine, &self.change, &mut self.scratch);
        self.respond_again(engine);
    }

    /// What the likelihood's change has beyond that of a quadratic, once the response is set. It is
    /// zero for Gaussian noise without bounds, and not finite if the move is impossible.
    pub fn correction(&self, engine: &Engine) -> f64 {
        engine.counts().map_or(0.0, |_| self.lit.correction(engine)) + self.bounds.correction()
    }

    /// The response to the same change as before.
    fn respond_again(&mut self, engine: &Engine) {
        self.respond_without_bounds(engine);
        self.bounds.respond(engine, &mut self.response, &mut self.scratch);
    }

    fn respond_without_bounds(&mut self, engine: &Engine) {
        match engine.counts() {
            Some(_) => self.lit.respond(engine, &mut self.response, &mut self.scratch),
            None => engine.gram().apply(
                engine.level(),
                &self.change,
                &mut self.response,
                &mut self.scratch,
            ),
        }
    }

    /// [`DataTerm::respond`] for Gaussian noise without bounds, on a long band of rows.
    pub fn respond_on_band(&mut self, engine: &Engine, side: usize) {
        if !engine.gram().operator.needs_square_tiles() {
            return self.respond_without_bounds(engine);
        }
        let (Self { change, response, piece, scratch, .. }, level) = (self, engine.level());
        let band = response.rect();
        for columns in band.columns.pieces(side) {
            piece.cover(Rect { columns, ..band });
            engine.gram().apply(level, change, piece, scratch);
            piece.copy_to(level, response.view_mut().slice_mut(s![.., columns.iter()]));
        }
    }

    /// Sets the response to `G · source` on `rect`.
    pub(super) fn respond_to(&mut self, engine: &Engine, source: &Tile, rect: Rect) {
        self.response.cover(rect);
        engine.gram().apply(engine.level(), source, &mut self.response, &mut self.scratch);
    }

    /// Brings the window's cache up to date with the change of `block`, whose response is set. If the pull
    /// is deferred, that changes only [`Layer::PullDrop`].
    pub(super) fn accept(&mut self, engine: &Engine, block: Rect, window: &mut Window) {
        self.lit.accept(window);
        self.bounds.accept(window);
        if window.layers[Layer::PullDrop as usize].is_some() {
            self.bounds.pull_drop().into_iter().for_each(|drop| window.add_pull_drop(drop));
            return match engine.counts() {
                Some(_) => {
                    self.lit.pull_drop().into_iter().for_each(|drop| window.add_pull_drop(drop))
                }
                None => window.add_pull_drop(engine.gram().weighted_blur_of_last_move(
                    engine.level(),
                    &self.change,
                    &mut self.scratch,
                )),
            };
        }
        let reached = block.plus(engine.gram().offsets()).intersect(engine.domain());
        if engine.gram().operator.is_cheaper_in_one_piece() {
            return self.spread_to(engine, reached, window);
        }
        self.subtract_response(engine, window);
        let (above, below) = outside(reached.rows, block.rows);
        let (left, right) = outside(reached.columns, block.columns);
        self.spread_to(engine, Rect { rows: above, ..reached }, window);
        self.spread_to(engine, Rect { columns: left, ..block }, window);
        self.spread_to(engine, Rect { columns: right, ..block }, window);
        self.spread_to(engine, Rect { rows: below, ..reached }, window);
    }

    fn spread_to(&mut self, engine: &Engine, rect: Rect, window: &mut Window) {
        if rect.area() > 0 {
            self.response.cover(rect);
            self.respond_again(engine);
            self.subtract_response(engine, window);
        }
    }

    fn subtract_response(&self, engine: &Engine, window: &mut Window) {
        let place = self.response.rect().relative_to(window.rect);
        self.response.subtract_from(engine.level(), window.pull.slice_mut(place.slice()));
    }
}

/// The parts of `outer` before and after `inner`.
fn outside(outer: Span, inner: Span) -> (Span, Span) {
    (Span::new(outer.start, inner.start), Span::new(inner.end, outer.end))
}
