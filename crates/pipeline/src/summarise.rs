//! From a round's draws to the result.

use std::time::Instant;

use mlwg_diagnostics::{Summarizer, is_converged};
use mlwg_samplers::{Method, Sampler, Statistics};
use ndarray::{Array2, Array3};
use serde::{Deserialize, Serialize};

use crate::chains::SavedChain;
use crate::example_draws::{ExampleDraw, example_draws};
use crate::pixels::{Pixel, extremes_and_median, slowest, summarise_pixels};
use crate::plan::Length;
use crate::round::{Round, Sampling};
use crate::setup::Setup;
use crate::sources::{Wanted, without_points};
use crate::stopping::shortfall;
use crate::store::{Content, fingerprint};
use crate::sums::{Sums, lost_variances};
use crate::{
    Control, Deblurred, Error, Options, Region, Seconds, Source, Summary, psf_uncertainty,
};

/// The result as it is stored.
#[derive(Serialize, Deserialize)]
pub(crate) struct Summarised {
    pub(crate) summary: Summary,
    /// A stored draw `v` stands for `centre + σ·v`.
    centre: f64,
    pixels: Vec<Pixel>,
    /// Chain after chain.
    worst_traces: Vec<f32>,
    #[serde(default)]
    regions: Vec<Region>,
    /// The hash of their labels.
    #[serde(default)]
    regions_sha256: Option<String>,
    #[serde(default)]
    glimpses: Vec<ExampleDraw>,
    #[serde(default)]
    sources: Vec<Source>,
    /// What they were measured for.
    #[serde(default)]
    wanted_sources: Option<Wanted>,
    /// Under a transfer curve, each pixel's mean and standard deviation in the data's values. The
    /// first two editions have none, and put those of the light through the curve.
    #[serde(default)]
    curved: Vec<[f64; 2]>,
}

impl Summarised {
    pub(crate) fn new(round: &Round, control: &Control) -> Result<Self, Error> {
        let started = Instant::now();
        let Round { setup, prepared, sampler, length, .. } = round;
        let options = &setup.options;
        let earlier = setup.checkpoint(Content::Result).load::<Self>()?;
        let mut seconds = Seconds {
            map: prepared.map_seconds,
            warmup: prepared.pilot_seconds,
            diagnostics: earlier.map_or(0.0, |earlier| earlier.summary.seconds.diagnostics),
            ..Seconds::default()
        };
        let (mut statistics, mut readers) = (Vec::new(), Vec::new());
        for index in 0..options.chains {
            control.go_on()?;
            let saved = setup.checkpoint(Content::Chain(index)).load::<SavedChain>()?;
            let saved = saved
                .filter(|saved| saved.attempt == length.attempt && saved.draws >= length.draws)
                .ok_or(Error::Unfinished(index))?;
            seconds.warmup += saved.seconds.warmup;
            seconds.sampling += saved.seconds.sampling;
            seconds.chains_cpu += saved.seconds.chains_cpu;
            statistics.push(sampler.restore(saved.snapshot)?.statistics());
            readers.push(round.draw_reader(index)?);
        }

        let (sampling, shape) = (round.sampling(), setup.data.dim());
        let (summarizer, wanted) =
            (summarizer(options, length.draws)?, Sums::new(sampling, control)?);
        let mut sums = Array3::zeros((options.chains, length.draws, wanted.len()));
        let of_pixels =
            if options.ness { summarizer.clone().with_ness() } else { summarizer.clone() };
        let add = |first: usize, draw: &[f32], sums: &mut [f64]| wanted.add(first, draw, sums);
        let (count, curve) = (setup.data.len(), sampling.curve());
        let (pixels, curved) =
            summarise_pixels(&mut readers, count, &of_pixels, (&mut sums, add), curve, control)?;
        let (regions, sources) = wanted.summarise(sums.view(), &summarizer);

        let worst = slowest(&pixels);
        let mut worst_traces = vec![0.0; options.chains * length.draws];
        for (index, value) in worst_traces.chunks_mut(1).enumerate() {
            readers[index / length.draws].read_pixels(index % length.draws, worst, value)?;
        }
        let glimpses = example_draws(&mut readers, length.draws, shape)?;
        seconds.diagnostics += started.elapsed().as_secs_f64();
        Ok(Self {
            summary: summary((options, sampler, *length), &statistics, &pixels, shape.1, seconds),
            centre: sampler.engine().centre(),
            pixels,
            worst_traces,
            regions,
            regions_sha256: regions_sha256(setup),
            glimpses,
            sources,
            wanted_sources: Wanted::of(options),
            curved,
        })
    }

