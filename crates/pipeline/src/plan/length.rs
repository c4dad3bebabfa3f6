//! How long the chains run: as given, or in rounds until the draws are good enough.

use mlwg_samplers::Method;
use serde::{Deserialize, Serialize};

use super::refuse;
use crate::options::Edition;
use crate::{Error, Options};

/// The paper's.
const DEFAULT_TARGET_ESS: f64 = 300.0;
const TARGET_ESS_RANGE: std::ops::RangeInclusive<f64> = 100.0..=100_000.0;
/// The cycles of warm-up in the first round of local HMC, which keeps every draw.
const FIRST_HMC_WARMUP: u64 = 50;
/// R-hat's own noise fails some pixel of an image unless each chain has about this many draws.
const LEAST_FIRST_DRAWS: usize = 100;
/// An ESS is an estimate, and the least of more estimates is lower. So the first round has this share
/// more draws than the target for each factor of `e` in the number of pixels.
const EXTRA_DRAWS_PER_LOG_PIXELS: f64 = 0.26;
/// With fewer draws than this for each factor of `e`, some pixel's ESS is far too low by chance alone. The
/// chains would then start again for no reason. It is a choice, and matters only for a low target.
const LEAST_DRAWS_PER_LOG_PIXELS: f64 = 55.0;
/// Split R-hat needs this many draws of each chain.
const LEAST_DRAWS: usize = 4;
const MOST_CHAINS: usize = 1000;
/// The limit is for all chains together, since one pixel's draws are summarised in memory.
const MOST_DRAWS: usize = 10_000_000;
const MOST_CYCLES: u64 = 1 << 40;

#[derive(Clone, Copy, Debug)]
pub(crate) enum LengthPlan {
    Fixed(Length),
    Rounds(Target),
}

/// What chains that run in rounds are to reach.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    /// The bulk and tail ESS of every pixel.
    pub(crate) ess: f64,
    chains: usize,
    pub(crate) edition: Edition,
    /// The first round, apart from its draws.
    start: Length,
    /// Whether these are given, and so hold for every round.
    pub(crate) keeps_warmup: bool,
    pub(crate) keeps_thin: bool,
}

/// How long each chain runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Length {
    pub(crate) warmup: u64,
    pub(crate) draws: usize,
    pub(crate) thin: u64,
    /// How often the chains have started again. What an earlier attempt has stored does not count.
    pub(crate) attempt: u32,
}

impl LengthPlan {
    pub(crate) fn new(options: &Options) -> Self {
        let Options { warmup, draws, thin, chains, .. } = *options;
        let (mut start, is_hmc) = (Length::fixed(options), options.sampler == Method::Hmc);
        let default = (is_hmc && draws.is_none() && thin.is_none()).then_some(DEFAULT_TARGET_ESS);
        let Some(ess) = options.target_ess.or(default) else { return Self::Fixed(start) };
        if is_hmc {
            (start.warmup, start.thin) = (warmup.unwrap_or(FIRST_HMC_WARMUP), thin.unwrap_or(1));
        }
        let (keeps_warmup, keeps_thin) = (warmup.is_some(), thin.is_some());
        let edition = options.edition;
        Self::Rounds(Target { ess, chains, edition, start, keeps_warmup, keeps_thin })
    }

    pub(crate) fn target_ess(self) -> Option<f64> {
        if let Self::Rounds(target) = self { Some(target.ess) } else { None }
    }

    /// The fixed length, or that of the first round on this many pixels.
    pub(crate) fn first(self, pixels: usize) -> Length {
        match self {
            Self::Fixed(length) => length,
            Self::Rounds(Target { ess, chains, edition, start, .. }) => {
                let log_pixels = libm::log(pixels.max(1) as f64);
                let least = if edition >= Edition::FIFTH {
                    LEAST_DRAWS_PER_LOG_PIXELS * log_pixels
                } else {
                    0.0
                };
                let all_draws = ((1.0 + EXTRA_DRAWS_PER_LOG_PIXELS * log_pixels) * ess).max(least);
                let draws = (all_draws as usize / chains.max(1)).max(LEAST_FIRST_DRAWS);
                Length { draws, ..start }
            }
        }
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

    /// The cycle after which this many draws have been made.
    pub(crate) fn cycle_of(self, draws: usize) -> u64 {
        self.warmup + self.thin * draws as u64
    }

    pub(crate) fn cycles(self) -> u64 {
        self.cycle_of(self.draws)
    }
}

/// Refuses numbers of the chains that are out of range, or that contradict each other.
pub(crate) fn check(options: &Options) -> Result<(), Error> {
    let Options { chains, credible, target_ess, .. } = *options;
    let Length { warmup, draws, thin, .. } = Length::fixed(options);
    if !(1..=MOST_CHAINS).contains(&chains) {
        refuse(format!("chains must be between 1 and {MOST_CHAINS}, but is {chains}"))
    } else if draws < LEAST_DRAWS || draws > MOST_DRAWS / chains {
        refuse(format!(
            "draws must be at least {LEAST_DRAWS}, and at most {MOST_DRAWS} over all chains, but is {draws}"
        ))
    } else if thin == 0 {
        refuse("thin must be at least 1")
    } else if thin.saturating_mul(draws as u64).saturating_add(warmup) > MOST_CYCLES {
        refuse(format!("warmup + draws × thin must be at most {MOST_CYCLES} cycles"))
    } else if !(credible > 0.0 && credible < 1.0) {
        refuse(format!("credible must lie between 0 and 1, such as 0.9, but is {credible}"))
    } else if let Some(target) = target_ess.filter(|target| !TARGET_ESS_RANGE.contains(target)) {
        let (least, most) = TARGET_ESS_RANGE.into_inner();
        refuse(format!("`target_ess` must be between {least} and {most}, but is {target}"))
    } else if target_ess.is_some() && options.draws.is_some() {
        refuse("`target_ess` decides the number of draws: give it or `draws`, not both")
    } else {
        Ok(())
    }
}
