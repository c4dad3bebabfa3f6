//! The MALA proposal for a block, and its Metropolis-Hastings ratio.
//!
//! With gradients `g` at `x` and `g′` at `z = x + Δ`, minus the log ratio is
//!
//! ```text
//! [φ(z) + ½ ΔᵀGΔ − ½ Δᵀg′ + τ/4 ‖g′‖²]  −  [φ(x) + Δᵀh + ½ Δᵀg + τ/4 ‖g‖²]
//! ```
//!
//! One pass moves the block and sums the second bracket, and another sums the first.

use fearless_simd::{dispatch, prelude::*};

use super::block::{Block, Scratch};
use super::engine::Engine;
use super::lanes::{Lanes, splat, total};
use super::random::Stream;
use super::sweep::{Pixels, Sweep, Terms};

/// One of the two brackets.
pub(super) struct Bracket {
    prior: Terms,
    rest: f64,
}

impl Bracket {
    /// For a block that moves alone.
    fn with_rim(&self) -> f64 {
        self.without_rim() + self.prior.rim
    }

    /// For a band of an image that moves as a whole, where the rim belongs to another band.
    pub(super) fn without_rim(&self) -> f64 {
        self.prior.own + self.rest
    }
}

impl Block<'_> {
    /// Proposes `z = x − τ ∇U(x) + sqrt(2τ) ξ`, and returns the log Metropolis-Hastings ratio.
    /// `step_size` (`τ`) is in the posterior's units.
    pub fn propose_langevin(&mut self, step_size: f64, stream: &mut Stream) -> f64 {
        let engine = self.engine;
        let Scratch { patch, pull, change, .. } = &mut *self.scratch;
        stream.fill_tile(engine.level, change);
        let departure = patch.sweep.depart::<false>(
            engine,
            step_size,
            &mut patch.x.vectors[..],
            &pull.vectors,
            &mut change.vectors,
        );
        self.scratch.respond(engine);

        let Scratch { patch, pull, change, response, .. } = &mut *self.scratch;
        let inputs = [&pull.vectors[..], &change.vectors, &response.vectors];
        departure.with_rim()
            - patch
                .sweep
                .arrive::<false>(engine, step_size, &patch.x.vectors[..], inputs, &mut [])
                .with_rim()
    }
}

/// All slices are laid out like a tile that covers the block.
impl Sweep {
    /// Moves from `x` to `z`, and replaces the normal numbers in `out` by `Δ`. With `BAND`, `x` is
    /// left as it is, and `out` receives `z`.
    pub(super) fn depart<const BAND: bool>(
        &mut self,
        engine: &Engine,
        step_size: f64,
        x: impl Pixels,
        pull: &[Lanes],
        out: &mut [Lanes],
    ) -> Bracket {
        let step = scaled(engine, step_size);
        dispatch!(engine.level.level, simd => self.depart_with::<_, BAND>(simd, step, x, pull, out))
    }

    #[inline(always)]
    fn depart_with<S: Simd, const BAND: bool>(
        &mut self,
        simd: S,
        step: f32,
        x: impl Pixels,
        pull: &[Lanes],
        out: &mut [Lanes],
    ) -> Bracket {
        let (pull, out) = (&pull[..self.len()], &mut out[..self.len()]);
        let (drift, spread) = (splat(simd, -step), splat(simd, (2.0 * step).sqrt()));
        let (mut along, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
        let prior = self.pass::<S, true>(
            simd,
            x,
            #[inline(always)]
            |site| {
                let h = pull[site.at].load(simd);
                let g = (site.gradient - h) * site.live;
                let z = site.x + g.mul_add(drift, out[site.at].load(simd) * (spread * site.live));
                let moved = z - site.x;
                out[site.at].store(if BAND { z * site.live } else { moved });
                along = moved.mul_add(g.mul_add(splat(simd, 0.5), h), along);
                squares = g.mul_add(g, squares);
                Some(z)
            },
        );
        Bracket { prior, rest: total(along) + 0.25 * f64::from(step) * total(squares) }
    }

    /// Sums the bracket of `z`, from the old `h`, `Δ` and `GΔ`. A `BAND` also writes the new `h`.
    pub(super) fn arrive<const BAND: bool>(
        &mut self,
        engine: &Engine,
        step_size: f64,
        x: impl Pixels,
        inputs: [&[Lanes]; 3],
        out: &mut [Lanes],
    ) -> Bracket {
        let step = scaled(engine, step_size);
        dispatch!(engine.level.level, simd => self.arrive_with::<_, BAND>(simd, step, x, inputs, out))
    }

    #[inline(always)]
    fn arrive_with<S: Simd, const BAND: bool>(
        &mut self,
        simd: S,
        step: f32,
        x: impl Pixels,
        [pull, change, response]: [&[Lanes]; 3],
        out: &mut [Lanes],
    ) -> Bracket {
        let len = self.len();
        let (pull, change, response) = (&pull[..len], &change[..len], &response[..len]);
        let (mut along, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
        let prior = self.pass::<S, true>(
            simd,
            x,
            #[inline(always)]
            |site| {
                let (h, response) = (pull[site.at].load(simd), response[site.at].load(simd));
                let g_less_response = site.gradient - h;
                let g = (g_less_response + response) * site.live;
                along = change[site.at].load(simd).mul_add(g_less_response, along);
                squares = g.mul_add(g, squares);
                if BAND {
                    out[site.at].store((h - response) * site.live);
                }
                None
            },
        );
        Bracket { prior, rest: 0.25 * f64::from(step) * total(squares) - 0.5 * total(along) }
    }
}

fn scaled(engine: &Engine, step_size: f64) -> f32 {
    (step_size / engine.unit() / engine.unit()) as f32
}
