//! The time and the memory that a frame will take, from short trials on a few small patches of it.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::chains::{self, MOST_HELD_ROUNDS};
use super::halo::halo;
use super::sample::Sample;
use super::{Area, Frame, Goal};
use crate::model::Prepared;
use crate::needs::{CHAIN_MEMORY, SHARED_MEMORY};
use crate::plan::{LengthPlan, ModelPlan, Plan};
use crate::sources::SUMS_PER_SOURCE;
use crate::store::Coding;
use crate::{Control, Error, Options, Seconds};

const TRIAL_SIDE: usize = 96;
const TRIALS: usize = 4;
/// A trial has one chain, with at most this many cycles of warm-up and this many draws.
const TRIAL_WARMUP: u64 = 50;
const TRIAL_DRAWS: usize = 32;
/// Trials that have not ended by then are left out.
const MOST_TRIAL_TIME: Duration = Duration::from_secs(4);
/// Chains with a target are taken to need this many times their first round. It is a round choice: most tiles
/// need only that round, and a few need twice as much.
const EXPECTED_ROUNDS: f64 = 1.3;
/// Each sum of a draw is held as an `f64`, and copied once to be summarised.
const SUM_BYTES: usize = 2 * size_of::<f64>();
/// The halo that is assumed if no trial ends.
const USUAL_HALO: usize = 24;

/// What one channel of a frame is expected to take.
#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    /// The number of tiles.
    pub tiles: usize,
    /// The number of chains of each, which a MAP has none of.
    pub chains: usize,
    /// The time on one thread, if a trial has ended.
    pub time: Option<Duration>,
    /// The bytes of memory of one tile whose chains are as long as expected.
    pub tile_memory: u64,
    /// The same if they hold as many draws as they may.
    pub most_tile_memory: u64,
}

/// What a trial has shown.
struct Trial {
    halo: usize,
    /// Seconds for each pixel of the unknown scene: for the model, and for one cycle of one chain.
    model: f64,
    cycle: f64,
    /// Seconds for summarising one draw of one pixel.
    draw: f64,
}

impl Frame<'_> {
    /// Makes the trials, which takes a few seconds.
    ///
    /// # Errors
    /// If `control` stops it.
    pub fn forecast(&self, control: &Control) -> Result<Forecast, Error> {
        let patches = Vec::from_iter(Sample::new(self.data, self.psf).patches());
        let (count, limited) = (TRIALS.min(patches.len()), control.for_trial(MOST_TRIAL_TIME));
        // Each has one thread, so that its time is that of a processor.
        let on_one_thread = |index: usize| {
            let patch = &patches[index * (patches.len() - 1) / (count - 1).max(1)];
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().ok()?;
            std::thread::scope(|scope| {
                scope.spawn(|| pool.install(|| self.trial(patch, &limited).ok())).join()
            })
            .ok()?
        };
        let trials: Vec<Trial> = (0..count).into_par_iter().filter_map(on_one_thread).collect();
        control.go_on()?;
        Ok(self.forecast_from(&trials))
    }

    /// The same without trials, and so without a time.
    pub fn quick_forecast(&self) -> Forecast {
        self.forecast_from(&[])
    }

    fn trial(&self, patch: &Area, control: &Control) -> Result<Trial, Error> {
        let middle = |lines: &std::ops::Range<usize>| {
            let start = lines.start + lines.len().saturating_sub(TRIAL_SIDE) / 4 * 2;
            start..lines.end.min(start + TRIAL_SIDE)
        };
        let window = Area { rows: middle(&patch.rows), columns: middle(&patch.columns) };
        let (data, psf, options) = self.cut(&window, self.options);
        let plan = ModelPlan::new(&options)?;
        let plan = if self.goal == Goal::Map { plan.for_map() } else { plan };
        let started = Instant::now();
        let (prepared, _) = Prepared::new(data.view(), &psf, &plan, control, None)?;
        let unknowns = self.unknowns(&window) as f64;
        let (model, halo) =
            (started.elapsed().as_secs_f64() / unknowns, halo(&psf, &prepared.model));
        if self.goal == Goal::Map {
            return Ok(Trial { halo, model, cycle: 0.0, draw: 0.0 });
        }
        let warmup = LengthPlan::new(&options).first(1).warmup.min(TRIAL_WARMUP);
        let options = Options { target_ess: None, ..options }
            .chains(1)
            .warmup(warmup)
            .thin(1)
            .draws(TRIAL_DRAWS);
        let (posterior, core) =
            (prepared.posterior(data.view(), &psf, &plan)?, Area::of_shape(window.shape()));
        let sampled = chains::sample(
            (&options, &Plan::new(&options, &psf)?),
            (&prepared, &posterior),
            &core,
            &[],
            control,
        )?;
        let Seconds { sampling, diagnostics, .. } = sampled.result.summary.seconds;
        let draws = TRIAL_DRAWS as f64;
        Ok(Trial {
            halo,
            model,
            cycle: sampling / draws / unknowns,
            draw: diagnostics / draws / core.pixel_count() as f64,
        })
    }

    fn forecast_from(&self, trials: &[Trial]) -> Forecast {
        let mut halos = Vec::from_iter(trials.iter().map(|trial| trial.halo));
        halos.sort_unstable();
        let layout = self.layout(halos.get(halos.len() / 2).copied().unwrap_or(USUAL_HALO));
        let (plan, core) = (LengthPlan::new(self.options), layout.core(0).pixel_count());
        let (first, chains) =
            (plan.first(core), if self.goal == Goal::Map { 0 } else { self.options.chains });
        let (rounds, most_rounds) = match plan {
            LengthPlan::Fixed(_) => (1.0, 1.0),
            LengthPlan::Rounds(_) => (EXPECTED_ROUNDS, MOST_HELD_ROUNDS as f64),
        };
        let draws = chains as f64 * first.draws as f64;
        let cycles = chains as f64 * first.warmup as f64 + rounds * draws * first.thin as f64;
        let unknowns =
            || (0..layout.count()).map(|tile| self.unknowns(&layout.window(tile)) as f64);
        let seconds = |trial: &Trial| {
            unknowns().sum::<f64>() * (trial.model + cycles * trial.cycle)
                + self.data.len() as f64 * rounds * draws * trial.draw
        };
        let mean = trials.iter().map(seconds).sum::<f64>() / trials.len() as f64;

        let sources = self.options.sources.as_ref().map_or(0, Vec::len).div_ceil(layout.count());
        let of_draw = (Coding::width(true) * core + SUM_BYTES * SUMS_PER_SOURCE * sources) as f64;
        let of_model =
            unknowns().fold(0.0, f64::max) * (SHARED_MEMORY + chains as u64 * CHAIN_MEMORY) as f64;
        let memory = |rounds: f64| (of_model + rounds * draws * of_draw) as u64;
        Forecast {
            tiles: layout.count(),
            chains,
            time: Duration::try_from_secs_f64(mean).ok(),
            tile_memory: memory(rounds),
            most_tile_memory: memory(most_rounds),
        }
    }

    /// The pixels of the scene that light a window.
    fn unknowns(&self, window: &Area) -> usize {
        (window.rows.len() + self.psf.reach()) * (window.columns.len() + self.psf.reach())
    }
}
