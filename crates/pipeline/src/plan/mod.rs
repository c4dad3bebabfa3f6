//! The one place where [`Options`] become decisions.
//!
//! Options are a request, in which much is left open and some things contradict each other. A plan
//! has the defaults filled in and the contradictions refused. The code that follows a plan reads
//! only plain values from the options, such as the seed.

mod clipping;
mod length;
mod noise;
mod observation;
mod prior;

use mlwg_posterior::Psf;
use mlwg_samplers::{Method, Settings};

pub(crate) use self::clipping::{ClipLevels, ClippingPlan};
pub(crate) use self::length::check as check_length;
pub(crate) use self::length::{Length, LengthPlan, Target};
pub(crate) use self::noise::{Levels, NoisePlan};
pub(crate) use self::observation::{ObservationPlan, Scope, StatedCamera};
pub(crate) use self::prior::{DeltaRule, PriorPlan};
use crate::options::Edition;
use crate::sources::{Place, Wanted};
use crate::{Error, Noise, Options};

/// How the posterior is to be found.
#[derive(Debug)]
pub(crate) struct ModelPlan {
    pub(crate) observation: ObservationPlan,
    pub(crate) prior: PriorPlan,
    /// The seed of the pilot chain that finds a rate map, if a positive scene may have one.
    pub(crate) rates_seed: Option<u64>,
    /// The places at which a steered prior is to leave room for a point.
    pub(crate) sources: Vec<Place>,
}

impl ModelPlan {
    pub(crate) fn new(options: &Options) -> Result<Self, Error> {
        let (prior, observation) = (PriorPlan::new(options)?, ObservationPlan::new(options)?);
        let is_pinned = prior.given_delta().is_some() && !options.is_delta_shared;
        let may_have_rates = options.edition >= Edition::THIRD && !is_pinned;
        Wanted::check(options)?;
        let sources = options.sources.clone().unwrap_or_default();
        Ok(Self { prior, observation, rates_seed: may_have_rates.then_some(options.seed), sources })
    }

    /// The same for the MAP alone. The wall raises only the mean, so that needs no rate map.
    pub(crate) fn for_map(self) -> Self {
        Self { rates_seed: None, ..self }
    }
}

/// How the posterior is to be found, and for how long it is to be sampled.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) model: ModelPlan,
    pub(crate) length: LengthPlan,
}

impl Plan {
    /// Refuses options that no data could make right.
    pub(crate) fn new(options: &Options, psf: &Psf) -> Result<Self, Error> {
        length::check(options)?;
        let model = ModelPlan::new(options)?;
        let (delta, epsilon) = (model.prior.given_delta(), model.prior.given_epsilon());
        let prior = model.prior.form()?.rescaled(delta.unwrap_or(1.0), epsilon.unwrap_or(1.0))?;
        if options.has_wall() && options.sampler != Method::Hmc {
            return Err(mlwg_samplers::Error::Wall.into());
        }
        options.settings(0).check(psf, &prior)?;
        Ok(Self { model, length: LengthPlan::new(options) })
    }
}

impl Options {
    pub(crate) fn settings(&self, warmup: u64) -> Settings {
        let settings = Settings::new(self.sampler, warmup).step_size(self.step_size);
        let settings =
            if self.edition >= Edition::FIFTH { settings } else { settings.with_earlier_tuning() };
        self.block.into_iter().fold(settings, Settings::block)
    }

    /// Whether they say that the scene is positive.
    fn has_wall(&self) -> bool {
        self.positive || self.noise == Noise::Poisson
    }
}

fn refuse<T>(cause: impl Into<String>) -> Result<T, Error> {
    Err(Error::Options(cause.into()))
}
