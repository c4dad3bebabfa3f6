//! From a round's draws to the result.

use std::time::Instant;

use mlwg_diagnostics::{Summarizer, is_converged};
use mlwg_samplers::{Method, Statistics};
use ndarray::{Array2, Array3, Axis};
use serde::{Deserialize, Serialize};

use crate::chains::SavedChain;
use crate::example_draws::{ExampleDraw, example_draws};
use crate::model::Fit;
use crate::options::Edition;
use crate::pixels::{Pixel, extremes_and_median, summarise_pixels};
use crate::plan::Length;
use crate::regions::Regions;
use crate::round::Round;
use crate::setup::Setup;
use crate::sources::{Apertures, Wanted, without_points};
use crate::stopping::shortfall;
use crate::store::{Content, fingerprint};
use crate::{Control, Deblurred, Error, Region, Seconds, Source, Summary, Transfer};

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

        let summarizer = Summarizer::new(options.chains, length.draws, options.credible)
            .map_err(|error| Error::Options(error.to_string()))?;
        let regions = Regions::new(options, setup.data.dim())?;
        let (posterior, wanted_sources) = (sampler.posterior(), Wanted::of(options));
        let map = posterior.likelihood().crop(prepared.map(posterior));
        let apertures = match &wanted_sources {
            Some(wanted) => Apertures::new(wanted, posterior, map, control)?,
            None => Apertures::default(),
        };
        let (centre, unit) = (sampler.engine().centre(), sampler.engine().unit());
        let columns = regions.len() + apertures.sums();
        let mut sums = Array3::zeros((options.chains, length.draws, columns));
        let value_of = round.value_of();
        let of_pixels =
            if options.ness { summarizer.clone().with_ness() } else { summarizer.clone() };
        let add = |first: usize, draw: &[f32], sums: &mut [f64]| {
            let (of_regions, of_sources) = sums.split_at_mut(regions.len());
            regions.add(first, draw, &value_of, of_regions);
            apertures.add(first, draw, |stored| centre + unit * f64::from(stored), of_sources);
        };
        let count = setup.data.len();
        let is_curved = setup.plan.model.observation.transfer != Transfer::Linear;
        let curve = (is_curved && options.edition >= Edition::THIRD).then_some(&value_of);
        let (pixels, curved) =
            summarise_pixels(&mut readers, count, &of_pixels, (&mut sums, add), curve, control)?;
        let sums =
            sums.into_shape_with_order((options.chains * length.draws, columns)).expect("all sums");
        let (of_regions, of_sources) = sums.view().split_at(Axis(1), regions.len());
        let regions = regions.summarise(of_regions, options.chains, &summarizer);
        let sources = apertures.summarise(of_sources, options.chains, &summarizer);

        let lowest_first = |pixel: &Pixel| {
            if pixel.ess_bulk.is_nan() { f32::NEG_INFINITY } else { pixel.ess_bulk }
        };
        let worst = (0..pixels.len())
            .min_by(|&a, &b| lowest_first(&pixels[a]).total_cmp(&lowest_first(&pixels[b])))
            .unwrap_or(0);
        let mut worst_traces = vec![0.0; options.chains * length.draws];
        for (index, value) in worst_traces.chunks_mut(1).enumerate() {
            readers[index / length.draws].read_pixels(index % length.draws, worst, value)?;
        }
        let glimpses = example_draws(&mut readers, length.draws, setup.data.dim())?;
        seconds.diagnostics += started.elapsed().as_secs_f64();
        Ok(Self {
            summary: summary(round, &statistics, &pixels, worst, seconds),
            centre,
            pixels,
            worst_traces,
            regions,
            regions_sha256: regions_sha256(setup),
            glimpses,
            sources,
            wanted_sources,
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

    pub(crate) fn into_result(mut self, round: &Round) -> Deblurred {
        let Round { prepared, setup: Setup { plan, .. }, .. } = round;
        let posterior = round.sampler.posterior();
        let (likelihood, map, readout) =
            (posterior.likelihood(), prepared.map(posterior), prepared.readout(&plan.model));
        let (shape, unit) = (likelihood.data().dim(), likelihood.noise_std());
        let light = |value: f32| self.centre + unit * f64::from(value);
        let level = |value: f32| readout.value(light(value));
        let image = |value: &dyn Fn(&Pixel) -> f64| {
            Array2::from_shape_fn(shape, |(i, j)| value(&self.pixels[i * shape.1 + j]))
        };
        let Summary { chains, draws, .. } = self.summary;
        self.summary.target_ess = plan.length.target_ess();
        self.summary.reached_target =
            plan.length.target_ess().map(|target| shortfall(&self.summary, target) <= 1.0);
        let fit = Fit::new(likelihood, map, &plan.model.observation);
        let mean = image(&|pixel| light(pixel.mean));
        let of_mean = || {
            let rest = without_points(mean.view(), &prepared.room);
            fit.misfit(posterior, &prepared.model.findings, rest.view())
        };
        let of_light = || prepared.light_misfit(posterior, &plan.model, mean.view());
        if let Some((rate_map, labels)) =
            prepared.rate_map.as_ref().zip(round.setup.options.regions.as_ref())
        {
            rate_map.widen(&mut self.regions, labels.view(), round.setup.options.credible, readout);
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

fn summary(
    Round { setup, sampler, length, .. }: &Round,
    chains: &[Statistics],
    pixels: &[Pixel],
    worst: usize,
    seconds: Seconds,
) -> Summary {
    let options = &setup.options;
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
        worst_pixel: (worst / setup.data.ncols(), worst % setup.data.ncols()),
        converged: is_converged(max_rhat, min_ess_bulk) && is_converged(max_rhat, min_ess_tail),
        target_ess: None,
        reached_target: None,
        seconds,
    }
}
