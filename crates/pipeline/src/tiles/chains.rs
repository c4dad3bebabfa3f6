//! The chains of one tile, with their draws in memory.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use mlwg_posterior::Posterior;
use mlwg_samplers::{Chain, Sampler};
use ndarray::{Array2, Array3, ArrayView2};
use rayon::prelude::*;

use super::Area;
use super::regions::{Split, lost_shares};
use super::seams::{Edges, Estimate};
use crate::example_draws::examples;
use crate::model::{LostVariance, Prepared};
use crate::pixels::{Draws, Pixel, slowest, summarise_pixels};
use crate::plan::{Length, Plan};
use crate::round::{Sampling, half_coding};
use crate::store::Coding;
use crate::summarise::{Summarised, summarizer, summary};
use crate::sums::Sums;
use crate::{Control, Deblurred, Error, Options, Seconds, Stage};

/// Memory holds this many times the draws of the first round. Longer chains keep every second, fourth,
/// … draw, which loses little, since they are long because they mix slowly.
pub(super) const MOST_HELD_ROUNDS: usize = 2;

/// What the chains of a tile have found.
pub(super) struct ChainResults {
    /// Its images have the window's shape, but only the core's pixels are summarised. Its example
    /// draws are whole cores.
    pub(super) result: Deblurred,
    /// The sum over each region, by chain and draw. The sums of the sources follow.
    pub(super) sums: Array3<f64>,
    /// What the parts of split regions lack because of a rate map.
    pub(super) lost: std::collections::BTreeMap<u32, LostVariance>,
    pub(super) edges: Edges,
}

/// Runs chains on a window until the pixels of its `core` have reached their target.
pub(super) fn sample(
    (options, plan): (&Options, &Plan),
    (prepared, posterior): (&Prepared, &Posterior),
    core: &Area,
    split: &[Split],
    control: &Control,
) -> Result<ChainResults, Error> {
    let mut length = plan.length.first(core.pixel_count());
    let (most_draws, mut has_spare_round) = (MOST_HELD_ROUNDS * length.draws, true);
    let mut seconds =
        Seconds { map: prepared.map_seconds, warmup: prepared.pilot_seconds, ..Seconds::default() };
    loop {
        let sampler = Sampler::new(posterior, options.settings(length.warmup))?;
        let mut attempt = Attempt::new(
            Sampling { options, plan, prepared, sampler: &sampler, length },
            core,
            control,
        )?;
        while length.attempt == attempt.sampling.length.attempt {
            attempt.draw(
                length,
                length.draws.div_ceil(most_draws).next_power_of_two(),
                &mut seconds,
                control,
            )?;
            let sampled = attempt.summarise(split, &mut seconds, control)?;
            // More draws of a model that cannot explain the data would be no better. Such a tile gets
            // only one further round, if it has not converged, so that it seldom holds the frame back.
            let ChainResults { result: Deblurred { summary, misfit, .. }, .. } = &sampled;
            let goes_on =
                misfit.is_none() || (!summary.converged && std::mem::take(&mut has_spare_round));
            match length.next(plan.length, core.pixel_count(), summary) {
                Some(next) if goes_on => length = next,
                _ => return Ok(sampled),
            }
        }
    }
}

/// Chains from one warm-up.
struct Attempt<'a> {
    /// Its length counts the draws that are held.
    sampling: Sampling<'a>,
    core: &'a Area,
    /// The pixels whose draws are held: the core, and one more line on each side for the seams.
    held: Area,
    coding: Coding,
    sums: Sums,
    chains: Vec<HeldChain>,
}

struct HeldChain {
    chain: Chain,
    draws: Vec<Draw>,
}

struct Draw {
    /// Counted from 1, over all that the chain has made.
    number: usize,
    pixels: Box<[u8]>,
    sums: Box<[f64]>,
}

struct Reader<'a>(&'a [Draw], &'a Coding);

impl Draws for Reader<'_> {
    const BATCH_BYTES: usize = 8 << 20;

    fn read(&mut self, draw: usize, first: usize, out: &mut [f32]) -> Result<(), Error> {
        let Self(draws, coding) = self;
        coding.decode(first, &draws[draw].pixels[coding.bytes(first)..], out);
        Ok(())
    }
}

