//! The chains of one tile of a volume, in rounds until its core has reached the target.

use std::sync::Arc;
use std::time::Instant;

use mlwg_diagnostics::is_converged;
use mlwg_samplers::Sampler;
use mlwg_volume::{AddedErrors, TileModel, VolumeGrid};
use ndarray::{Array2, Array3, ArrayView2};
use serde::{Deserialize, Serialize};

use super::Volume;
use super::run::Shared;
use super::sums::{Part, Terms};
use super::tile::all_planes_of;
use crate::chains::{self, SavedChain, Worker};
use crate::pixels::{Pixel, slowest, summarise_pixels};
use crate::plan::{Length, LengthPlan};
use crate::psf_uncertainty::widen;
use crate::round::half_coding;
use crate::stopping::shortfall;
use crate::store::{self, Coding, Content, DrawReader, RunFiles};
use crate::summarise::{summarizer, summary};
use crate::tiles::Area;
use crate::{Control, Error, Extension, Seconds, Summary};

/// What the chains have found on a core, in noise levels above the floor.
#[derive(Serialize, Deserialize)]
pub(super) struct Sampled {
    /// Its worst pixel counts the rows on through the planes of the core.
    pub(super) summary: Summary,
    pub(super) voxels: Vec<Pixel>,
    /// Chain after chain.
    pub(super) worst_traces: Vec<f32>,
    pub(super) sums: Vec<Part>,
}

/// What the rounds of one tile share.
struct Chains<'a> {
    volume: &'a Volume,
    files: RunFiles<'a>,
    /// A draw's value `v` stands for `origin + scale · v` noise levels.
    origin: f64,
    scale: f64,
    cut: CoreCut,
    coding: Coding,
    voxels: usize,
    terms: Terms,
}

/// Where the core lies in the tall image of a window.
#[derive(Clone)]
struct CoreCut {
    grid: VolumeGrid,
    core: Area,
}

pub(super) fn sample(
    volume: &Volume,
    Shared { model, apertures }: &Shared,
    (tile, index): (TileModel, usize),
    files: RunFiles,
    control: &Control,
) -> Result<Sampled, Error> {
    let Volume { options, choices, layout, .. } = volume;
    let (core, window) = (layout.core(index), layout.window(index));
    let (posterior, map) = (tile.sampled_posterior(choices, model)?, tile.tall_map(model));

    let errors = choices.is_calibrated().then(|| AddedErrors::new(&tile, &choices.recipe));
    let cut = CoreCut { grid: tile.grid, core: core.relative_to(&window) };
    drop(tile);

    let (plan, voxels) = (LengthPlan::new(options), cut.grid.data[0] * core.pixel_count());
    let terms = Terms::new(
        volume.measures.regions.as_ref(),
        apertures,
        &core,
        errors.as_ref().map(|errors| (errors, &window)),
    );
    let added_stds = errors.map(|errors| all_planes_of(errors.voxels.view(), &cut.core).to_owned());
    store::create_folder(files.folder)?;
    let round = files.checkpoint(Content::Round);
    let mut length = round.load()?.unwrap_or(plan.first(voxels));
    let mut sampler = Sampler::new(&posterior, options.settings(length.warmup))?;
    let (origin, scale) =
        (sampler.engine().centre() / model.noise_std, sampler.engine().unit() / model.noise_std);
    let engine = sampler.engine();
    if !engine.resolves(
        engine.domain(),
        map.mapv(|x| ((x - engine.centre()) / engine.unit()) as f32).view(),
        2.0,
    ) {
        return Err(Error::Options(
            "the stack's signal is too far above its noise for the single precision in which a volume is sampled: \
             check the noise, or use `mlwg map`".to_owned(),
        ));
    }
    let coding = half_coding(&sampler, cut.of(map.view()).view());
    let all = Chains { volume, files, origin, scale, cut, coding, voxels, terms };
    // Each tile draws other numbers, so that the parts of a sum are independent.
    let seed = options.seed ^ (index as u64).reverse_bits();
    let mut diagnostics_seconds = 0.0;
    loop {
        all.draw(&sampler, length, (map.view(), seed), control)?;
        let mut sampled = all.summarise(&sampler, length, control)?;
        diagnostics_seconds += sampled.summary.seconds.diagnostics;
        let Some(next) = length.next(plan, voxels, &sampled.summary) else {
            sampled.summary.seconds.diagnostics = diagnostics_seconds;
            for (voxel, &added_std) in sampled.voxels.iter_mut().zip(added_stds.iter().flatten()) {
                widen(voxel, added_std.into());
                voxel.lower = voxel.lower.max(if model.is_positive { 0.0 } else { f32::MIN });
            }
            return Ok(sampled);
        };
        volume.needs_for(1, next.draws).check_disk_to_go_on(files.folder)?;
        (control.on_extension)(extension(length, next, &sampled.summary, &core));
        if next.warmup != length.warmup {
            drop(sampler);
            sampler = Sampler::new(&posterior, options.settings(next.warmup))?;
        }
        length = round.save(&next).map(|()| next)?;
    }
}

