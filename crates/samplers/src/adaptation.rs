//! The paper's diminishing adaptation of a Langevin step size (after Marshall and Roberts, 2012).

use mlwg_kernels::Rect;
use mlwg_posterior::engine::Engine;
use serde::{Deserialize, Serialize};

use crate::kernel::Cycle;
use crate::statistics::Tally;
use crate::{Settings, StepSize};

/// The paper's target. The next two constants are the paper's too.
const TARGET_ACCEPTANCE: f64 = 0.547;
/// The number of past proposals over which acceptance is judged.
const ACCEPTANCE_WINDOW: u32 = 10;
/// The most that one proposal changes the step size, as a share of it.
const LARGEST_CHANGE: f64 = 0.001;
/// The published rule depends on the image's units. Without a given first step size it runs in
/// the units in which that is this large, as it is in the paper.
const PAPER_STEP_SIZE: f64 = 1e-5;

/// The step size of one block, or of MALA's whole image, and what became of its proposals.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Step {
    /// `τ`.
    pub(crate) size: f64,
    pub(crate) tally: Tally,
    schedule: Option<Schedule>,
    /// A bit for each past proposal, set if it was accepted.
    history: u32,
}

/// Proposal `n` changes the step size by at most `unit · n^−decay`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Schedule {
    /// `ρ`.
    decay: f64,
    unit: f64,
}

impl Step {
    /// The first step size for a proposal that moves the pixels `rect`.
    pub(crate) fn new(engine: &Engine, settings: &Settings, rect: Rect) -> Self {
        let schedule = |first: f64, unit: f64| {
            let decay = -libm::log(LARGEST_CHANGE * first / unit)
                / libm::log(settings.warmup.max(2) as f64);
            (first, Some(Schedule { decay, unit }))
        };
        let (size, schedule) = match settings.step_size {
            StepSize::Fixed(size) => (size, None),
            StepSize::AdaptFrom(first) => schedule(first, 1.0),
            StepSize::Auto => {
                let first = guess_step_size(engine, rect);
                schedule(first, first / PAPER_STEP_SIZE)
            }
        };
        Self { size, tally: Tally::default(), schedule, history: 0 }
    }

    /// Adapts to the outcome of a proposal during warm-up, and counts it afterwards.
    pub(crate) fn record(&mut self, cycle: Cycle, accepted: bool, log_ratio: f64) {
        if !cycle.is_warmup() {
            return self.tally.count(accepted, log_ratio);
        }
        self.history = (self.history << 1 | u32::from(accepted)) % (1 << ACCEPTANCE_WINDOW);
        if let Some(Schedule { decay, unit }) = self.schedule
            && cycle.number >= u64::from(ACCEPTANCE_WINDOW)
        {
            let change =
                (LARGEST_CHANGE * self.size).min(unit * libm::pow(cycle.number as f64, -decay));
            let acceptance = f64::from(self.history.count_ones()) / f64::from(ACCEPTANCE_WINDOW);
            self.size += if acceptance >= TARGET_ACCEPTANCE { change } else { -change };
        }
    }
}

/// A first step size for a proposal that moves the pixels `rect`. It falls with the cube root of
/// the dimension, and with the curvature of the stiffer term. The factor 0.6 is a tuning choice.
fn guess_step_size(engine: &Engine, rect: Rect) -> f64 {
    let (likelihood, stiffness) = (engine.posterior().likelihood(), engine.stiffness());
    let [data, prior] = stiffness.largest_factors(rect);
    let of_data = 0.6 * likelihood.precision() * libm::cbrt(likelihood.blur().sharpness()) * data;
    1.0 / (libm::cbrt(rect.area() as f64) * of_data.max(stiffness.of_prior.stiff * prior))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(first: f64, outcomes: impl Fn(u64) -> bool, cycles: u64, warmup: u64) -> Step {
        let schedule = Schedule { decay: -(0.001 * first).ln() / (warmup as f64).ln(), unit: 1.0 };
        let mut step =
            Step { size: first, tally: Tally::default(), schedule: Some(schedule), history: 0 };
        for number in 1..=cycles {
            step.record(Cycle { seed: 0, chain: 0, number, warmup }, outcomes(number), -1.0);
        }
        step
    }

    #[test]
    fn six_in_ten_raise_the_step_and_five_lower_it() {
        let up = run(1e-5, |n| n % 10 < 6, 100, 1000).size;
        let down = run(1e-5, |n| n % 10 < 5, 100, 1000).size;
        assert!((up / 1e-5 - 1.001f64.powi(91)).abs() < 1e-12);
        assert!((down / 1e-5 - 0.999f64.powi(91)).abs() < 1e-12);
    }

    #[test]
    fn the_last_change_is_a_thousandth_of_the_first_step() {
        let size = |cycles| run(1e-5, |_| true, cycles, 1000).size;
        assert!((size(1000) - size(999) - 1e-8).abs() < 1e-15);
    }

    #[test]
    fn after_warm_up_it_only_counts() {
        let step = run(1e-5, |n| n % 4 > 0, 140, 100);
        assert_eq!(step.size, run(1e-5, |n| n % 4 > 0, 100, 100).size);
        assert_eq!((step.tally.proposed, step.tally.accepted), (40, 30));
    }
}
