//! One block of a state, copied out for a proposal and written back if that is accepted.

use std::cell::RefCell;

use fearless_simd::{dispatch, prelude::*};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::engine::Engine;
use super::{gram, leapfrog};

use super::patch::Patch;
use super::state::Window;
use super::tile::{Tile, rows_of_mut, subtract_row};

use super::unchecked::Ahead;
use crate::rect::{Rect, Span};

/// A thread's room for one block. It grows to the largest block met and is then reused.
#[derive(Default)]
pub(super) struct Scratch {
    /// The block, which a proposal moves in place.
    pub(super) patch: Patch,
    /// The cached `h` from before the move.
    pub(super) pull: Tile,
    /// The move `Δ`. Before there is a move it holds normal numbers.
    pub(super) change: Tile,
    /// `GΔ`.
    pub(super) response: Tile,
    pub(super) leapfrog: leapfrog::Scratch,
    /// A part of the response.
    pub(super) piece: Tile,
    pub(super) gram: gram::Scratch,
}

impl Scratch {
    /// Lends this thread's scratch to `work`, which must not start parallel work.
    pub(super) fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local! {
            static SCRATCH: RefCell<Scratch> = RefCell::default();
        }
        SCRATCH.with_borrow_mut(work)
    }

    /// Copies the block `rect` out of an image and its cache, which cover `window`.
    pub(super) fn load(
        &mut self,
        engine: &Engine,
        rect: Rect,
        x: ArrayView2<f32>,
        pull: ArrayView2<f32>,
        window: Rect,
    ) {
        dispatch!(engine.level.level, simd => {
            self.patch.load(simd, engine, rect, x, window);
            self.pull.fill_from(simd, rect, pull, window);
        });

        self.change.cover(rect);
        self.response.cover(rect);
    }

    /// Sets the response to `GΔ`.
    pub(super) fn respond(&mut self, engine: &Engine) {
        engine.gram.apply(engine.level, &self.change, &mut self.response, &mut self.gram);
    }

    /// Sets the response to `∇U` of the block as loaded.
    pub(super) fn gradient(&mut self, engine: &Engine) {
        let (pull, out) = (&self.pull.vectors, &mut self.response.vectors);
        dispatch!(engine.level.level, simd => self.patch.pass::<_, true>(
            simd,
            #[inline(always)]
            |site| {
                out[site.at].store(site.gradient - pull[site.at].load(simd));
                None
            },
        ));
    }
}

/// A block's conditional law, ready for one proposal.
pub struct Block<'a> {
    pub(super) engine: &'a Engine,
    pub(super) rect: Rect,
    pub(super) scratch: &'a mut Scratch,
    pub(super) window: Window<'a>,
}

impl Engine {
    /// Lends the block `rect` to `update`. The window must hold [`Engine::margin`] around it.
    pub fn with_block<T>(
        &self,
        mut window: Window,
        rect: Rect,
        update: impl FnOnce(Block) -> T,
    ) -> T {
        Scratch::with(|scratch| {
            scratch.load(self, rect, window.x.view(), window.pull.view(), window.rect);
            update(Block { engine: self, rect, scratch, window: window.reborrow() })
        })
    }
}

impl Block<'_> {
    /// The pixels of the block.
    pub fn rect(&self) -> Rect {
        self.rect
    }

    /// Tells which block is likely to come next, so that it can be fetched in the meantime.
    pub fn expect_next(&mut self, next: Rect) {
        let Window { x, pull, rect, .. } = &self.window;
        let ahead = [x.view(), pull.view()].map(|view| Ahead::of(view, *rect, next.grown(1)));
        self.scratch.patch.sweep.ahead.extend(ahead);
    }

    /// Writes the proposal into the state, and brings the cache up to date around it.
    pub fn accept(mut self) {
        let Self { engine, rect, .. } = self;
        self.scratch.patch.copy_to(
            engine.level,
            self.window.x.slice_mut(rect.relative_to(self.window.rect).slice()),
        );

        self.store_momentum();

        let reached = rect.plus(engine.gram.offsets()).intersect(engine.domain());
        if engine.gram.is_cheaper_in_one_piece() {
            return self.spread_to(reached);
        }
        self.subtract_response();
        let (above, below) = outside(reached.rows, rect.rows);
        let (left, right) = outside(reached.columns, rect.columns);
        self.spread_to(Rect { rows: above, ..reached });
        self.spread_to(Rect { columns: left, ..rect });
        self.spread_to(Rect { columns: right, ..rect });
        self.spread_to(Rect { rows: below, ..reached });
    }

    fn spread_to(&mut self, rect: Rect) {
        if rect.area() > 0 {
            self.scratch.response.cover(rect);
            self.scratch.respond(self.engine);
            self.subtract_response();
        }
    }

    fn subtract_response(&mut self) {
        let response = &self.scratch.response;
        let pull =
            self.window.pull.slice_mut(response.rect().relative_to(self.window.rect).slice());
        dispatch!(self.engine.level.level, simd => subtract(simd, pull, response));
    }
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, from: ArrayViewMut2<f32>, tile: &Tile) {
    for (to, row) in rows_of_mut(from).zip(tile.rows()) {
        subtract_row(simd, to, row);
    }
}

/// The parts of `outer` before and after `inner`.
fn outside(outer: Span, inner: Span) -> (Span, Span) {
    (Span::new(outer.start, inner.start), Span::new(inner.end, outer.end))
}
