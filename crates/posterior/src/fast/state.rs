//! The image that a sampler moves, with its cache, and the disjoint windows that threads get.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::tile::Tile;
use crate::rect::{Rect, Span};

/// An image `x` and the pull of the data on it, `h = Aᵀ(y − A x)`, in an engine's units.
#[derive(Clone, Debug)]
pub struct State {
    pub(super) x: Tile,
    pub(super) pull: Tile,
    /// What each pixel's last trajectory left, if the sampler keeps it.
    pub(super) momentum: Option<Tile>,
}

impl State {
    /// Puts together what [`State::x`] and [`State::pull`] gave.
    pub fn from_parts(x: ArrayView2<f32>, pull: ArrayView2<f32>) -> Self {
        Self { x: Tile::from_view(x), pull: Tile::from_view(pull), momentum: None }
    }

    /// Gives each pixel a momentum, which trajectories then keep up to date. Such a state is
    /// for trajectories alone.
    pub fn set_momentum(&mut self, momentum: ArrayView2<f32>) {
        self.momentum = Some(Tile::from_view(momentum));
    }

    /// The momentum, if there is one.
    pub fn momentum(&self) -> Option<ArrayView2<'_, f32>> {
        self.momentum.as_ref().map(Tile::view)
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
        let momentum = self.momentum.as_mut().map(Tile::view_mut);
        Window { rect: self.x.rect(), x: self.x.view_mut(), pull: self.pull.view_mut(), momentum }
    }
}

/// Sole access to a rectangle of a [`State`].
#[derive(Debug)]
pub struct Window<'a> {
    pub(super) rect: Rect,
    pub(super) x: ArrayViewMut2<'a, f32>,
    pub(super) pull: ArrayViewMut2<'a, f32>,
    pub(super) momentum: Option<ArrayViewMut2<'a, f32>>,
}

impl Window<'_> {
    /// The same window for a shorter time.
    pub fn reborrow(&mut self) -> Window<'_> {
        let momentum = self.momentum.as_mut().map(|momentum| momentum.view_mut());
        Window { rect: self.rect, x: self.x.view_mut(), pull: self.pull.view_mut(), momentum }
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
        let momentum = self.momentum.map(|momentum| momentum.split_at(axis, index)).unzip();
        (
            Self { rect: before, x: x.0, pull: pull.0, momentum: momentum.0 },
            Self { rect: after, x: x.1, pull: pull.1, momentum: momentum.1 },
        )
    }
}
