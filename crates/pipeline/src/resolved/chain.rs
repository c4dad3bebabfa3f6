//! Our own samplers on a resolved posterior.

use mlwg_samplers::{Chain, Method, Sampler, Scatter, Settings};
use ndarray::{ArrayD, Axis};
use rayon::prelude::*;

use super::ResolvedPosterior;
use crate::plan::{LengthPlan, check_length};
use crate::{Control, Error, Needs, Options};

/// A stop is looked for after at most this many cycles.
const CYCLES_PER_LOOK: u64 = 16;

/// A Markov chain on a [`ResolvedPosterior`].
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
pub struct PosteriorChain<'a> {
    posterior: &'a ResolvedPosterior,
    chain: Chain,
}

impl ResolvedPosterior {
    /// Draws in memory, shaped (chain, draw, …). Of the `options`, only the sampler, the seed, the number of chains
    /// and their `warmup`, `draws` and `thin` count.
    ///
    /// # Errors
    /// If one of those is refused, the draws do not fit the memory, or `control` stops it.
    pub fn sample(&self, options: &Options, control: &Control) -> Result<ArrayD<f64>, Error> {
        check_length(options)?;
        let pixels = self.map_of_light().len();
        let length = LengthPlan::new(options).first(pixels);
        let bytes =
            [options.chains, length.draws, pixels, size_of::<f64>()].map(|factor| factor as u64);
        Needs { disk: 0, memory: bytes.into_iter().fold(1, u64::saturating_mul) }.check_memory()?;
        let mut all = ArrayD::zeros([vec![options.chains, length.draws], self.shape()].concat());
        all.axis_iter_mut(Axis(0)).into_par_iter().enumerate().try_for_each(
            |(index, mut draws)| {
                let mut chain = PosteriorChain::new(
                    self,
                    options.sampler,
                    length.warmup,
                    options.seed,
                    index as u64,
                )?;
                for (done, mut draw) in draws.outer_iter_mut().enumerate() {
                    while let left @ 1.. = length.cycle_of(done + 1) - chain.chain.cycles() {
                        control.go_on()?;
                        chain.advance(left.min(CYCLES_PER_LOOK));
                    }
                    draw.assign(&chain.scene());
                }
                Ok::<_, Error>(())
            },
        )?;
        Ok(all)
    }
}

#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub, dead_code))]
impl<'a> PosteriorChain<'a> {
    /// Chain number `index`, which starts near the MAP and adapts for its first `warmup` cycles.
    ///
    /// # Errors
    /// If `method` cannot sample the `posterior`.
    pub fn new(
        posterior: &'a ResolvedPosterior,
        method: Method,
        warmup: u64,
        seed: u64,
        index: u64,
    ) -> Result<Self, Error> {
        let sampler = Sampler::new(&posterior.posterior, Settings::new(method, warmup))?;
        let start = sampler.scatter(posterior.map_of_light().view(), Scatter::Noise, seed, index);
        Ok(Self { posterior, chain: sampler.chain(start.view(), seed, index)? })
    }

    /// Runs this many cycles. In a cycle, every pixel takes part in a proposal.
    pub fn advance(&mut self, cycles: u64) {
        self.chain.advance(cycles);
    }

    /// Where it stands.
    pub fn scene(&self) -> ArrayD<f64> {
        self.posterior.scene(self.chain.image())
    }

    /// How often a cycle after warm-up has evaluated the gradient at a pixel, on average.
    pub fn gradients_per_cycle(&self) -> f64 {
        self.chain.statistics().gradients_per_cycle
    }
}
