//! How pixels move that may take any value.
//!
//! A pixel with step `s` and momentum `p` has the velocity `u = s·p`, which is how far it moves in
//! one step. A force `f` kicks that velocity by `s²·f`.

use fearless_simd::prelude::*;
use mlwg_kernels::lanes::{Sum, Vector};
use mlwg_posterior::engine::Site;

use super::Dynamics;

#[derive(Default)]
pub(crate) struct Flat;

impl Dynamics for Flat {
    /// It is a tuning choice, not derived.
    const PERSISTENCE: f32 = 0.8;

    #[inline(always)]
    fn launch<S: Simd>(
        &mut self,
        site: &Site<S>,
        [step, momentum, force]: [Vector<S>; 3],
        _: &mut Sum<S>,
    ) -> [Vector<S>; 3] {
        let velocity = step * (step * 0.5).mul_add(force, momentum);
        [step * step, site.x + velocity, velocity]
    }

    #[inline(always)]
    fn leap<S: Simd>(
        &mut self,
        _: usize,
    ) -> impl FnMut(&Site<S>, [Vector<S>; 3]) -> [Vector<S>; 2] {
        #[inline(always)]
        |site, [mobility, velocity, gradient]| {
            let velocity = (-mobility).mul_add(gradient, velocity);
            [site.x + velocity, velocity]
        }
    }

    #[inline(always)]
    fn land<S: Simd>(&self, site: &Site<S>, end: [Vector<S>; 3]) -> [Vector<S>; 2] {
        let [mobility, velocity, force] = end;
        let momentum = (mobility * 0.5).mul_add(force, velocity) / (mobility + site.dead()).sqrt();
        [momentum, momentum * momentum]
    }
}
