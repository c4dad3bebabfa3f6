//! The weighted sums of pixels that are taken in each draw: those of the regions, then of the sources.

use std::collections::BTreeMap;

use mlwg_diagnostics::Summarizer;
use ndarray::{ArrayView3, Axis};

use crate::model::LostVariance;
use crate::plane::Plane;
use crate::recording::Readout;
use crate::regions::Regions;
use crate::round::Sampling;
use crate::sources::{Apertures, Wanted};
use crate::{Control, Error, Region, Source};

pub(crate) struct Sums {
    regions: Regions,
    apertures: Apertures,
    /// A draw's value `v` stands for the light `centre + unit · v`.
    centre: f64,
    unit: f64,
    readout: Readout,
}

impl Sums {
    pub(crate) fn new(sampling: Sampling, control: &Control) -> Result<Self, Error> {
        let Sampling { options, plan, prepared, sampler, .. } = sampling;
        let (posterior, engine) = (sampler.posterior(), sampler.engine());
        let map = posterior.likelihood().crop(prepared.map(posterior));
        let apertures = match Wanted::of(options) {
            Some(wanted) => Apertures::new(&wanted, posterior, map, control)?,
            None => Apertures::default(),
        };
        Ok(Self {
            regions: Regions::new(options, map.dim())?,
            apertures,
            centre: engine.centre(),
            unit: engine.unit(),
            readout: prepared.readout(&plan.model),
        })
    }

    /// The number of sums of one draw.
    pub(crate) fn len(&self) -> usize {
        self.regions.len() + self.apertures.sums()
    }

    /// Adds the pixels of one draw from number `first` on to its `sums`.
    pub(crate) fn add(&self, first: usize, draw: &[f32], sums: &mut [f64]) {
        let light = |stored| self.centre + self.unit * f64::from(stored);
        let (of_regions, of_sources) = sums.split_at_mut(self.regions.len());
        self.regions.add(first, draw, |stored| self.readout.value(light(stored)), of_regions);
        self.apertures.add(first, draw, light, of_sources);
    }

    /// `sums` is shaped (chain, draw, sum).
    pub(crate) fn summarise(
        &self,
        sums: ArrayView3<f64>,
        summarizer: &Summarizer,
    ) -> (Vec<Region>, Vec<Source>) {
        let (chains, draws, count) = sums.dim();
        let sums = sums.into_shape_with_order((chains * draws, count)).expect("all sums");
        let (of_regions, of_sources) = sums.split_at(Axis(1), self.regions.len());
        (
            self.regions.summarise(of_regions, chains, summarizer),
            self.apertures.summarise(of_sources, chains, summarizer),
        )
    }
}

/// What the sum of each of these `regions` lacks because the prior has a rate map.
pub(crate) fn lost_variances(
    Sampling { plan, prepared, .. }: Sampling,
    regions: Option<&Plane>,
) -> BTreeMap<u32, LostVariance> {
    let both = prepared.rate_map.as_ref().zip(regions);
    both.map_or_else(BTreeMap::new, |(rate_map, labels)| {
        rate_map.lost_by_regions(labels.view(), prepared.readout(&plan.model))
    })
}
