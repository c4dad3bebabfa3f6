//! The chains of a run at one length.

use std::sync::Arc;

use mlwg_samplers::{Chain, Sampler};
use ndarray::ArrayView2;

use crate::model::Prepared;
use crate::options::Edition;
use crate::plan::{Length, Plan};
use crate::setup::Setup;
use crate::store::{Coding, DrawFile, DrawReader};
use crate::{Error, Options, Transfer};

/// All that drawing and summarising work with.
pub(crate) struct Round<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) prepared: &'a Prepared,
    pub(crate) length: Length,
    pub(crate) sampler: Sampler,
    coding: Coding,
}

impl<'a> Round<'a> {
    /// The round that the run is in.
    pub(crate) fn new(setup: &'a Setup, prepared: &'a Prepared) -> Result<Self, Error> {
        let (options, length) = (&setup.options, setup.length()?);
        let posterior = prepared.posterior(setup.data.view(), &setup.psf, &setup.plan.model)?;
        let sampler = Sampler::new(&posterior, options.settings(length.warmup))?;
        let coding = if setup.manifest.has_half_draws {
            let map = posterior.likelihood().crop(prepared.map(&posterior));
            half_coding(&sampler, map)
        } else {
            Coding::Whole
        };
        Ok(Self { setup, prepared, length, sampler, coding })
    }

    pub(crate) fn draw_file(&self, chain: usize) -> DrawFile {
        let Setup { manifest, folder, data, .. } = self.setup;
        manifest.files(folder).draws(chain, data.len(), self.coding.clone())
    }

    /// Opens the draws of a chain that has made all of them.
    pub(crate) fn draw_reader(&self, chain: usize) -> Result<DrawReader, Error> {
        DrawReader::open(self.draw_file(chain), self.length.draws)
    }

    pub(crate) fn sampling(&self) -> Sampling<'_> {
        let Self { setup: Setup { options, plan, .. }, prepared, sampler, length, .. } = self;
        Sampling { options, plan, prepared, sampler, length: *length }
    }
}

/// What chains draw from and for how long, wherever their draws are kept.
#[derive(Clone, Copy)]
pub(crate) struct Sampling<'a> {
    pub(crate) options: &'a Options,
    pub(crate) plan: &'a Plan,
    pub(crate) prepared: &'a Prepared,
    pub(crate) sampler: &'a Sampler,
    pub(crate) length: Length,
}

impl Sampling<'_> {
    /// Chain number `index` before its first cycle.
    pub(crate) fn new_chain(self, index: usize) -> Result<Chain, Error> {
        let Self { options, prepared, sampler, .. } = self;
        let centre = prepared.start(sampler.posterior());
        let start = sampler.scatter(centre.view(), options.scatter, options.seed, index as u64);
        Ok(sampler.chain(start.view(), options.seed, index as u64)?)
    }

    /// The value in the data's units that a value of a draw stands for.
    pub(crate) fn value_of(self) -> impl Fn(f32) -> f64 + Sync + use<> {
        let (engine, readout) = (self.sampler.engine(), self.prepared.readout(&self.plan.model));
        let (centre, unit) = (engine.centre(), engine.unit());
        move |stored| readout.value(centre + unit * f64::from(stored))
    }

    /// The same, if a pixel's mean and standard deviation are to be those of its curved values.
    pub(crate) fn curve(self) -> Option<impl Fn(f32) -> f64 + Sync + use<>> {
        let is_curved = self.plan.model.observation.transfer != Transfer::Linear;
        (is_curved && self.options.edition >= Edition::THIRD).then(|| self.value_of())
    }
}

/// The coding in 16 bits of the pixels whose MAP this is.
pub(crate) fn half_coding(sampler: &Sampler, map: ArrayView2<f64>) -> Coding {
    let engine = sampler.engine();
    Coding::Half {
        map: Arc::from_iter(map.iter().map(|x| ((x - engine.centre()) / engine.unit()) as f32)),
        least: if sampler.posterior().is_positive() { 0.0 } else { f32::MIN },
    }
}