fn extension(done: Length, next: Length, summary: &Summary, core: &Area) -> Extension {
    let ((row, column), starts_again) = (summary.worst_pixel, next.attempt != done.attempt);
    Extension {
        least_ess: summary.min_ess_bulk.min(summary.min_ess_tail),
        slowest_pixel: (core.rows.start + row % core.rows.len(), core.columns.start + column),
        cycles_done: done.cycles(),
        cycles_left: next.cycles() - if starts_again { 0 } else { done.cycles() },
        starts_again,
    }
}

impl Chains<'_> {
    /// Runs them to this `length`. A new one starts near the `map`.
    fn draw(
        &self,
        sampler: &Sampler,
        length: Length,
        (map, seed): (ArrayView2<f64>, u64),
        control: &Control,
    ) -> Result<(), Error> {
        let (options, cut) = (&self.volume.options, Arc::new(self.cut.clone()));
        let worker = |chain: usize| {
            control.go_on()?;
            let start = || {
                Ok(sampler.chain(
                    sampler.scatter(map, options.scatter, seed, chain as u64).view(),
                    seed,
                    chain as u64,
                )?)
            };
            let (file, cut) =
                (self.files.draws(chain, self.voxels, self.coding.clone()), cut.clone());
            Worker::resume(
                (self.files, chain),
                file,
                (sampler, length),
                start,
                Some(Box::new(move |draw| cut.of(draw))),
            )
        };
        chains::run((0..options.chains).map(worker).collect::<Result<_, _>>()?, length, control)
    }

    fn summarise(
        &self,
        sampler: &Sampler,
        length: Length,
        control: &Control,
    ) -> Result<Sampled, Error> {
        let (options, started, mut seconds) =
            (&self.volume.options, Instant::now(), Seconds::default());
        let (mut statistics, mut readers) = (Vec::new(), Vec::new());
        for chain in 0..options.chains {
            control.go_on()?;
            let saved = self
                .files
                .checkpoint(Content::Chain(chain))
                .load::<SavedChain>()?
                .ok_or(Error::Unfinished(chain))?;
            seconds.warmup += saved.seconds.warmup;
            seconds.sampling += saved.seconds.sampling;
            seconds.chains_cpu += saved.seconds.chains_cpu;
            statistics.push(sampler.restore(saved.snapshot)?.statistics());
            readers.push(DrawReader::open(
                self.files.draws(chain, self.voxels, self.coding.clone()),
                length.draws,
            )?);
        }
        let level = |stored: f32| self.origin + self.scale * f64::from(stored);
        let mut sums = Array3::zeros((options.chains, length.draws, self.terms.sums()));
        let add =
            |first: usize, draw: &[f32], sums: &mut [f64]| self.terms.add(first, draw, level, sums);
        let (summarizer, no_curve) = (summarizer(options, length.draws)?, None::<fn(f32) -> f64>);
        let (mut voxels, _) = summarise_pixels(
            &mut readers,
            self.voxels,
            &summarizer,
            (&mut sums, add),
            no_curve,
            control,
        )?;
        for Pixel { mean, std, lower, upper, .. } in &mut voxels {
            [mean, lower, upper].into_iter().for_each(|value| *value = level(*value) as f32);
            *std *= self.scale as f32;
        }
        let (worst, mut worst_traces) =
            (slowest(&voxels), vec![0.0; options.chains * length.draws]);
        for (index, value) in worst_traces.chunks_mut(1).enumerate() {
            readers[index / length.draws].read_pixels(index % length.draws, worst, value)?;
            value[0] = level(value[0]) as f32;
        }
        seconds.diagnostics = started.elapsed().as_secs_f64();
        let mut summary = summary(
            (options, sampler, length),
            &statistics,
            &voxels,
            self.cut.core.columns.len(),
            seconds,
        );
        (summary.block, summary.target_ess) = (None, options.target_ess);
        let sums = self.terms.parts(sums.view());
        // A slow mode can be little of each voxel's variance, and most of a sum's.
        for sum in
            sums.iter().filter_map(|part| part.diagnostics(options.chains, &mut summarizer.clone()))
        {
            summary.max_rhat =
                if sum.rhat > summary.max_rhat { sum.rhat } else { summary.max_rhat };
            summary.min_ess_bulk = if sum.ess_bulk < summary.min_ess_bulk {
                sum.ess_bulk
            } else {
                summary.min_ess_bulk
            };
        }
        summary.converged &= is_converged(summary.max_rhat, summary.min_ess_bulk);
        summary.reached_target =
            options.target_ess.map(|target| shortfall(&summary, target) <= 1.0);
        Ok(Sampled { summary, voxels, worst_traces, sums })
    }
}

impl CoreCut {
    /// The core of a tall image, as a tall image.
    fn of<T: Copy>(&self, tall: ArrayView2<T>) -> Array2<T> {
        let ([_, rows, _], [planes, top, left]) = (self.grid.scene(), self.grid.frame());
        let (height, width) = self.core.shape();
        let (top, left) = (top.start + self.core.rows.start, left.start + self.core.columns.start);
        Array2::from_shape_fn((planes.len() * height, width), |(i, j)| {
            tall[[(planes.start + i / height) * rows + top + i % height, left + j]]
        })
    }
}
