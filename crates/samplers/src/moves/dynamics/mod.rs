//! How a pixel moves under a force. The leapfrog finds the forces and sums the energies.

mod flat;
mod lifted;

use fearless_simd::prelude::*;
use mlwg_kernels::Stream;
use mlwg_kernels::lanes::{Sum, Vector};
use mlwg_posterior::engine::{Block, Site};
use ndarray::ArrayView2;

pub(super) use self::flat::Flat;
pub(super) use self::lifted::Lifted;

/// The three kinds of step of a trajectory, for one vector of a block's pixels. Together they must
/// be reversible and keep volume. A value of the type holds whatever else they keep for each pixel.
///
/// A pixel's `mobility` is its squared step. Mark the steps `#[inline(always)]`, or they lose the
/// instruction set of the pass that calls them.
pub(super) trait Dynamics: Default {
    /// The correlation of a pixel's momentum from one trajectory's end to the next one's start.
    const PERSISTENCE: f32;

    /// Readies the block for a trajectory, and draws any momentum that the state does not keep.
    fn prepare(&mut self, _: &Block, _heights: Option<ArrayView2<f32>>, _: &mut Stream) {}

    /// Half a kick and a drift, from `[step, momentum, force]`. Gives `[mobility, x, velocity]`, and
    /// adds the square of any momentum of its own to `kinetic`.
    fn launch<S: Simd>(
        &mut self,
        site: &Site<S>,
        start: [Vector<S>; 3],
        kinetic: &mut Sum<S>,
    ) -> [Vector<S>; 3];

    /// A function for a kick and a drift, from `[mobility, velocity, gradient]` to `[x, velocity]`.
    /// Tiles that are cut to the block's `len` vectors here need no bounds checks in it.
    fn leap<S: Simd>(
        &mut self,
        len: usize,
    ) -> impl FnMut(&Site<S>, [Vector<S>; 3]) -> [Vector<S>; 2];

    /// The last half kick, from `[mobility, velocity, force]`. Gives the momentum that the state
    /// keeps, and the square of the whole momentum.
    fn land<S: Simd>(&self, site: &Site<S>, end: [Vector<S>; 3]) -> [Vector<S>; 2];
}
