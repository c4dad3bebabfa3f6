//! Local Hamiltonian Monte Carlo: MLwG with a leapfrog trajectory in place of the Langevin step.
//!
//! The chain's state is the image and a momentum for each pixel, which a block update refreshes in
//! part. The grid's shift and each trajectory's length are drawn independently of the image, and the
//! tuning is frozen after warm-up. So each block update leaves the posterior invariant.

mod cells;
mod modes;
mod moments;
mod tuning;
mod volume_warmup;
mod warmup;

use mlwg_kernels::Rect;
use mlwg_posterior::engine::{Engine, Layer, State};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use self::cells::Cells;
use self::tuning::Tuning;
use self::volume_warmup::VolumeWarmup;
use self::warmup::Warmup;
use crate::grid::Grid;
use crate::kernel::{Cycle, Kernel, accepts};
use crate::moves::with_particle;
use crate::statistics::{Tally, has_diverged};
use crate::{Sampler, Statistics, StepSize};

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
    /// Present while the tuning may still change.
    warmup: Option<Warmup>,
    /// It takes the place of `warmup` for a volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    volume_warmup: Option<VolumeWarmup>,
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
        let (tuning, warmup, volume_warmup) = match sampler.settings.step_size {
            StepSize::Fixed(size) => (Tuning::fixed(engine, state, size), None, None),
            _ if engine.is_volume() => {
                let (tuning, warmup) = VolumeWarmup::begin(engine, state);
                (tuning, None, Some(warmup))
            }
            adapted => {
                let first = if let StepSize::AdaptFrom(size) = adapted { Some(size) } else { None };
                let (tuning, warmup) = Warmup::begin(engine, state, first);
                (tuning, Some(warmup), None)
            }
        };
        Self {
            side: sampler.side(),
            jitter: true,
            tuning,
            warmup: warmup.filter(|_| sampler.settings.warmup > 0),
            volume_warmup: volume_warmup.filter(|_| sampler.settings.warmup > 0),
            tallies: Cells::new(engine.domain(), Tally::default()),
            divergences: 0,
            pixel_steps: 0,
            outcomes: Vec::new(),
        }
    }

    fn count_outcomes(&mut self) {
        for &Outcome { block, steps, log_ratio, accepted } in &self.outcomes {
            self.tallies.centred_in(block, |tally| tally.count(accepted, log_ratio));
            self.divergences += u64::from(has_diverged(log_ratio));
            self.pixel_steps += (steps * block.area()) as u64;
        }
    }
}

impl Kernel for Hmc {
    fn cycle(&mut self, engine: &Engine, state: &mut State, cycle: Cycle) {
        let grid = Grid::new(engine, self.side);
        let grid = if self.jitter { grid.shifted(&mut cycle.stream()) } else { grid };
        self.outcomes.resize(grid.shape().0 * grid.shape().1, Outcome::default());

        grid.sweep(state, &mut self.outcomes, |number, mut block, outcome| {
            let mut stream = cycle.block_stream(number);
            let stretch = if self.jitter { 0.5 + stream.uniform() } else { 1.0 };
            let trajectory = self.tuning.trajectory(engine, block.rect(), stretch);
            let (rect, steps) = (block.rect(), trajectory.legs * trajectory.steps_per_leg);
            *outcome = with_particle(engine, |particle| {
                let log_ratio = particle.propose(&mut block, trajectory, &mut stream);
                let is_settling = self
                    .volume_warmup
                    .as_ref()
                    .is_some_and(|warmup| warmup.settles(cycle, log_ratio));
                let accepted = is_settling || accepts(log_ratio, &mut stream);
                particle.finish(block, accepted);
                Outcome { block: rect, steps, log_ratio, accepted }
            });
        });

        if let Some(warmup) = &mut self.warmup {
            warmup.learn(engine, state, cycle, &self.outcomes, &mut self.tuning);
        }
        if let Some(warmup) = &mut self.volume_warmup {
            warmup.learn(engine, state, cycle, self.outcomes[0], &mut self.tuning);
        }
        if cycle.number >= cycle.warmup {
            (self.warmup, self.volume_warmup) = (None, None);
        }
        if !cycle.is_warmup() {
            self.count_outcomes();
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

    use super::*;
    use crate::mlwg::Mlwg;
    use crate::{Method, Settings};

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
