//! How long the chains run: as given, or in rounds until the draws are good enough.

use mlwg_samplers::Method;
use serde::{Deserialize, Serialize};

use crate::Options;

/// The paper's.
const DEFAULT_TARGET: f64 = 300.0;
/// The warm-up and the thinning of local HMC's first round.
const FIRST_ROUND: (u64, u64) = (50, 1);
/// R-hat's own noise fails some pixel of an image unless each chain has about this many draws.
const LEAST_DRAWS: usize = 100;
/// How long each chain runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Length {
    pub(crate) warmup: u64,
    pub(crate) draws: usize,
    pub(crate) thin: u64,
    /// How often the chains have started again. What an earlier attempt has stored does not count.
    pub(crate) attempt: u32,
}

impl Options {
    /// The ESS to reach, or none if the length is fixed.
    pub(crate) fn target(&self) -> Option<f64> {
        let is_open = self.sampler == Method::Hmc && self.draws.is_none() && self.thin.is_none();
        self.target_ess.or(is_open.then_some(DEFAULT_TARGET))
    }
}

impl Length {
    /// The lengths as set, or else the sampler's defaults for a run of fixed length.
    pub(crate) fn fixed(options: &Options) -> Self {
        let (warmup, draws, thin) = match options.sampler {
            Method::Hmc => (200, 300, 6),
            Method::Mala => (50_000, 500, 200),
            _ => (10_000, 500, 200),
        };
        Self {
            warmup: options.warmup.unwrap_or(warmup),
            draws: options.draws.unwrap_or(draws),
            thin: options.thin.unwrap_or(thin),
            attempt: 0,
        }
    }

    /// The fixed length, or that of the first round on this many pixels.
    pub(crate) fn first(options: &Options, pixels: usize) -> Self {
        let fixed = Self::fixed(options);
        let Some(target) = options.target() else { return fixed };
        let (warmup, thin) =
            if options.sampler == Method::Hmc { FIRST_ROUND } else { (fixed.warmup, fixed.thin) };
        // An ESS is an estimate, and the least of more estimates is lower.
        let draws_for_one = 1.0 + 0.26 * libm::log(pixels.max(1) as f64);
        Self {
            warmup: options.warmup.unwrap_or(warmup),
            draws: ((draws_for_one * target) as usize / options.chains.max(1)).max(LEAST_DRAWS),
            thin: options.thin.unwrap_or(thin),
            attempt: 0,
        }
    }

    /// The cycle after which this many draws have been made.
    pub(crate) fn cycle_of(self, draws: usize) -> u64 {
        self.warmup + self.thin * draws as u64
    }

    pub(crate) fn cycles(self) -> u64 {
        self.cycle_of(self.draws)
    }
}
