//! How local HMC tunes itself under [`HmcTuning::Earlier`](crate::settings::HmcTuning::Earlier).
//!
//! - A pixel's step is its cell's gain over the root mean square of its gradient.
//! - A cell's gain follows the acceptance of the blocks that cover it, so a stiff region slows
//!   down by itself.
//! - A cell's trajectory length is a multiple of the steps in which its widest pixels cross one
//!   standard deviation.
//! - A cell's leg, the steps between two evaluations of the likelihood, is a multiple of the
//!   period of the likelihood's modes.
//!
//! The constants and the rates of adaptation are tuning choices. They affect only the efficiency.

use mlwg_posterior::engine::{Engine, State};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Outcome;
use super::cells::{CELL_SIDE, Cells};
use super::modes::Modes;
use super::moments::Moments;
use super::tuning::Tuning;
use crate::kernel::Cycle;

/// It is high because a rejection reverses the momentum that the next trajectory would carry on.
const TARGET_ACCEPTANCE: f64 = 0.87;
const FIRST_GAIN: f64 = 0.12;
/// The share of warm-up in which the scales are learnt. The rest fits the gains to them.
const SCALE_LEARNING_SHARE: f64 = 0.85;

/// A trajectory's mean length, in standard deviations of the widest pixels.
const LENGTH_IN_STDS: f32 = 1.8;
/// Where the stiffness is uneven, a lone pixel such as a star's may be far wider than its cell. The
/// steps that it needs count this many times, once `CHANCE_WIDEST_STEPS` are taken off.
const LONE_PIXEL_FACTOR: f32 = 1.2;
/// The widest pixel of any cell seems to need about this many steps, by chance alone.
const CHANCE_WIDEST_STEPS: f32 = 3.0;
/// A trajectory's mean number of steps at first, and its limits.
const FIRST_LENGTH: f32 = 16.0;
const LEAST_LENGTH: f32 = 3.0;
const MOST_LENGTH: f32 = 400.0;

/// The angle by which the likelihood's typical mode turns in a leg, for a gain of 1. It leaves
/// the gain out, so that a smaller gain shortens both the steps and the legs.
const TYPICAL_PHASE: f32 = 2.5;
/// The most that the fastest mode may turn in a leg, in radians. From 2 on it is unstable.
const FASTEST_PHASE: f32 = 1.3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct EarlierWarmup {
    /// Row by row.
    pixels: Vec<Moments>,
    log_gains: Cells<f64>,
    /// The fourth-power mean of the frequencies of the likelihood's modes. The fastest has 1.
    typical_frequency: f32,
}

impl EarlierWarmup {
    /// The first tuning, from a given `τ` or a guess, and the warm-up that improves it.
    pub(super) fn begin(engine: &Engine, state: &State, step_size: Option<f64>) -> (Tuning, Self) {
        let curvature = engine.stiffness().usual_curvature();
        let step_size = step_size.unwrap_or(0.5 * FIRST_GAIN * FIRST_GAIN / curvature);
        let warmup = Self {
            pixels: Moments::guesses(engine, state),
            typical_frequency: engine.posterior().likelihood().blur().gram_squares().sqrt().sqrt()
                as f32,
            log_gains: Cells::new(engine.domain(), 0.5 * libm::log(2.0 * step_size * curvature)),
        };
        let mut tuning = Tuning::fixed(engine, state, step_size);
        for (step, at) in tuning.steps.iter_mut().zip(ndarray::indices(engine.domain().shape())) {
            *step *= (curvature / engine.stiffness().curvature(at)).sqrt() as f32;
        }
        tuning.lengths.values.fill(FIRST_LENGTH);
        warmup.set_heights(&mut tuning);
        (tuning, warmup)
    }

    /// Learns from the cycle just done.
    pub(super) fn learn(
        &mut self,
        engine: &Engine,
        state: &State,
        cycle: Cycle,
        outcomes: &[Outcome],
        tuning: &mut Tuning,
    ) {
        let time = cycle.number as f64;
        self.adapt_gains(outcomes, 1.3 * libm::pow(1.0 + time / 3.0, -0.7));
        if time <= SCALE_LEARNING_SHARE * cycle.warmup as f64 {
            Moments::update_all(&mut self.pixels, engine, state, (2.0 / (time + 10.0)) as f32);
        }
        self.retune(engine, tuning);
        self.set_heights(tuning);
    }

