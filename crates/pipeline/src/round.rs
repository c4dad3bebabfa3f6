//! The chains of a run at one length.

use std::sync::Arc;

use mlwg_samplers::Sampler;

use crate::Error;
use crate::model::Prepared;
use crate::plan::Length;
use crate::setup::Setup;
use crate::store::{Coding, DrawFile, DrawReader};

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
            let (map, engine) =
                (posterior.likelihood().crop(prepared.map(&posterior)), sampler.engine());
            Coding::Half {
                map: Arc::from_iter(
                    map.iter().map(|x| ((x - engine.centre()) / engine.unit()) as f32),
                ),
                least: if posterior.is_positive() { 0.0 } else { f32::MIN },
            }
        } else {
            Coding::Whole
        };
        Ok(Self { setup, prepared, length, sampler, coding })
    }

    pub(crate) fn draw_file(&self, chain: usize) -> DrawFile {
        let Setup { manifest, folder, data, .. } = self.setup;
        manifest.draws(folder, chain, data.len(), self.coding.clone())
    }

    /// Opens the draws of a chain that has made all of them.
    pub(crate) fn draw_reader(&self, chain: usize) -> Result<DrawReader, Error> {
        DrawReader::open(self.draw_file(chain), self.length.draws)
    }

    /// The value in the data's units that a value of a draw stands for.
    pub(crate) fn value_of(&self) -> impl Fn(f32) -> f64 + Sync + use<> {
        let (engine, readout) =
            (self.sampler.engine(), self.prepared.readout(&self.setup.plan.model));
        let (centre, unit) = (engine.centre(), engine.unit());
        move |stored| readout.value(centre + unit * f64::from(stored))
    }
}
