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
use mlwg_kernels::Stream;
use mlwg_kernels::lanes::{Lanes, splat, total};
use mlwg_posterior::engine::{Block, DataTerm, Engine, PriorTerm, Target, Terms};

/// One of the two brackets of the log ratio.
pub(super) struct RatioHalf {
    prior: Terms,
    rest: f64,
}

impl RatioHalf {
    /// For a block that moves alone.
    fn with_rim(&self) -> f64 {
        self.without_rim() + self.prior.rim
    }

    /// For a band of an image that moves as a whole, where the rim belongs to another band.
    pub(super) fn without_rim(&self) -> f64 {
        self.prior.own + self.rest
    }
}

/// Proposes `z = x − τ ∇U(x) + sqrt(2τ) ξ`, and returns the log Metropolis-Hastings ratio.
/// `step_size` (`τ`) is in the posterior's units.
pub(crate) fn propose_langevin(block: &mut Block, step_size: f64, stream: &mut Stream) -> f64 {
    let (engine, Target { prior, data }) = (block.engine, &mut *block.target);
    let step = Langevin::new(engine, step_size);
    // The change is built in place, from its random part.
    stream.fill_tile(engine.level(), &mut data.change);
    let departure = step.depart::<false>(prior, &data.pull.vectors, &mut data.change.vectors);
    data.respond(engine);

    let DataTerm { pull, change, response, .. } = &*data;
    let inputs = [pull, change, response].map(|tile| &tile.vectors[..]);
    departure.with_rim()
        - step.arrive::<false>(prior, inputs, &mut []).with_rim()
        - data.correction(engine)
}

/// The two passes of a proposal. All slices are laid out like a tile that covers the block.
#[derive(Clone, Copy)]
pub(super) struct Langevin<'a> {
    engine: &'a Engine,
    /// `τ`, in the engine's units.
    step: f32,
}

impl<'a> Langevin<'a> {
    pub(super) fn new(engine: &'a Engine, step_size: f64) -> Self {
        Self { engine, step: (step_size / engine.unit() / engine.unit()) as f32 }
    }

    /// Moves from `x` to `z`, and replaces the normal numbers in `out` by `Δ`. For a `BAND`, `out`
    /// receives `z` instead.
    pub(super) fn depart<const BAND: bool>(
        self,
        prior: &mut impl PriorTerm,
        pull: &[Lanes],
        out: &mut [Lanes],
    ) -> RatioHalf {
        dispatch!(self.engine.level().simd(), simd => self.depart_with::<_, BAND>(simd, prior, pull, out))
    }

    #[inline(always)]
    fn depart_with<S: Simd, const BAND: bool>(
        self,
        simd: S,
        prior: &mut impl PriorTerm,
        pull: &[Lanes],
        out: &mut [Lanes],
    ) -> RatioHalf {
        let (pull, out) = (&pull[..prior.vectors()], &mut out[..prior.vectors()]);
        let (drift, spread) = (splat(simd, -self.step), splat(simd, (2.0 * self.step).sqrt()));
        let (mut along, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
        let prior = prior.pass::<S, true>(
            simd,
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
        RatioHalf { prior, rest: total(along) + 0.25 * f64::from(self.step) * total(squares) }
    }

    /// Sums the bracket of `z`, from the old `h`, `Δ` and `GΔ`. A `BAND` also writes the new `h`.
    pub(super) fn arrive<const BAND: bool>(
        self,
        prior: &mut impl PriorTerm,
        inputs: [&[Lanes]; 3],
        out: &mut [Lanes],
    ) -> RatioHalf {
        dispatch!(self.engine.level().simd(), simd => self.arrive_with::<_, BAND>(simd, prior, inputs, out))
    }

    #[inline(always)]
    fn arrive_with<S: Simd, const BAND: bool>(
        self,
        simd: S,
        prior: &mut impl PriorTerm,
        [pull, change, response]: [&[Lanes]; 3],
        out: &mut [Lanes],
    ) -> RatioHalf {
        let len = prior.vectors();
        let (pull, change, response) = (&pull[..len], &change[..len], &response[..len]);
        let (mut along, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
        let prior = prior.pass::<S, true>(
            simd,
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
        RatioHalf { prior, rest: 0.25 * f64::from(self.step) * total(squares) - 0.5 * total(along) }
    }
}
