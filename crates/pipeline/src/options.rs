//! What a user may choose about an inference.

use mlwg_posterior::{Boundary, Prior, PriorKind, Psf};
use mlwg_samplers::{Method, Scatter, Settings, StepSize};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::plane::{Plane, Planes, Role};

/// Split R-hat needs this many draws of each chain.
const LEAST_DRAWS: usize = 4;
const MOST_CHAINS: usize = 1000;
/// Over all chains. One pixel's draws are summarised in memory.
const MOST_DRAWS: usize = 10_000_000;
const MOST_CYCLES: u64 = 1 << 40;

/// How the prior's strength `δ` is chosen.
///
/// No rule looks at a given `ε`. The pilot chain ties it to `δ`, as `(0.1/δ)²`, because only then is
/// the prior's normalising constant known, and the paper's rule takes it as zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Delta {
    /// Twice [`Delta::Marginal`], which was the sharpest in the calibration study, with
    /// intervals that held about their share.
    #[default]
    Auto,
    /// So that the data are most probable, `δ = d / E[TV]`, by a pilot chain.
    Marginal,
    /// By the paper's adaptive rule, from the MAP.
    Adaptive,
    /// This value, in 1/unit.
    Value(f64),
}

/// Whose automatic choices a run makes. A stored run keeps those of the release that set it up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Edition(u32);

impl Edition {
    /// White noise by high-pass filters, total variation, and a fixed length.
    pub(crate) const FIRST: Self = Self(1);
}

impl Default for Edition {
    fn default() -> Self {
        Self(2)
    }
}

/// The choices of an inference. Whatever is not set is chosen from the data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    pub(crate) noise_std: Option<f64>,
    pub(crate) delta: Delta,
    pub(crate) epsilon: Option<f64>,
    pub(crate) boundary: Boundary,
    pub(crate) sampler: Method,
    pub(crate) chains: usize,
    warmup: Option<u64>,
    draws: Option<usize>,
    thin: Option<u64>,
    pub(crate) block: Option<usize>,
    pub(crate) step_size: StepSize,
    pub(crate) scatter: Scatter,
    pub(crate) credible: f64,
    pub(crate) seed: u64,
    pub(crate) keep_draws: bool,
    pub(crate) ness: bool,
    #[serde(default)]
    pub(crate) prior: Option<PriorKind>,
    /// Whether [`Delta::Auto`] was asked for by name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    auto_delta: bool,
    #[serde(default, skip_serializing_if = "Planes::is_empty")]
    pub(crate) planes: Planes,
    #[serde(skip)]
    pub(crate) edition: Edition,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            noise_std: None,
            delta: Delta::Auto,
            epsilon: None,
            boundary: Boundary::Unknown,
            sampler: Method::Hmc,
            chains: 4,
            warmup: None,
            draws: None,
            thin: None,
            block: None,
            step_size: StepSize::Auto,
            scatter: Scatter::Noise,
            credible: 0.9,
            seed: 0,
            keep_draws: false,
            ness: false,
            prior: None,
            auto_delta: false,
            planes: Planes::new(),
            edition: Edition::default(),
        }
    }
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self, $name: $type) -> Self {
            Self { $name: $name.into(), ..self }
        }
    )*};
}

