//! The image that a sampler moves, with its cache, and the disjoint windows that threads get.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::tile::Tile;
use crate::rect::{Rect, Span};

/// An image `x` and the pull of the data on it, `h = Aᵀ(y − A x)`, in an engine's units.
#[derive(Clone, Debug)]
pub struct State {
    pub(super) x: Tile,
    pub(super) pull: Tile,
}

impl State {
    /// Puts together what [`State::x`] and [`State::pull`] gave.
    pub fn from_parts(x: ArrayView2<f32>, pull: ArrayView2<f32>) -> Self {
        let tile = |values: ArrayView2<f32>| {
            let mut tile = Tile::zeros(Rect::of_shape(x.dim()));
            tile.view_mut().assign(&values);
            tile
        };
        Self { x: tile(x.view()), pull: tile(pull.view()) }
    }

    /// The image.
    pub fn x(&self) -> ArrayView2<'_, f32> {
        self.x.view()
    }

    /// The cached pull of the data.
    pub fn pull(&self) -> ArrayView2<'_, f32> {
        self.pull.view()
    }

    /// A window on all of it.
    pub fn window(&mut self) -> Window<'_> {
        Window { rect: self.x.rect(), x: self.x.view_mut(), pull: self.pull.view_mut() }
    }
}

/// Sole access to a rectangle of a [`State`].
#[derive(Debug)]
pub struct Window<'a> {
    pub(super) rect: Rect,
    pub(super) x: ArrayViewMut2<'a, f32>,
    pub(super) pull: ArrayViewMut2<'a, f32>,
}

impl Window<'_> {
    /// The same window for a shorter time.
    pub fn reborrow(&mut self) -> Window<'_> {
        Window { rect: self.rect, x: self.x.view_mut(), pull: self.pull.view_mut() }
    }

    /// The parts before and from the image's row or column `at`.
    pub fn split_at(self, axis: Axis, at: isize) -> (Self, Self) {
        let span = if axis == Axis(0) { self.rect.rows } else { self.rect.columns };
        let with = |span: Span| match axis {
            Axis(0) => Rect { rows: span, ..self.rect },
            _ => Rect { columns: span, ..self.rect },
        };
        let (before, after) = (with(Span::new(span.start, at)), with(Span::new(at, span.end)));
        let index = (at - span.start) as usize;
        let (x, pull) = (self.x.split_at(axis, index), self.pull.split_at(axis, index));
        (Self { rect: before, x: x.0, pull: pull.0 }, Self { rect: after, x: x.1, pull: pull.1 })
    }
}