    fn set_heights(&self, tuning: &mut Tuning) {
        for (height, moments) in tuning.heights.iter_mut().flatten().zip(&self.pixels) {
            *height = moments.height();
        }
    }

    fn adapt_gains(&mut self, outcomes: &[Outcome], rate: f64) {
        for outcome in outcomes {
            let (block, probability) = (outcome.block, outcome.probability());
            for index in self.log_gains.touching(block) {
                let cell = self.log_gains.rect(index);
                let share = cell.intersect(block).area() as f64 / cell.area() as f64;
                self.log_gains.values[index] += rate * share * (probability - TARGET_ACCEPTANCE);
            }
        }
    }

    /// Sets the tuning from what is known so far, one row of cells at a time.
    fn retune(&self, engine: &Engine, tuning: &mut Tuning) {
        let (width, cells) = (engine.domain().columns.len(), self.log_gains.columns());
        let uneven = (!engine.stiffness().is_uniform()).then(|| Modes::new(engine, &self.pixels));
        let pixels = (
            self.pixels.par_chunks(CELL_SIDE * width),
            tuning.steps.par_chunks_mut(CELL_SIDE * width),
        );
        let of_cells = (
            self.log_gains.values.par_chunks(cells),
            tuning.lengths.values.par_chunks_mut(cells),
            tuning.steps_per_leg.values.par_chunks_mut(cells),
        );
        pixels.into_par_iter().zip(of_cells).enumerate().for_each(
            |(row, ((moments, steps), (log_gains, lengths, steps_per_leg)))| {
                for cell in 0..cells {
                    let columns = cell * CELL_SIDE..width.min((cell + 1) * CELL_SIDE);
                    let rows = moments.chunks(width).zip(steps.chunks_mut(width));
                    let rows = rows.map(|(moments, steps)| {
                        (&moments[columns.clone()], &mut steps[columns.clone()])
                    });
                    let gain = libm::exp(log_gains[cell]) as f32;
                    let Spread { crossing, widest, scale } = set_steps(gain, rows);
                    let (crossing, frequency) = match &uneven {
                        None => (crossing, scale),
                        Some(modes) => (
                            crossing.max(LONE_PIXEL_FACTOR * (widest - CHANCE_WIDEST_STEPS)),
                            modes.fastest(self.log_gains.rect(row * cells + cell)),
                        ),
                    };
                    let leg = (TYPICAL_PHASE / self.typical_frequency).min(FASTEST_PHASE / gain);
                    lengths[cell] =
                        (LENGTH_IN_STDS * (crossing / gain)).clamp(LEAST_LENGTH, MOST_LENGTH);
                    steps_per_leg[cell] = (leg / frequency).min(f32::MAX);
                }
            },
        );
    }
}

/// How a cell's pixels move at a gain of 1. The means are of fourth powers, so that the largest values
/// count most.
struct Spread {
    /// The mean of the steps in which a pixel crosses one standard deviation.
    crossing: f32,
    /// The most steps that any pixel needs for that.
    widest: f32,
    /// The mean step.
    scale: f32,
}

/// Sets the steps in the rows of a cell.
fn set_steps<'a>(gain: f32, rows: impl Iterator<Item = (&'a [Moments], &'a mut [f32])>) -> Spread {
    // Summed down each column.
    let (mut crossings, mut scales, mut count) = ([0.0f32; CELL_SIDE], [0.0f32; CELL_SIDE], 0);
    let mut widest = 0f32;
    for (moments, steps) in rows {
        let sums = crossings.iter_mut().zip(&mut scales);
        for ((moments, step), (crossing, scale)) in moments.iter().zip(steps).zip(sums) {
            *step = gain / moments.squared_gradient.sqrt();
            *crossing += (moments.variance * moments.squared_gradient).powi(2);
            *scale += moments.squared_gradient.powi(-2);
            widest = widest.max(moments.variance * moments.squared_gradient);
        }
        count += moments.len();
    }
    let [crossing, scale] =
        [crossings, scales].map(|sums| (sums.iter().sum::<f32>() / count as f32).sqrt().sqrt());
    Spread { crossing, widest: widest.sqrt(), scale }
}