impl Options {
    /// Four chains of local HMC, an unknown boundary, 90% intervals, and all else from the data.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The noise's standard deviation `σ`, in the data's units. Estimated unless set.
        noise_std: f64;
        /// The form of the prior. Unless it is set, it is total variation wherever `delta`, `epsilon`
        /// or one of the paper's samplers is set, and otherwise chosen.
        prior: PriorKind;
        /// The smoothing `ε`, in the data's units squared. `(0.1/δ)²` unless set.
        epsilon: f64;
        /// What lies outside the frame.
        boundary: Boundary;
        /// The sampler.
        sampler: Method;
        /// The number of chains.
        chains: usize;
        /// The cycles of each chain before its first draw. The default suits the sampler.
        warmup: u64;
        /// The draws kept of each chain. The default suits the sampler.
        draws: usize;
        /// The cycles from one kept draw to the next. The default suits the sampler.
        thin: u64;
        /// The side of the blocks, which otherwise follows the PSF.
        block: usize;
        /// How the step size is found.
        step_size: StepSize;
        /// How the chains' starts differ from the MAP.
        scatter: Scatter;
        /// The probability that each interval holds.
        credible: f64;
        /// The seed of all random numbers.
        seed: u64;
        /// Whether a [`Run`](crate::Run) keeps its draws once they are summarised.
        keep_draws: bool;
        /// Whether to compute the paper's nESS too, which nearly doubles the diagnostics' time.
        ness: bool;
    }

    /// The prior's strength `δ`, or the rule for it.
    #[must_use]
    pub fn delta(self, delta: Delta) -> Self {
        Self { delta, auto_delta: delta == Delta::Auto, ..self }
    }

    /// The standard deviation of each pixel's noise, in the data's shape and units. A pixel for
    /// which it is NaN or infinite counts as missing.
    #[must_use]
    pub fn noise_map(mut self, noise_std: Array2<f64>) -> Self {
        self.planes.insert(Role::NoiseMap, Plane::new(noise_std));
        self
    }

    /// The prior, unless it is left to be chosen. What the first release let a user set keeps the
    /// prior for which it was meant.
    pub(crate) fn pinned_prior(&self) -> Option<PriorKind> {
        let is_released = self.auto_delta
            || self.delta != Delta::Auto
            || self.epsilon.is_some()
            || self.sampler != Method::Hmc;
        self.prior.or(is_released.then_some(PriorKind::Tv))
    }

    /// The lengths as set, or else the sampler's defaults.
    pub(crate) fn length(&self) -> Length {
        let (warmup, draws, thin) = match self.sampler {
            Method::Hmc => (200, 300, 6),
            Method::Mala => (50_000, 500, 200),
            _ => (10_000, 500, 200),
        };
        Length {
            warmup: self.warmup.unwrap_or(warmup),
            draws: self.draws.unwrap_or(draws),
            thin: self.thin.unwrap_or(thin),
        }
    }

    /// The same with the default lengths written out, so that a stored run outlives them.
    pub(crate) fn pinned(&self) -> Self {
        let Length { warmup, draws, thin } = self.length();
        let lengths = self.clone().warmup(warmup).draws(draws).thin(thin);
        Self { prior: self.pinned_prior(), auto_delta: false, ..lengths }
    }

    pub(crate) fn settings(&self) -> Settings {
        let settings = Settings::new(self.sampler, self.length().warmup).step_size(self.step_size);
        self.block.into_iter().fold(settings, Settings::block)
    }

    /// Refuses what no data could make right.
    pub(crate) fn check(&self, psf: &Psf) -> Result<(), Error> {
        let Length { warmup, draws, thin } = self.length();
        let refusal = if !(1..=MOST_CHAINS).contains(&self.chains) {
            format!("chains must be between 1 and {MOST_CHAINS}, but is {}", self.chains)
        } else if draws < LEAST_DRAWS || draws > MOST_DRAWS / self.chains {
            format!(
                "draws must be at least {LEAST_DRAWS}, and at most {MOST_DRAWS} over all chains, but is {draws}"
            )
        } else if thin == 0 {
            "thin must be at least 1".to_owned()
        } else if thin.saturating_mul(draws as u64).saturating_add(warmup) > MOST_CYCLES {
            format!("warmup + draws × thin must be at most {MOST_CYCLES} cycles")
        } else if !(self.credible > 0.0 && self.credible < 1.0) {
            format!("credible must lie between 0 and 1, such as 0.9, but is {}", self.credible)
        } else {
            let delta = if let Delta::Value(delta) = self.delta { delta } else { 1.0 };
            let kind = self.pinned_prior().unwrap_or(PriorKind::Tv);
            let prior = Prior::of_kind(kind, delta, self.epsilon.unwrap_or(1.0))?;
            self.check_model()?;
            return Ok(self.settings().check(psf, &prior)?);
        };
        Err(Error::Options(refusal))
    }

    /// Refuses options of the model that contradict each other.
    pub(crate) fn check_model(&self) -> Result<(), Error> {
        let prior = self.pinned_prior().unwrap_or(PriorKind::Tv);
        let refusal = if self.noise_std.is_some() && self.planes.contains_key(&Role::NoiseMap) {
            "give noise-std or a noise map, not both".to_owned()
        } else if self.epsilon.is_some() && !prior.has_epsilon() {
            format!("the prior {} has no epsilon: leave that out", prior.name())
        } else if self.delta == Delta::Adaptive && prior != PriorKind::Tv {
            format!("the adaptive rule for delta is for the prior tv, not {}", prior.name())
        } else {
            return Ok(());
        };
        Err(Error::Options(refusal))
    }
}

/// How long each chain runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Length {
    pub(crate) warmup: u64,
    pub(crate) draws: usize,
    pub(crate) thin: u64,
}

impl Length {
    /// The cycle after which this many draws have been made.
    pub(crate) fn cycle_of(self, draws: usize) -> u64 {
        self.warmup + self.thin * draws as u64
    }

    pub(crate) fn cycles(self) -> u64 {
        self.cycle_of(self.draws)
    }
}
