//! What every sampler is: a Markov kernel with some tuning and counts of its own.

use mlwg_kernels::Stream;
use mlwg_posterior::engine::{Engine, State};
use serde::{Deserialize, Serialize};

use crate::Statistics;

pub(crate) trait Kernel {
    /// Proposes a move for every pixel, at least once.
    fn cycle(&mut self, engine: &Engine, state: &mut State, cycle: Cycle);

    /// What has happened since warm-up.
    fn statistics(&self, engine: &Engine) -> Statistics;
}

/// Which cycle of which chain this is. It names the cycle's random numbers.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Cycle {
    pub(crate) seed: u64,
    pub(crate) chain: u64,
    /// Counted from 1. Number 0 is the start.
    pub(crate) number: u64,
    pub(crate) warmup: u64,
}

impl Cycle {
    pub(crate) fn is_warmup(self) -> bool {
        self.number <= self.warmup
    }

    /// The random numbers of one block.
    pub(crate) fn block_stream(self, block: usize) -> Stream {
        Stream::new([self.seed, self.chain, self.number, block as u64])
    }

    /// The random numbers for what concerns the whole image.
    pub(crate) fn stream(self) -> Stream {
        Stream::new([self.seed, self.chain, self.number, u64::MAX])
    }
}

/// The Metropolis test. A ratio that is not a finite number rejects.
pub(crate) fn accepts(log_ratio: f64, stream: &mut Stream) -> bool {
    log_ratio.is_finite() && (log_ratio >= 0.0 || libm::log(stream.uniform()) < log_ratio)
}
