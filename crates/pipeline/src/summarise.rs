//! From the draws on disk to each pixel's summary, one tile of pixels at a time.

use std::time::Instant;

use mlwg_diagnostics::{Summarizer, is_converged};
use mlwg_posterior::Posterior;
use mlwg_samplers::{Method, Sampler, Statistics};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::chains::Saved;
use crate::model::Prepared;
use crate::setup::Setup;
use crate::store::{Content, DrawReader};
use crate::{Control, Deblurred, Error, Seconds, Stage, Summary};

/// The draws of a tile take at most this much memory.
pub(crate) const TILE_BYTES: usize = 192 << 20;
/// A thread gathers this many pixels at a time: a cache line of each draw.
const GROUP: usize = 16;

/// One pixel's summary. The first four are in the units of the draws.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(from = "[f32; 8]", into = "[f32; 8]")]
struct Pixel {
    mean: f32,
    std: f32,
    lower: f32,
    upper: f32,
    rhat: f32,
    ess_bulk: f32,
    ess_tail: f32,
    ness: f32,
}

impl From<[f32; 8]> for Pixel {
    fn from([mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness]: [f32; 8]) -> Self {
        Self { mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness }
    }
}

impl From<Pixel> for [f32; 8] {
    fn from(Pixel { mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness }: Pixel) -> Self {
        [mean, std, lower, upper, rhat, ess_bulk, ess_tail, ness]
    }
}

/// The result as it is stored.
#[derive(Serialize, Deserialize)]
pub(crate) struct Summarised {
    pub(crate) summary: Summary,
    /// A stored draw `v` stands for `centre + σ·v`.
    pub(crate) centre: f64,
    pixels: Vec<Pixel>,
    /// Chain after chain.
    worst_traces: Vec<f32>,
}

impl Summarised {
    pub(crate) fn new(
        run: &Setup,
        prepared: &Prepared,
        sampler: &Sampler,
        control: &Control,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let (options, length) = (&run.options, run.options.length());
        let mut seconds = Seconds {
            map: prepared.map_seconds,
            warmup: prepared.pilot_seconds,
            ..Seconds::default()
        };
        let (mut statistics, mut readers, mut centre) = (Vec::new(), Vec::new(), 0.0);
        for index in 0..options.chains {
            let saved = run.checkpoint(Content::Chain(index)).load::<Saved>()?;
            let saved = saved
                .filter(|saved| saved.draws == length.draws)
                .ok_or(Error::Unfinished(index))?;
            seconds.warmup += saved.seconds.warmup;
            seconds.sampling += saved.seconds.sampling;
            seconds.chains_cpu += saved.seconds.chains_cpu;
            let chain = sampler.restore(saved.snapshot)?;
            centre = chain.engine().centre();
            statistics.push(chain.statistics());
            readers.push(DrawReader::open(run.draw_file(index), length.draws, run.data.len())?);
        }

        let summarizer = Summarizer::new(options.chains, length.draws, options.credible)
            .map_err(|error| Error::Options(error.to_string()))?;
        let summarizer = if options.ness { summarizer.with_ness() } else { summarizer };
        let pixels =
            summarise_pixels(&mut readers, length.draws, run.data.len(), &summarizer, control)?;

        let lowest_first = |pixel: &Pixel| {
            if pixel.ess_bulk.is_nan() { f32::NEG_INFINITY } else { pixel.ess_bulk }
        };
        let worst = (0..pixels.len())
            .min_by(|&a, &b| lowest_first(&pixels[a]).total_cmp(&lowest_first(&pixels[b])))
            .unwrap_or(0);
        let mut worst_traces = Vec::new();
        for reader in &mut readers {
            for draw in 0..length.draws {
                worst_traces.push(reader.pixel(draw, worst)?);
            }
        }
        seconds.diagnostics = started.elapsed().as_secs_f64();
        Ok(Self {
            summary: summary(run, sampler, &statistics, &pixels, worst, seconds),
            centre,
            pixels,
            worst_traces,
        })
    }

