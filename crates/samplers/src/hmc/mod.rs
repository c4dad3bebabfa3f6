//! Local Hamiltonian Monte Carlo: MLwG with a leapfrog trajectory in place of the Langevin step.
//!
//! The chain's state is the image and a momentum for each pixel, which a block update refreshes in
//! part. The grid's shift and each trajectory's length are drawn independently of the image, and the
//! tuning is frozen after warm-up, with the places of its spots. So each block update leaves the posterior invariant.

mod cells;
mod coarse;
mod earlier_warmup;
mod modes;
mod moments;
mod path_lengths;
mod path_warmup;
mod paths;
mod smooth_modes;
mod spots;
mod tuning;
mod volume_warmup;

use mlwg_kernels::Rect;
use mlwg_posterior::engine::{Block, Engine, Layer, State};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use self::cells::Cells;
use self::coarse::CoarseMove;
use self::earlier_warmup::EarlierWarmup;
use self::path_warmup::PathWarmup;
use self::spots::SPOT_SIDE;
use self::tuning::Tuning;
use self::volume_warmup::VolumeWarmup;
use crate::grid::Grid;
use crate::kernel::{Cycle, Kernel, accepts};
use crate::moves::with_particle;
use crate::settings::HmcTuning;
use crate::statistics::{Tally, has_diverged};
use crate::{Sampler, Settings, Statistics, StepSize};

/// What became of one block's trajectory.
#[derive(Clone, Copy, Debug, Default)]
struct Outcome {
    block: Rect,
    steps: usize,
    log_ratio: f64,
    accepted: bool,
}