impl<'a> Attempt<'a> {
    fn new(sampling: Sampling<'a>, core: &'a Area, control: &Control) -> Result<Self, Error> {
        let posterior = sampling.sampler.posterior();
        let map = posterior.likelihood().crop(sampling.prepared.map(posterior));
        let held = core.grown(1, map.dim());
        let start = |index| {
            control.go_on()?;
            Ok(HeldChain { chain: sampling.new_chain(index)?, draws: Vec::new() })
        };
        Ok(Self {
            coding: half_coding(sampling.sampler, held.of(map)),
            sums: Sums::new(sampling, control)?,
            chains: (0..sampling.options.chains).map(start).collect::<Result<_, Error>>()?,
            sampling,
            core,
            held,
        })
    }

    /// Carries the chains on to this length, and holds every `stride`th draw.
    fn draw(
        &mut self,
        length: Length,
        stride: usize,
        seconds: &mut Seconds,
        control: &Control,
    ) -> Result<(), Error> {
        let Self { held, coding, sums, chains, .. } = self;
        let done = AtomicU64::new(chains.iter().map(|held| held.chain.cycles()).sum());
        let total = chains.len() as u64 * length.cycles();
        let advance = |chain: &mut Chain, end: u64, stage: Stage| {
            while chain.cycles() < end {
                control.go_on()?;
                chain.advance(1);
                control.report(stage, done.fetch_add(1, Ordering::Relaxed) + 1, total);
            }
            Ok::<_, Error>(())
        };
        let started = Instant::now();
        chains
            .par_iter_mut()
            .try_for_each(|held| advance(&mut held.chain, length.warmup, Stage::Warmup))?;
        let warmup = started.elapsed().as_secs_f64();
        chains.par_iter_mut().try_for_each(|HeldChain { chain, draws }| {
            draws.retain(|draw| draw.number % stride == 0);
            for number in (draws.len() + 1..=length.draws / stride).map(|index| index * stride) {
                advance(chain, length.cycle_of(number), Stage::Sampling)?;
                let window = chain.engine().posterior().likelihood().crop(chain.state().x.view());
                draws.push(Draw::new(number, window, held, coding, sums));
            }
            Ok::<_, Error>(())
        })?;
        let both = started.elapsed().as_secs_f64();
        seconds.warmup += warmup;
        seconds.sampling += both - warmup;
        // Tiles may run side by side, so the process's own clock would count each several times.
        seconds.chains_cpu += both * rayon::current_num_threads() as f64;
        self.sampling.length =
            Length { draws: length.draws / stride, thin: length.thin * stride as u64, ..length };
        Ok(())
    }