    /// The stored result, if it is that of all the draws, regions and sources now wanted.
    pub(crate) fn load(setup: &Setup, length: Length) -> Result<Option<Self>, Error> {
        let stored: Option<Self> = setup.checkpoint(Content::Result).load()?;
        Ok(stored.filter(|Self { summary, regions_sha256: hash, wanted_sources, .. }| {
            (summary.draws, summary.thin) == (length.draws, length.thin)
                && *hash == regions_sha256(setup)
                && *wanted_sources == Wanted::of(&setup.options)
        }))
    }

    /// That of these pixels alone, with their `curved` moments if they have any.
    pub(crate) fn of_pixels(
        summary: Summary,
        centre: f64,
        pixels: Vec<Pixel>,
        curved: Vec<[f64; 2]>,
        worst_traces: Vec<f32>,
    ) -> Self {
        Self {
            summary,
            centre,
            pixels,
            worst_traces,
            regions: Vec::new(),
            regions_sha256: None,
            glimpses: Vec::new(),
            sources: Vec::new(),
            wanted_sources: None,
            curved,
        }
    }

    pub(crate) fn with_sums(self, regions: Vec<Region>, sources: Vec<Source>) -> Self {
        Self { regions, sources, ..self }
    }

    pub(crate) fn into_result(mut self, sampling: Sampling) -> Deblurred {
        let Sampling { options, plan, prepared, sampler, .. } = sampling;
        let posterior = sampler.posterior();
        let (likelihood, map, readout) =
            (posterior.likelihood(), prepared.map(posterior), prepared.readout(&plan.model));
        let (shape, unit) = (likelihood.data().dim(), likelihood.noise_std());
        if let Some(share) = options.psf_uncertain_share {
            let wall = if posterior.is_positive() { -self.centre / unit } else { f64::MIN };
            for (index, added_std) in
                psf_uncertainty::of_pixels(likelihood, map, share).iter().enumerate()
            {
                let pixel = &mut self.pixels[index];
                let factor = psf_uncertainty::widen(pixel, added_std / unit);
                pixel.lower = pixel.lower.max(wall as f32);
                self.curved.get_mut(index).into_iter().for_each(|[_, std]| *std *= factor);
            }
        }
        let light = |value: f32| self.centre + unit * f64::from(value);
        let level = |value: f32| readout.value(light(value));
        let image = |value: &dyn Fn(&Pixel) -> f64| {
            Array2::from_shape_fn(shape, |(i, j)| value(&self.pixels[i * shape.1 + j]))
        };
        let Summary { chains, draws, .. } = self.summary;
        self.summary.target_ess = plan.length.target_ess();
        self.summary.reached_target =
            plan.length.target_ess().map(|target| shortfall(&self.summary, target) <= 1.0);
        let fit = prepared.fit(posterior, &plan.model);
        let mean = image(&|pixel| light(pixel.mean));
        let of_mean = || {
            let rest = without_points(mean.view(), &prepared.room);
            fit.misfit(posterior, &prepared.model.findings, rest.view())
        };
        let of_light = || prepared.light_misfit(posterior, &plan.model, mean.view());
        let lost = lost_variances(sampling, sampling.options.regions.as_ref());
        for region in &mut self.regions {
            lost.get(&region.region).inspect(|lost| lost.widen(region, options.credible));
        }
        let example = |(shape, values): &ExampleDraw| {
            Array2::from_shape_fn(*shape, |(i, j)| level(values[i * shape.1 + j]))
        };
        let moments = |index: usize| {
            let Pixel { mean, std, .. } = self.pixels[index];
            let of_light = || [level(mean), readout.spread(light(mean), unit * f64::from(std))];
            self.curved.get(index).copied().unwrap_or_else(of_light)
        };
        Deblurred {
            mean: Array2::from_shape_fn(shape, |(i, j)| moments(i * shape.1 + j)[0]),
            std: Array2::from_shape_fn(shape, |(i, j)| moments(i * shape.1 + j)[1]),
            lower: image(&|pixel| level(pixel.lower)),
            upper: image(&|pixel| level(pixel.upper)),
            map: likelihood.crop(map).mapv(|x| readout.value(x)),
            misfit: prepared.model.misfit.clone().or_else(of_mean).or_else(of_light),
            residual: fit.residual,
            defects: prepared.observed.defects(shape),
            background: plan.model.observation.found_background(),
            noise_std: fit.noise_std,
            rhat: image(&|pixel| pixel.rhat.into()),
            ess_bulk: image(&|pixel| pixel.ess_bulk.into()),
            ess_tail: image(&|pixel| pixel.ess_tail.into()),
            worst_traces: Array2::from_shape_fn((chains, draws), |(chain, draw)| {
                level(self.worst_traces[chain * draws + draw])
            }),
            glimpses: self.glimpses.iter().map(example).collect(),
            regions: self.regions,
            sources: self.sources,
            model: prepared.model.clone(),
            summary: self.summary,
        }
    }
}

