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
use super::lanes::{splat, total};
use super::random::Stream;
use super::tv::Terms;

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

    /// For a tile of an image that moves as a whole, where the rim belongs to other tiles.
    pub(super) fn without_rim(&self) -> f64 {
        self.prior.own + self.rest
    }
}

impl Block<'_> {
    /// Proposes `z = x − τ ∇U(x) + sqrt(2τ) ξ`, and returns the log Metropolis-Hastings ratio.
    /// `step_size` (`τ`) is in the posterior's units.
    pub fn propose_langevin(&mut self, step_size: f64, stream: &mut Stream) -> f64 {
        let departure = self.scratch.depart(self.engine, step_size, stream);
        self.scratch.respond(self.engine);
        self.expect_accept();
        departure.with_rim() - self.scratch.arrive(self.engine, step_size).with_rim()
    }
}

impl Scratch {
    /// Moves the block from `x` to `z`, and sets the change.
    pub(super) fn depart(
        &mut self,
        engine: &Engine,
        step_size: f64,
        stream: &mut Stream,
    ) -> Bracket {
        let (rows, strips) = (self.pull.rect().rows.len(), self.pull.strips());
        stream.fill_normal(engine.level, &mut self.response.vectors[..rows * strips]);
        dispatch!(engine.level.level, simd => self.depart_with(simd, engine, scaled(engine, step_size)))
    }

    #[inline(always)]
    fn depart_with<S: Simd>(&mut self, simd: S, engine: &Engine, step: f32) -> Bracket {
        let len = self.patch.len();
        let (pull, change) = (&self.pull.vectors[..len], &mut self.change.vectors[..len]);
        let noise = &self.response.vectors[..];
        let (drift, spread) = (splat(simd, -step), splat(simd, (2.0 * step).sqrt()));
        let (mut along, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
        let prior = self.patch.pass::<S, true>(
            simd,
            engine.variation,
            #[inline(always)]
            |site| {
                let h = pull[site.at].load(simd);
                let g = (site.gradient - h) * site.live;
                let z =
                    site.x + g.mul_add(drift, noise[site.order].load(simd) * (spread * site.live));
                let moved = z - site.x;
                change[site.at].store(moved);
                along = moved.mul_add(g.mul_add(splat(simd, 0.5), h), along);
                squares = g.mul_add(g, squares);
                Some(z)
            },
        );
        Bracket { prior, rest: total(along) + 0.25 * f64::from(step) * total(squares) }
    }

    /// Sums the bracket of `z`, from the change and the response.
    pub(super) fn arrive(&mut self, engine: &Engine, step_size: f64) -> Bracket {
        dispatch!(engine.level.level, simd => self.arrive_with(simd, engine, scaled(engine, step_size)))
    }

    #[inline(always)]
    fn arrive_with<S: Simd>(&mut self, simd: S, engine: &Engine, step: f32) -> Bracket {
        let len = self.patch.len();
        let (pull, change) = (&self.pull.vectors[..len], &self.change.vectors[..len]);
        let response = &self.response.vectors[..len];
        let (mut along, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
        let prior = self.patch.pass::<S, true>(
            simd,
            engine.variation,
            #[inline(always)]
            |site| {
                let g_less_response = site.gradient - pull[site.at].load(simd);
                let g = (g_less_response + response[site.at].load(simd)) * site.live;
                along = change[site.at].load(simd).mul_add(g_less_response, along);
                squares = g.mul_add(g, squares);
                None
            },
        );
        Bracket { prior, rest: 0.25 * f64::from(step) * total(squares) - 0.5 * total(along) }
    }
}

fn scaled(engine: &Engine, step_size: f64) -> f32 {
    (step_size / engine.unit() / engine.unit()) as f32
}
