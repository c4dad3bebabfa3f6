//! What a user may choose about a sampler.

use mlwg_posterior::{Prior, Psf};
use serde::{Deserialize, Serialize};

use crate::Error;

/// A way of sampling. All three are exact for the same posterior.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Local Hamiltonian Monte Carlo: a leapfrog trajectory in each block. By far the most efficient.
    #[default]
    Hmc,
    /// The paper's local and parallel MALA-within-Gibbs: one Langevin step in each block.
    Mlwg,
    /// The paper's baseline: one Langevin step of the whole image.
    Mala,
}

impl Method {
    /// Its name in files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hmc => "hmc",
            Self::Mlwg => "mlwg",
            Self::Mala => "mala",
        }
    }
}

/// The step size `τ`, in the image's units squared. A leapfrog step has the length `sqrt(2τ)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StepSize {
    /// Adapted during warm-up, from a guess that suits the posterior.
    #[default]
    Auto,
    /// Adapted during warm-up, from this value.
    AdaptFrom(f64),
    /// This value throughout, with no adaptation of any kind. Local HMC then takes 32 steps on average.
    Fixed(f64),
}

/// How local HMC chooses its blocks, its cache and its trajectories on an image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum HmcTuning {
    /// Every pixel takes its largest step. A stored chain that names no tuning has this one.
    #[default]
    Earlier,
    /// Each pixel has a path of its own, and slow spots have their own trajectories.
    Current,
}

/// A method and its tuning.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) warmup: u64,
    pub(crate) block: Option<usize>,
    pub(crate) step_size: StepSize,
    pub(crate) hmc_tuning: HmcTuning,
}

impl Settings {
    /// Chains adapt for their first `warmup` cycles, and keep statistics after them.
    pub fn new(method: Method, warmup: u64) -> Self {
        Self {
            method,
            warmup,
            block: None,
            step_size: StepSize::Auto,
            hmc_tuning: HmcTuning::Current,
        }
    }

    /// Sets the side of the blocks (`m`), which otherwise follows the PSF. MALA has no blocks.
    #[must_use]
    pub fn block(self, side: usize) -> Self {
        Self { block: Some(side), ..self }
    }

    /// Sets how the step size is found.
    #[must_use]
    pub fn step_size(self, step_size: StepSize) -> Self {
        Self { step_size, ..self }
    }

    /// Gives local HMC the slower tuning of the first two releases, on which their stored runs and the pilot chains rely.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn with_earlier_tuning(self) -> Self {
        Self { hmc_tuning: HmcTuning::Earlier, ..self }
    }

    /// Refuses settings that no data could make right.
    ///
    /// # Errors
    /// If `ε` is zero, the block is too small for the PSF or the prior, or the step size is not positive.
    pub fn check(&self, psf: &Psf, prior: &Prior) -> Result<(), Error> {
        self.check_for_reach(psf.reach(), prior)
    }

    pub(crate) fn check_for_reach(&self, reach: usize, prior: &Prior) -> Result<(), Error> {
        let least = (reach + 1).max(prior.halo());
        match (self.block, self.step_size) {
            _ if prior.kind().has_epsilon() && prior.epsilon() <= 0.0 => Err(Error::NotSmooth),
            (Some(side), _) if side < least && self.method != Method::Mala => {
                Err(Error::BlockTooSmall { side, least })
            }
            (_, StepSize::AdaptFrom(step) | StepSize::Fixed(step))
                if !(step > 0.0 && step.is_finite()) =>
            {
                Err(Error::StepSize(step))
            }
            _ => Ok(()),
        }
    }
}