    fn summarise(
        &self,
        split: &[Split],
        seconds: &mut Seconds,
        control: &Control,
    ) -> Result<ChainResults, Error> {
        let started = Instant::now();
        let Self { sampling, core, held, chains, .. } = self;
        let (options, draws) = (sampling.options, sampling.length.draws);
        let summarizer = summarizer(options, draws)?;
        let of_pixels =
            if options.ness { summarizer.clone().with_ness() } else { summarizer.clone() };
        let mut readers =
            Vec::from_iter(chains.iter().map(|held| Reader(&held.draws, &self.coding)));
        let no_sums =
            (&mut Array3::zeros((chains.len(), draws, 0)), |_, _: &[f32], _: &mut [f64]| ());
        let (pixels, curved) = summarise_pixels(
            &mut readers,
            held.pixel_count(),
            &of_pixels,
            no_sums,
            sampling.curve(),
            control,
        )?;
        let shape = (chains.len(), draws, self.sums.len());
        let sums =
            Array3::from_shape_fn(shape, |(chain, draw, sum)| chains[chain].draws[draw].sums[sum]);
        let (regions, sources) = self.sums.summarise(sums.view(), &summarizer);

        let of_core = Vec::from_iter(core.pixels().map(|pixel| pixels[held.index_of(pixel)]));
        let worst = core.pixels().nth(slowest(&of_core)).map_or(0, |pixel| held.index_of(pixel));
        let mut worst_traces = vec![0.0; chains.len() * draws];
        for (index, value) in worst_traces.chunks_mut(1).enumerate() {
            readers[index / draws].read(index % draws, worst, value)?;
        }
        let example = |(chain, draw): (usize, usize)| {
            let mut values = Array2::zeros(held.shape());
            readers[chain].read(
                draw,
                0,
                values.as_slice_mut().expect("a new array is contiguous"),
            )?;
            Ok(core.relative_to(held).of(values.view()).mapv(sampling.value_of()))
        };
        let glimpses = examples(chains.len(), draws).map(example).collect::<Result<_, Error>>()?;
        let statistics = Vec::from_iter(chains.iter().map(|held| held.chain.statistics()));
        seconds.diagnostics += started.elapsed().as_secs_f64();
        let summary = summary(
            (options, sampling.sampler, sampling.length),
            &statistics,
            &of_core,
            core.columns.len(),
            *seconds,
        );

        let (window, curved) = self.over_window(&pixels, &curved);
        let centre = sampling.sampler.engine().centre();
        let summarised = Summarised::of_pixels(summary, centre, window, curved, worst_traces);
        let result = summarised.with_sums(regions, sources).into_result(*sampling);
        let result = Deblurred { glimpses, ..result };
        Ok(ChainResults {
            result,
            sums,
            lost: lost_shares(*sampling, split),
            edges: self.edges(&pixels),
        })
    }

    /// The summaries of the held pixels, among stand-ins for the rest of the window. Those have the
    /// level at which the chains start, which is enough to judge the fit by.
    fn over_window(&self, pixels: &[Pixel], curved: &[[f64; 2]]) -> (Vec<Pixel>, Vec<[f64; 2]>) {
        let (posterior, engine) =
            (self.sampling.sampler.posterior(), self.sampling.sampler.engine());
        let start = self.sampling.prepared.start(posterior);
        let start = posterior.likelihood().crop(start.view());
        let index = |at| self.held.contains(at).then(|| self.held.index_of(at));
        let pixel = |(at, level): (_, &f64)| {
            let mean = ((level - engine.centre()) / engine.unit()) as f32;
            index(at).map_or(Pixel { mean, ..Pixel::default() }, |index| pixels[index])
        };
        let moments = |(at, _)| index(at).map_or([f64::NAN; 2], |index| curved[index]);
        let curved = start.indexed_iter().filter(|_| !curved.is_empty()).map(moments).collect();
        (start.indexed_iter().map(pixel).collect(), curved)
    }

    fn edges(&self, pixels: &[Pixel]) -> Edges {
        let (sampler, engine) = (self.sampling.sampler, self.sampling.sampler.engine());
        Edges::new(self.core, sampler.posterior().likelihood().data().dim(), |at| {
            let Pixel { mean, std, ess_bulk, .. } = pixels[self.held.index_of(at)];
            let [value, scale] =
                [engine.centre() + engine.unit() * f64::from(mean), engine.unit() * f64::from(std)];
            Estimate { value, scale, error_variance: ess_bulk.recip() }
        })
    }
}

impl Draw {
    fn new(
        number: usize,
        window: ArrayView2<f32>,
        held: &Area,
        coding: &Coding,
        wanted: &Sums,
    ) -> Self {
        let mut pixels = vec![0; coding.bytes(held.pixel_count())].into_boxed_slice();
        for (index, row) in held.of(window).rows().into_iter().enumerate() {
            let first = index * row.len();
            let row = row.as_slice().expect("a row is contiguous");
            coding.encode(first, row, &mut pixels[coding.bytes(first)..]);
        }
        let mut sums = vec![0.0; wanted.len()].into_boxed_slice();
        for (index, row) in window.rows().into_iter().enumerate().filter(|_| wanted.len() > 0) {
            wanted.add(index * row.len(), row.as_slice().expect("a row is contiguous"), &mut sums);
        }
        Self { number, pixels, sums }
    }
}