fn regions_sha256(setup: &Setup) -> Option<String> {
    setup.options.regions.as_ref().map(|labels| fingerprint(labels.view()))
}

pub(crate) fn summarizer(options: &Options, draws: usize) -> Result<Summarizer, Error> {
    Summarizer::new(options.chains, draws, options.credible)
        .map_err(|error| Error::Options(error.to_string()))
}

/// The summary of `pixels`, which lie in rows of `width`.
pub(crate) fn summary(
    (options, sampler, length): (&Options, &Sampler, Length),
    chains: &[Statistics],
    pixels: &[Pixel],
    width: usize,
    seconds: Seconds,
) -> Summary {
    let worst = slowest(pixels);
    let mean = |value: &dyn Fn(&Statistics) -> f64| {
        chains.iter().map(value).sum::<f64>() / chains.len() as f64
    };
    let [_, median_rhat, max_rhat] = extremes_and_median(pixels, |pixel| pixel.rhat);
    let [min_ess_bulk, median_ess_bulk, _] = extremes_and_median(pixels, |pixel| pixel.ess_bulk);
    let [min_ess_tail, ..] = extremes_and_median(pixels, |pixel| pixel.ess_tail);
    let (rows, columns) = chains[0].region_acceptance.dim();
    let row_of_blocks =
        |i| (0..columns).map(|j| mean(&|chain| chain.region_acceptance[[i, j]])).collect();
    Summary {
        sampler: options.sampler,
        chains: options.chains,
        warmup: length.warmup,
        draws: length.draws,
        thin: length.thin,
        block: sampler.block(),
        acceptance: mean(&|chain| chain.acceptance),
        min_acceptance: chains
            .iter()
            .flat_map(|chain| &chain.region_acceptance)
            .fold(1.0, |least, &rate| rate.min(least)),
        block_acceptance: (options.sampler == Method::Mlwg)
            .then(|| (0..rows).map(row_of_blocks).collect()),
        step_size: mean(&|chain| chain.step_size),
        gradients_per_cycle: mean(&|chain| chain.gradients_per_cycle),
        divergences: chains.iter().map(|chain| chain.divergences).sum(),
        max_rhat,
        median_rhat,
        min_ess_bulk,
        median_ess_bulk,
        min_ess_tail,
        min_ness: options.ness.then(|| extremes_and_median(pixels, |pixel| pixel.ness)[0]),
        worst_pixel: (worst / width, worst % width),
        converged: is_converged(max_rhat, min_ess_bulk) && is_converged(max_rhat, min_ess_tail),
        target_ess: None,
        reached_target: None,
        seconds,
    }
}
