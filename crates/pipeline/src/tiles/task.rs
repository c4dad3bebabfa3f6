//! The work on one tile. It carries all that it needs, so it can run on another machine.

use std::collections::BTreeMap;
use std::mem::discriminant;

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

use super::chains::{self, ChainResults};
use super::layout::Layout;
use super::regions::{RegionPart, Split};
use super::seams::{Edges, Estimate};
use super::tile::{Cores, TileModel, TileResult, TileSamples};
use super::{Area, Goal, defects};
use crate::example_draws::example_step;
use crate::model::{FrameModel, Prepared, clipping};
use crate::options::Edition;
use crate::plan::{ModelPlan, Plan};
use crate::plane::Plane;
use crate::{Clipped, Control, Error, Options, Quantity, Warning};

/// One tile's window of a frame, with the frame's model.
#[derive(Serialize, Deserialize)]
pub struct Task {
    pub(super) key: String,
    pub(super) goal: Goal,
    pub(super) layout: Layout,
    pub(super) tile: usize,
    pub(super) model: FrameModel,
    /// These three are those of the window.
    pub(super) data: Plane,
    pub(super) psf: Psf,
    pub(super) options: Options,
    /// Options do not serialise their edition, so the task carries it.
    pub(super) edition: Edition,
    /// The regions of which the tile has only a part.
    pub(super) split: Vec<Split>,
}

impl Task {
    /// Does the work.
    ///
    /// # Errors
    /// If the tile's data are refused, or `control` stops it.
    pub fn run(&self, control: &Control) -> Result<TileResult, Error> {
        let mut plan = ModelPlan::new(&self.options)?;
        self.model.impose_on(&mut plan);
        let found = match self.goal {
            _ if self.is_blank(&plan) => return self.blank(&plan),
            Goal::Map => self.map(&plan.for_map(), control),
            Goal::Posterior => self
                .posterior(&Plan { model: plan, ..Plan::new(&self.options, &self.psf)? }, control),
        };
        match found {
            // Masking the defects may leave no data.
            Err(Error::Model(mlwg_posterior::Error::NoData)) => {
                self.blank(&ModelPlan::new(&self.options)?)
            }
            found => found,
        }
    }

    /// The core, in the window.
    fn core(&self) -> Area {
        self.layout.core(self.tile).relative_to(&self.layout.window(self.tile))
    }

    /// Whether nothing is measured near the core, or only one value that is going to be masked.
    fn is_blank(&self, ModelPlan { observation, .. }: &ModelPlan) -> bool {
        let near = self.layout.trusted(self.tile).relative_to(&self.layout.window(self.tile));
        let measured = clipping::measured(self.data.view(), &observation.clipping);
        let mut values = near.of(measured.view()).into_iter().filter(|value| value.is_finite());
        let masks_fill = observation.masks_defects && !self.model.model.findings.is_poisson;
        values.next().is_none_or(|first| masks_fill && values.all(|value| value == first))
    }

    /// A tile that keeps its data, less any background, and has no other figures.
    fn blank(&self, ModelPlan { observation, .. }: &ModelPlan) -> Result<TileResult, Error> {
        let data = self.data.view();
        let rest = &data - &observation.background.image(data.dim())?;
        let image = |quantity| match quantity {
            Quantity::Mean | Quantity::Map => Some(rest.clone()),
            Quantity::Background => observation.found_background(),
            Quantity::Defects => Some(Array2::zeros(data.dim())),
            _ => Some(Array2::from_elem(data.dim(), f64::NAN)),
        };
        Ok(TileResult {
            key: self.key.clone(),
            cores: self.cores(image),
            fitted: None,
            drawn: None,
        })
    }

    fn map(&self, plan: &ModelPlan, control: &Control) -> Result<TileResult, Error> {
        let (data, psf) = (self.data.view(), &self.psf);
        let (prepared, fit) = Prepared::new(data, psf, plan, control, None)?;
        let posterior = prepared.posterior(data, psf, plan)?;
        let likelihood = posterior.likelihood();
        let (map, noise) = (likelihood.crop(prepared.map(&posterior)), likelihood.noise_map());
        let estimate = |at| Estimate { value: map[at], scale: noise[at], error_variance: 0.0 };
        let fitted = self.fitted(&prepared, Edges::new(&self.core(), data.dim(), estimate));
        let found = prepared.into_map_result(data, psf, plan, fit)?;
        let cores = self.cores(|quantity| found.get(quantity));
        Ok(TileResult { key: self.key.clone(), cores, fitted: Some(fitted), drawn: None })
    }

