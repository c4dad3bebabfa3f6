//! The image that a sampler moves, with its cache, and the disjoint windows that threads get.

use mlwg_kernels::{Rect, Span, Tile};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};

/// A value for each pixel that only some states have.
#[derive(Clone, Copy, Debug)]
pub enum Layer {
    /// The momentum that each pixel's last trajectory left.
    Momentum,
    /// What rounding to `f32` has taken from the image. Only trajectories keep it up to date.
    Fine,
    /// The photons that each pixel of the data expects, if the noise is that of counts.
    Expected,
    /// By how many standard deviations each clipped pixel of the data meets its bound.
    Clearance,
    /// By how much the moves since the last refresh have lowered the pull of each pixel of the data. With this
    /// layer `d`, the pull on the image is the cached one less `Aᵀd`, and a block's move leaves the cache alone.
    PullDrop,
}

const LAYERS: usize = 5;

/// An image `x` and the pull of the data on it, `h = −∇l(x) − μ`, in an engine's units.
///
/// The rate map `μ` is a constant force, so a move needs no more of it than this.
#[derive(Clone, Debug)]
pub struct State {
    /// The image.
    pub x: Tile,
    /// The cached pull. It must follow every change of the image, unless [`Layer::PullDrop`] does.
    pub pull: Tile,
    layers: [Option<Tile>; LAYERS],
}

impl State {
    /// A state without layers.
    pub fn new(x: Tile, pull: Tile) -> Self {
        Self { x, pull, layers: Default::default() }
    }

    /// Adds a layer, or replaces it.
    pub fn set(&mut self, layer: Layer, values: ArrayView2<f32>) {
        self.layers[layer as usize] = Some(Tile::from_view(values));
    }

    /// A layer, if the state has it.
    pub fn get(&self, layer: Layer) -> Option<ArrayView2<'_, f32>> {
        self.layers[layer as usize].as_ref().map(Tile::view)
    }

    /// A window on all of it.
    pub fn window(&mut self) -> Window<'_> {
        let layers = self.layers.each_mut().map(|layer| layer.as_mut().map(Tile::view_mut));
        Window { rect: self.x.rect(), x: self.x.view_mut(), pull: self.pull.view_mut(), layers }
    }

    pub(super) fn view(&self) -> View<'_> {
        let (x, pull) = (self.x.view(), self.pull.view());
        View {
            rect: self.x.rect(),
            x,
            pull,
            fine: self.get(Layer::Fine),
            expected: self.get(Layer::Expected),
            clearance: self.get(Layer::Clearance),
            pull_drop: self.get(Layer::PullDrop),
        }
    }
}

/// What a block reads of a rectangle of a [`State`].
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) rect: Rect,
    pub(super) x: ArrayView2<'a, f32>,
    pub(super) pull: ArrayView2<'a, f32>,
    pub(super) fine: Option<ArrayView2<'a, f32>>,
    pub(super) expected: Option<ArrayView2<'a, f32>>,
    pub(super) clearance: Option<ArrayView2<'a, f32>>,
    pub(super) pull_drop: Option<ArrayView2<'a, f32>>,
}

/// Sole access to a rectangle of a [`State`].
#[derive(Debug)]
pub struct Window<'a> {
    pub(super) rect: Rect,
    pub(super) x: ArrayViewMut2<'a, f32>,
    pub(super) pull: ArrayViewMut2<'a, f32>,
    pub(super) layers: [Option<ArrayViewMut2<'a, f32>>; LAYERS],
}

impl Window<'_> {
    /// The same window for a shorter time.
    pub fn reborrow(&mut self) -> Window<'_> {
        let layers =
            self.layers.each_mut().map(|layer| layer.as_mut().map(|layer| layer.view_mut()));
        Window { rect: self.rect, x: self.x.view_mut(), pull: self.pull.view_mut(), layers }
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
        let mut layers =
            self.layers.map(|layer| layer.map(|layer| layer.split_at(axis, index)).unzip());
        let layers_before = layers.each_mut().map(|halves| halves.0.take());
        (
            Self { rect: before, x: x.0, pull: pull.0, layers: layers_before },
            Self { rect: after, x: x.1, pull: pull.1, layers: layers.map(|halves| halves.1) },
        )
    }

    /// Adds a tile of the data's pixels to [`Layer::PullDrop`], which the window must have.
    pub(super) fn add_pull_drop(&mut self, drop: &Tile) {
        if drop.rect().area() > 0 {
            let all = self.layers[Layer::PullDrop as usize].as_mut().expect("the pull is deferred");
            let mut part = all.slice_mut(drop.rect().relative_to(self.rect).slice());
            part += &drop.view();
        }
    }

    pub(super) fn view(&self) -> View<'_> {
        let [fine, expected, clearance, pull_drop] =
            [Layer::Fine, Layer::Expected, Layer::Clearance, Layer::PullDrop]
                .map(|layer| self.layers[layer as usize].as_ref().map(|values| values.view()));
        View {
            rect: self.rect,
            x: self.x.view(),
            pull: self.pull.view(),
            fine,
            expected,
            clearance,
            pull_drop,
        }
    }
}
