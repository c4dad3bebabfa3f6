//! A move gets the prior's gradient in passes over a block, one vector at a time.

use fearless_simd::prelude::*;
use mlwg_kernels::lanes::{Vector, splat};

use crate::prior::vector_pass::Terms;

/// What a pass shows of one vector of the block.
pub struct Site<S: Simd> {
    /// Its index in any tile that covers the block.
    pub at: usize,
    /// Its pixels, from an origin that stays fixed while the block is loaded.
    pub x: Vector<S>,
    /// The prior's gradient.
    pub gradient: Vector<S>,
    /// 1 in the lanes that hold pixels of the block, and 0 in the dead ones past its last column.
    pub live: Vector<S>,
}

impl<S: Simd> Site<S> {
    /// 1 in the dead lanes, and 0 in the live ones.
    #[inline(always)]
    pub fn dead(&self) -> Vector<S> {
        splat(self.live.simd, 1.0) - self.live
    }
}

/// The prior's part of a block's potential, whichever prior that is.
pub trait PriorTerm {
    /// The number of vectors in a tile that covers the block.
    fn vectors(&self) -> usize;

    /// Shows each vector of the block to `visit`, and replaces it by what that returns, if
    /// anything. Dead lanes must keep their values. Gradients and terms are those from before the
    /// pass.
    ///
    /// Unless `EXACT`, the gradient may be off by 0.07%, and the terms mean nothing.
    fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms;
}