impl Outcome {
    /// That with which it was to be accepted.
    fn probability(&self) -> f64 {
        if self.log_ratio.is_finite() { libm::exp(self.log_ratio.min(0.0)) } else { 0.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Hmc {
    side: usize,
    /// Whether the grid and the number of steps are drawn afresh for each cycle.
    jitter: bool,
    tuning: Tuning,
    /// One of the three warm-ups is present while the tuning may still change. Stored chains have these names.
    warmup: Option<EarlierWarmup>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    volume_warmup: Option<VolumeWarmup>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    path_warmup: Option<PathWarmup>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    coarse_move: Option<CoarseMove>,
    /// The outcomes of the blocks that covered each cell's middle.
    tallies: Cells<Tally>,
    divergences: u64,
    /// Leapfrog steps since warm-up, summed over the pixels that took them.
    pixel_steps: u64,
    #[serde(skip)]
    outcomes: Vec<Outcome>,
}

impl Hmc {
    pub(crate) fn new(sampler: &Sampler, state: &mut State) -> Self {
        let engine = &sampler.engine;
        let zeros = Array2::zeros(engine.domain().shape());
        state.set(Layer::Momentum, zeros.view());
        // The factor leaves room for a chain that starts short of its brightest values.
        if !engine.resolves(engine.domain(), state.x.view(), 2.0) {
            state.set(Layer::Fine, zeros.view());
        }
        let Settings { step_size, hmc_tuning, .. } = sampler.settings;
        let first = if let StepSize::AdaptFrom(size) = step_size { Some(size) } else { None };
        let may_move_shapes =
            hmc_tuning == HmcTuning::Current && !matches!(step_size, StepSize::Fixed(_));
        let coarse_move = may_move_shapes.then(|| CoarseMove::new(engine, state)).flatten();
        let (tuning, warmup, volume_warmup, path_warmup) = match (step_size, hmc_tuning) {
            (StepSize::Fixed(size), _) => (Tuning::fixed(engine, state, size), None, None, None),
            _ if engine.is_volume() => {
                let (tuning, warmup) = VolumeWarmup::begin(engine, state);
                (tuning, None, Some(warmup), None)
            }
            (_, HmcTuning::Current) => {
                let longest_path = coarse_move.as_ref().map(CoarseMove::fine_path);
                let (tuning, warmup) =
                    PathWarmup::begin(engine, state, sampler.side(), first, longest_path);
                (tuning, None, None, Some(warmup))
            }
            (_, HmcTuning::Earlier) => {
                let (tuning, warmup) = EarlierWarmup::begin(engine, state, first);
                (tuning, Some(warmup), None, None)
            }
        };
        if hmc_tuning == HmcTuning::Current && engine.should_defer_pull() {
            state.set(Layer::PullDrop, zeros.view());
        }
        let adapts = sampler.settings.warmup > 0;
        Self {
            side: sampler.side(),
            jitter: true,
            tuning,
            warmup: warmup.filter(|_| adapts),
            volume_warmup: volume_warmup.filter(|_| adapts),
            path_warmup: path_warmup.filter(|_| adapts),
            coarse_move,
            tallies: Cells::new(engine.domain(), Tally::default()),
            divergences: 0,
            pixel_steps: 0,
            outcomes: Vec::new(),
        }
    }

    /// Whether warm-up accepts a trajectory whatever the Metropolis test says.
    fn settles(&self, cycle: Cycle, block: Rect, log_ratio: f64) -> bool {
        self.volume_warmup.as_ref().is_some_and(|warmup| warmup.settles(cycle, log_ratio))
            || (self.path_warmup.is_some() && PathWarmup::settles(cycle, block, log_ratio))
    }

    /// One trajectory of this mean `length`. The block's `number` names its random numbers.
    fn update(&self, mut block: Block, length: f32, cycle: Cycle, number: usize) -> Outcome {
        let (engine, rect, mut stream) = (block.engine, block.rect(), cycle.block_stream(number));
        let stretch = if self.jitter { 0.5 + stream.uniform() } else { 1.0 };
        let trajectory = self.tuning.trajectory(engine, rect, (length, stretch));
        let steps = trajectory.legs * trajectory.steps_per_leg;
        with_particle(engine, |particle| {
            let log_ratio = particle.propose(&mut block, trajectory, &mut stream);
            let accepted = self.settles(cycle, rect, log_ratio) || accepts(log_ratio, &mut stream);
            particle.finish(block, accepted);
            Outcome { block: rect, steps, log_ratio, accepted }
        })
    }

    /// Gives each spot a trajectory, numbered from `first` on. A fixed grid keeps apart those that run at once.
    fn update_spots(
        &self,
        engine: &Engine,
        state: &mut State,
        cycle: Cycle,
        first: usize,
    ) -> Vec<Outcome> {
        let spots = self.tuning.spots();
        if spots.is_empty() {
            return Vec::new();
        }
        let grid = Grid::new(engine, 2 * engine.margin() + SPOT_SIDE).reaching(SPOT_SIDE / 2);
        let mut lists = vec![Vec::new(); grid.shape().0 * grid.shape().1];
        for (index, spot) in spots.iter().enumerate() {
            lists[grid.number_of(spot.centre)].push((index, Outcome::default()));
        }
        grid.sweep_windows(state, &mut lists, |_, mut window, list| {
            for (index, outcome) in list {
                let (spot, number) = (spots[*index], first + *index);
                *outcome =
                    engine.with_block(window.reborrow(), spot.block(engine.domain()), |block| {
                        self.update(block, spot.length, cycle, number)
                    });
            }
        });
        lists.into_iter().flatten().map(|(_, outcome)| outcome).collect()
    }

    /// The first `of_grid` outcomes cover each pixel once, and give the rates of acceptance.
    fn count_outcomes(&mut self, of_grid: usize) {
        for (index, &Outcome { block, steps, log_ratio, accepted }) in
            self.outcomes.iter().enumerate()
        {
            if index < of_grid {
                self.tallies.centred_in(block, |tally| tally.count(accepted, log_ratio));
            }
            self.divergences += u64::from(has_diverged(log_ratio));
            self.pixel_steps += (steps * block.area()) as u64;
        }
    }
}

impl Kernel for Hmc {
    fn cycle(&mut self, engine: &Engine, state: &mut State, cycle: Cycle) {
        let grid = Grid::new(engine, self.side);
        let grid = if self.jitter { grid.shifted(&mut cycle.stream()) } else { grid };
        let mut outcomes = std::mem::take(&mut self.outcomes);
        outcomes.resize(grid.shape().0 * grid.shape().1, Outcome::default());

        grid.sweep(state, &mut outcomes, |number, block, outcome| {
            let length = self.tuning.length(block.rect());
            *outcome = self.update(block, length, cycle, number);
        });
        let of_grid = outcomes.len();
        outcomes.extend(self.update_spots(engine, state, cycle, of_grid));
        let coarse = self
            .coarse_move
            .as_mut()
            .and_then(|coarse| coarse.update(engine, state, cycle, outcomes.len()));
        self.outcomes = outcomes;

        if let Some(warmup) = &mut self.warmup {
            warmup.learn(engine, state, cycle, &self.outcomes, &mut self.tuning);
        }
        if let Some(warmup) = &mut self.volume_warmup {
            warmup.learn(engine, state, cycle, self.outcomes[0], &mut self.tuning);
        }
        if let Some(warmup) = &mut self.path_warmup {
            warmup.learn(engine, state, cycle, &self.outcomes, &mut self.tuning);
        }
        if cycle.number >= cycle.warmup {
            (self.warmup, self.volume_warmup, self.path_warmup) = (None, None, None);
        }
        if !cycle.is_warmup() {
            self.outcomes.extend(coarse);
            self.count_outcomes(of_grid);
        }
    }

    fn statistics(&self, engine: &Engine) -> Statistics {
        let tallies = self.tallies.to_array();
        let pixel_cycles = tallies[[0, 0]].proposed as f64 * engine.domain().area() as f64;
        Statistics {
            divergences: self.divergences,
            gradients_per_cycle: self.pixel_steps as f64 / pixel_cycles,
            ..Statistics::new(tallies, self.tuning.step_size(engine))
        }
    }
}

#[cfg(test)]
mod tests {
    use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior};
    use ndarray::{array, s};

    use super::*;
    use crate::any_kernel::AnyKernel;
    use crate::mlwg::Mlwg;
    use crate::{Chain, Method, Scatter};

    /// The first pixel of each square of stiff ground.
    const ISLANDS: [(usize, usize); 3] = [(18, 20), (20, 100), (70, 60)];
    const ISLAND_SIDE: usize = 8;

    /// A chain at the end of warm-up, on a flat scene whose prior is far stiffer on the islands.
    fn chain_on_islands() -> Chain {
        let (data, psf) =
            (Array2::zeros((96, 128)), "moffat:fwhm=2.5,beta=2,radius=5".parse().unwrap());
        let likelihood = Likelihood::new(data.view(), psf, 1.0, Boundary::Zero).unwrap();
        let mut weights = Array2::ones(data.dim());
        for (i, j) in ISLANDS {
            weights.slice_mut(s![i..i + ISLAND_SIDE, j..j + ISLAND_SIDE]).fill(200.0);
        }
        let posterior =
            Posterior::new(likelihood, Prior::steered(1.0, [weights.view(); 4]).unwrap());
        let sampler = Sampler::new(&posterior, Settings::new(Method::Hmc, 50)).unwrap();
        let mut chain =
            sampler.chain(sampler.scatter(data.view(), Scatter::Noise, 1, 0).view(), 1, 0).unwrap();
        chain.advance(50);
        let AnyKernel::Hmc(hmc) = &chain.kernel else { panic!("the method is local HMC") };
        for (i, j) in ISLANDS {
            let island = Rect::pixel(i, j).hull(Rect::pixel(i + ISLAND_SIDE, j + ISLAND_SIDE));
            let holds_it =
                |spot: &spots::Spot| spot.block(chain.engine.domain()).intersect(island) == island;
            assert!(hmc.tuning.spots().iter().any(holds_it), "{:?}", hmc.tuning.spots());
        }
        assert!(chain.state.get(Layer::PullDrop).is_some());
        chain
    }

    /// Integration by parts gives `E[(aᵀx)·(aᵀ∇U)] = aᵀa` for any `a`: here a pixel, and a whole island.
    #[test]
    fn spots_meet_the_virial_identity() {
        let mut chain = chain_on_islands();
        let mut draw = || {
            chain.advance(1);
            let x = chain.image();
            let gradient = chain.engine.posterior().gradient(x.view());
            let of_island = |(i, j)| {
                let island = s![i..i + ISLAND_SIDE, j..j + ISLAND_SIDE];
                let (x, gradient) = (x.slice(island), gradient.slice(island));
                array![(&x * &gradient).sum(), x.sum() * gradient.sum()] / x.len() as f64
            };
            ISLANDS.map(of_island).into_iter().reduce(|a, b| a + b).unwrap() / ISLANDS.len() as f64
        };
        let mut batches = Array2::zeros((30, 2));
        for mut batch in batches.rows_mut() {
            (0..90).for_each(|_| batch.scaled_add(1.0 / 90.0, &draw()));
        }
        for means in batches.columns() {
            let (mean, error) = (means.mean().unwrap(), means.std(1.0) / 30f64.sqrt());
            assert!((mean - 1.0).abs() < 4.0 * error && error < 0.1, "{mean} ± {error}");
        }
    }

    #[test]
    fn spots_are_frozen_after_warm_up() {
        let mut chain = chain_on_islands();
        let tunings = [0, 9].map(|cycles| {
            chain.advance(cycles);
            let AnyKernel::Hmc(hmc) = &chain.kernel else { panic!("the method is local HMC") };
            rmp_serde::to_vec_named(&hmc.tuning).unwrap()
        });
        assert!(tunings[0] == tunings[1]);
    }

    #[cfg(feature = "unstable")]
    #[test]
    fn a_restored_chain_has_the_same_spots_and_bits() {
        let mut unbroken = chain_on_islands();
        unbroken.advance(3);
        let sampler =
            Sampler { engine: unbroken.engine.clone(), settings: unbroken.settings.clone() };
        let stored = rmp_serde::to_vec_named(&unbroken.snapshot()).unwrap();
        let mut restored = sampler.restore(rmp_serde::from_slice(&stored).unwrap()).unwrap();
        [&mut unbroken, &mut restored].into_iter().for_each(|chain| chain.advance(3));
        assert!(unbroken.image() == restored.image());
    }

    #[test]
    fn spots_give_the_same_bits_on_any_number_of_threads() {
        let [alone, shared] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| chain_on_islands().image())
        });
        assert!(alone == shared);
    }

    #[test]
    fn one_step_with_unit_scales_on_a_fixed_grid_is_mlwg() {
        let data = Array2::from_shape_fn((45, 50), |(i, j)| f64::from(u8::from(i > j)));
        let psf = "gaussian:sigma_x=2,sigma_y=1,angle=30,radius=3".parse().unwrap();
        let likelihood = Likelihood::new(data.view(), psf, 0.05, Boundary::Zero).unwrap();
        let posterior = Posterior::new(likelihood, Prior::new(10.0, 1e-3).unwrap());
        let settings = Settings::new(Method::Hmc, 0).block(20).step_size(StepSize::Fixed(3e-4));
        let sampler = Sampler::new(&posterior, settings).unwrap();
        let engine = &sampler.engine;

        let mut state = engine.state(data.view());
        let mut mlwg = Mlwg::new(&sampler);
        let mut hmc = Hmc { jitter: false, ..Hmc::new(&sampler, &mut state.clone()) };
        hmc.tuning.lengths = Cells::new(engine.domain(), 1.0);
        for number in 1..=200 {
            // Both leave the same image in every cycle, so that rounding cannot build up. It has no
            // stored momentum, so that is drawn afresh.
            let (cycle, mut twin) = (Cycle { seed: 1, chain: 0, number, warmup: 0 }, state.clone());
            mlwg.cycle(engine, &mut state, cycle);
            hmc.cycle(engine, &mut twin, cycle);
            let gap = (&state.x.view() - &twin.x.view()).fold(0f32, |gap, d| gap.max(d.abs()));
            // A move is 0.5 noise levels long, and `f32` resolves 2e-6 of one here.
            assert!(gap < 1e-4, "cycle {number}: {gap}");
        }
        let acceptance = mlwg.statistics(engine).acceptance;
        assert!((0.1..0.9).contains(&acceptance), "both outcomes must occur: {acceptance}");
    }
}
