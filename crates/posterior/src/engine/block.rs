//! One block of a state, copied out for a proposal and written back if that is accepted.

use mlwg_kernels::threads::{Scratch, lend};
use mlwg_kernels::{Prefetch, Rect};
use ndarray::ArrayViewMut2;

use super::data_term::DataTerm;
use super::patch::Patch;
use super::plan::Engine;
use super::state::{Layer, View, Window};

/// A block's potential, as the sum of two terms. It is all that a move knows of the model.
#[derive(Default)]
pub struct Target {
    /// The prior's term, which holds the block's pixels.
    pub prior: Patch,
    /// The likelihood's term.
    pub data: DataTerm,
}

impl Target {
    /// Lends this thread's memory for a target to `work`. It grows to the largest block met.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local! {
            static TARGET: Scratch<Target> = Scratch::default();
        }
        lend(&TARGET, work)
    }

    pub(super) fn load(&mut self, engine: &Engine, block: Rect, state: View) {
        self.prior.load(engine, block, state);
        self.data.load(engine, block, state);
    }
}

/// A block's conditional law, ready for one proposal.
pub struct Block<'a> {
    /// The posterior.
    pub engine: &'a Engine,
    /// What a proposal works on. It leaves the pixels moved, and the change and its response set.
    pub target: &'a mut Target,
    rect: Rect,
    window: Window<'a>,
}

impl Engine {
    /// Lends the block `rect` to `update`. The window must hold [`Engine::margin`] around it.
    pub fn with_block<T>(
        &self,
        mut window: Window,
        rect: Rect,
        update: impl FnOnce(Block) -> T,
    ) -> T {
        Target::with(|target| {
            target.load(self, rect, window.view());
            update(Block { engine: self, target, rect, window: window.reborrow() })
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
        self.target
            .prior
            .fetch([x.view(), pull.view()].map(|view| Prefetch::of(view, *rect, next.grown(1))));
    }

    /// The block's momentum in the state, if that has one.
    pub fn momentum(&mut self) -> Option<ArrayViewMut2<'_, f32>> {
        let place = self.rect.relative_to(self.window.rect).slice();
        self.window.layers[Layer::Momentum as usize].as_mut().map(|all| all.slice_mut(place))
    }

    /// Writes the proposal into the state, and brings the cache up to date around it.
    pub fn accept(mut self) {
        self.target.prior.copy_to(self.engine, self.rect, &mut self.window);
        self.target.data.accept(self.engine, self.rect, &mut self.window);
    }
}