    pub(crate) fn into_result(self, prepared: &Prepared, posterior: &Posterior) -> Deblurred {
        let (likelihood, map) = (posterior.likelihood(), prepared.map(posterior));
        let (shape, unit) = (likelihood.data().dim(), likelihood.noise_std());
        let level = |value: f32| self.centre + unit * f64::from(value);
        let image = |value: &dyn Fn(&Pixel) -> f64| {
            Array2::from_shape_fn(shape, |(i, j)| value(&self.pixels[i * shape.1 + j]))
        };
        let Summary { chains, draws, .. } = self.summary;
        Deblurred {
            mean: image(&|pixel| level(pixel.mean)),
            std: image(&|pixel| unit * f64::from(pixel.std)),
            lower: image(&|pixel| level(pixel.lower)),
            upper: image(&|pixel| level(pixel.upper)),
            map: likelihood.crop(map).to_owned(),
            residual: &likelihood.data() - &likelihood.crop(likelihood.psf().convolve(map).view()),
            noise_std: likelihood.noise_map(),
            rhat: image(&|pixel| pixel.rhat.into()),
            ess_bulk: image(&|pixel| pixel.ess_bulk.into()),
            ess_tail: image(&|pixel| pixel.ess_tail.into()),
            worst_traces: Array2::from_shape_fn((chains, draws), |(chain, draw)| {
                level(self.worst_traces[chain * draws + draw])
            }),
            model: prepared.model.clone(),
            summary: self.summary,
        }
    }
}

fn summarise_pixels(
    readers: &mut [DrawReader],
    draws: usize,
    count: usize,
    summarizer: &Summarizer,
    control: &Control,
) -> Result<Vec<Pixel>, Error> {
    let (chains, all_draws) = (readers.len(), readers.len() * draws);
    // An odd number of groups keeps the draws of a pixel out of each other's cache sets.
    let tile_len = ((TILE_BYTES / (4 * all_draws * GROUP)).saturating_sub(1) | 1)
        .min(count.div_ceil(GROUP) | 1)
        * GROUP;
    let mut tile = vec![0.0; all_draws * tile_len];
    let mut pixels = vec![Pixel::default(); count];
    for (number, out) in pixels.chunks_mut(tile_len).enumerate() {
        control.report(Stage::Diagnostics, (number * tile_len) as u64, count as u64);
        control.go_on()?;
        readers.par_iter_mut().zip(tile.par_chunks_mut(draws * tile_len)).try_for_each(
            |(reader, of_chain)| {
                of_chain
                    .chunks_mut(tile_len)
                    .enumerate()
                    .try_for_each(|(draw, row)| reader.read_on(draw, &mut row[..out.len()]))
            },
        )?;
        let scratch = || (summarizer.clone(), vec![0.0; GROUP * all_draws]);
        out.par_chunks_mut(GROUP).enumerate().with_min_len(8).for_each_init(
            scratch,
            |(summarizer, group), (index, out)| {
                for (draw, row) in tile.chunks_exact(tile_len).enumerate() {
                    for (lane, &value) in row[index * GROUP..][..GROUP].iter().enumerate() {
                        group[lane * all_draws + draw] = value;
                    }
                }
                for (out, of_pixel) in out.iter_mut().zip(group.chunks_exact(all_draws)) {
                    let found = summarizer.summarize(
                        ArrayView2::from_shape((chains, draws), of_pixel).expect("all draws"),
                    );
                    *out = [
                        found.mean,
                        found.std,
                        found.lower,
                        found.upper,
                        found.rhat,
                        found.ess_bulk,
                        found.ess_tail,
                        found.ness,
                    ]
                    .map(|value| value as f32)
                    .into();
                }
            },
        );
    }
    control.report(Stage::Diagnostics, count as u64, count as u64);
    Ok(pixels)
}

fn summary(
    run: &Setup,
    sampler: &Sampler,
    chains: &[Statistics],
    pixels: &[Pixel],
    worst: usize,
    seconds: Seconds,
) -> Summary {
    let (options, length) = (&run.options, run.options.length());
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
        worst_pixel: (worst / run.data.ncols(), worst % run.data.ncols()),
        converged: is_converged(max_rhat, min_ess_bulk) && is_converged(max_rhat, min_ess_tail),
        seconds,
    }
}

/// The least, the median and the greatest, or NaN if any pixel's value is.
fn extremes_and_median(pixels: &[Pixel], value: impl Fn(&Pixel) -> f32) -> [f64; 3] {
    let mut values: Vec<f32> = pixels.iter().map(value).collect();
    if values.iter().any(|value| value.is_nan()) {
        return [f64::NAN; 3];
    }
    [0, values.len() / 2, values.len() - 1]
        .map(|rank| f64::from(*values.select_nth_unstable_by(rank, f32::total_cmp).1))
}