    fn posterior(&self, plan: &Plan, control: &Control) -> Result<TileResult, Error> {
        let (data, psf) = (self.data.view(), &self.psf);
        let (prepared, _) = Prepared::new(data, psf, &plan.model, control, None)?;
        let posterior = prepared.posterior(data, psf, &plan.model)?;
        let mut sampled = chains::sample(
            (&self.options, plan),
            (&prepared, &posterior),
            &self.core(),
            &self.split,
            control,
        )?;
        let fitted = self.fitted(&prepared, std::mem::take(&mut sampled.edges));
        Ok(TileResult {
            key: self.key.clone(),
            cores: self.cores(|quantity| sampled.result.get(quantity)),
            fitted: Some(TileModel { misfit: sampled.result.misfit.clone(), ..fitted }),
            drawn: Some(self.drawn(sampled)),
        })
    }

    /// The core of each `image` of the window.
    fn cores(&self, image: impl Fn(Quantity) -> Option<Array2<f64>>) -> Cores {
        let core = |quantity| {
            Some((quantity, Plane::new(self.core().of(image(quantity)?.view()).to_owned())))
        };
        Cores::Held(self.goal.quantities(&self.options).into_iter().filter_map(core).collect())
    }

    fn fitted(&self, Prepared { model, observed, .. }: &Prepared, edges: Edges) -> TileModel {
        let (window, core) = (self.layout.window(self.tile), self.core());
        let marks = observed.defects(window.shape());
        let in_core = |pixels: &[(usize, usize)]| {
            pixels.iter().filter(|&&pixel| core.contains(pixel)).count()
        };
        let clipped = observed.clippings.iter().map(|clipping| Clipped {
            pixels: in_core(&clipping.pixels),
            ignored: in_core(&clipping.ignored),
            ..Clipped::new(clipping)
        });
        let mut warnings = model.typed_warnings();
        let of_frame = Vec::from_iter(self.model.model.typed_warnings().iter().map(discriminant));
        warnings.retain(|own| {
            let is_new_noise = matches!(own, Warning::DoubtfulNoise { .. })
                && !of_frame.contains(&discriminant(own));
            own.is_local() || is_new_noise
        });
        TileModel {
            warnings,
            misfit: model.misfit.clone(),
            map_converged: model.map_converged,
            has_rate_map: model.has_rate_map,
            defects: defects::in_core(
                &model.findings.defects,
                &window,
                &self.layout.core(self.tile),
                core.of(marks.view()),
            ),
            masks_defects: model.findings.masks_defects,
            clipped: clipped.collect(),
            edges,
        }
    }

    fn drawn(&self, ChainResults { result, sums, lost, .. }: ChainResults) -> TileSamples {
        let (mut summary, (top, left)) = (result.summary, self.layout.core(self.tile).corner());
        summary.worst_pixel = (top + summary.worst_pixel.0, left + summary.worst_pixel.1);
        summary.block_acceptance = None;
        let of_label = result.regions.into_iter().zip(sums.axis_iter(Axis(2)));
        let mut whole =
            BTreeMap::from_iter(of_label.map(|(region, sums)| (region.region, (region, sums))));
        let part = |&Split { core, halo }| {
            let ((region, sums), in_halo) = (whole.remove(&core)?, whole.remove(&halo));
            let in_halo = in_halo.map(|(_, sums)| sums);
            Some((core, RegionPart::new(region.pixels, sums, in_halo, lost.get(&core).copied())))
        };
        let parts = self.split.iter().filter_map(part).collect();
        let regions = whole.into_values().map(|(region, _)| region).collect();
        let (mut sources, corner) = (result.sources, self.layout.window(self.tile).corner());
        for source in &mut sources {
            (source.x, source.y) = (source.x + corner.1 as f64, source.y + corner.0 as f64);
        }
        let step = example_step(self.layout.shape);
        let thinned = |draw: ArrayView2<f64>| {
            let first = |start: usize, len: usize| len.min(start.next_multiple_of(step) - start);
            let (row, column) = (first(top, draw.nrows()), first(left, draw.ncols()));
            Plane::new(draw.slice(s![row..;step, column..;step]).to_owned())
        };
        let examples = result.glimpses.iter().map(|draw| thinned(draw.view())).collect();
        TileSamples {
            summary,
            worst_traces: Plane::new(result.worst_traces),
            examples,
            regions,
            parts,
            sources,
        }
    }
}
