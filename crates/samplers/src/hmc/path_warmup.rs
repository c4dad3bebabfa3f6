//! How local HMC finds its [paths](super::paths) during warm-up.
//!
//! - A pixel's largest step is its cell's gain over the root mean square of its gradient.
//! - A cell's gain follows the energy errors of the blocks that cover it, so a stiff region slows
//!   down by itself.
//! - A cell takes as many of those steps as [its path](super::path_lengths) needs.
//! - The likelihood's modes turn by a phase in each leg, which falls with the gain.
//!
//! The constants and the rates of adaptation are tuning choices. They affect only the efficiency.

use mlwg_kernels::Rect;
use mlwg_posterior::engine::{Engine, State};
use ndarray::{ArrayView2, ArrayViewMut2, Zip};
use serde::{Deserialize, Serialize};

use super::Outcome;
use super::cells::Cells;
use super::modes::Modes;
use super::moments::Moments;
use super::path_lengths::Widths;
use super::paths::Paths;
use super::smooth_modes::SmoothModes;
use super::spots::take_spots;
use super::tuning::Tuning;
use crate::kernel::Cycle;
use crate::moves::Alternation;

/// The size of a block's energy error at which its gains stay. It is small because a rejection repeats a
/// draw, which costs the tails much of their ESS, and because only the steps get cheaper with a larger one.
const TARGET_ENERGY_ERROR: f64 = 0.09;
/// An error counts as at most this many times the target.
const MOST_ERROR_RATIO: f64 = 25.0;
/// The first gain in a block of [`USUAL_AREA`] pixels, with the leapfrog and with the two-stage scheme.
const FIRST_LEAPFROG_GAIN: f64 = 0.12;
const FIRST_TWO_STAGE_GAIN: f64 = 0.2;
const USUAL_AREA: f64 = 900.0;
/// A larger gain would be unstable. Nothing else stops its rise where the paths limit all steps.
const MOST_GAIN: f64 = 1.0;
/// The prior takes the two-stage scheme of McLachlan (1995), whose error is least for small steps in a smooth
/// potential of any form. Under a prior with a kink it gains nothing. The likelihood is nearly a quadratic, and
/// takes that of Blanes, Casas and Sanz-Serna (2014), whose error stays small up to a phase of 1.
const TWO_STAGE_ALTERNATION: Alternation = Alternation { prior: 0.227, data: 0.153 };
/// The share of warm-up in which the scales are learnt. The rest fits the gains to them.
const SCALE_LEARNING_SHARE: f64 = 0.85;
/// The chain settles for this share of warm-up, and for at most this many cycles.
const SETTLING_SHARE: f64 = 0.1;
const MOST_SETTLING_CYCLES: f64 = 4.0;
/// While it settles, a trajectory may gain this much energy for each pixel.
const SETTLING_ERROR_PER_PIXEL: f64 = 0.01;
/// After that, the paths are renewed once in this many cycles, since each time takes two Gram products.
const CYCLES_PER_RENEWAL: u64 = 4;

/// A thin PSF leaves wide modes that no box shows, so all paths are this many times as long.
const THIN_PSF_FACTOR: f32 = 1.6;
/// In a block with slower cells, a pixel may travel this many times its cell's path.
const MOST_OVERSHOOT: f32 = 1.5;
/// A pixel's width before anything is known of it.
const FIRST_WIDTH: f32 = 1.5;
/// The limits of a cell's mean number of steps.
const LEAST_LENGTH: f32 = 3.0;
const MOST_LENGTH: f32 = 2500.0;

/// The angle by which the likelihood's typical mode turns in a leg, for a gain of 1.
const TYPICAL_PHASE: f32 = 2.1;
/// The most that its fastest mode may turn in a leg, with the leapfrog and with the two-stage scheme.
/// From 2 and from 1.3 on it is unstable.
const FASTEST_LEAPFROG_PHASE: f32 = 1.3;
const FASTEST_TWO_STAGE_PHASE: f32 = 1.1;
/// A stiff prior makes the likelihood's modes swing faster than the likelihood alone would. Where the gradient is more
/// than this many times the inverse of the noise, the phase falls in proportion, down to the least share.
const STIFF_GRADIENT: f32 = 4.5;
const LEAST_PHASE_SHARE: f32 = 0.2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct PathWarmup {
    /// Row by row.
    pixels: Vec<Moments>,
    smooth_modes: SmoothModes,
    log_gains: Cells<f64>,
    /// The fourth-power mean of the frequencies of the likelihood's modes. The fastest has 1.
    typical_frequency: f32,
    /// The factor on all paths.
    path_factor: f32,
    /// The longest path that a cell needs, if another move takes care of the smooth shapes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    longest_path: Option<f32>,
}

impl PathWarmup {
    /// The first tuning for blocks of this `side`, from a given `τ` or a guess, and the warm-up that improves it.
    pub(super) fn begin(
        engine: &Engine,
        state: &State,
        side: usize,
        step_size: Option<f64>,
        longest_path: Option<f32>,
    ) -> (Tuning, Self) {
        let (domain, blur) = (engine.domain(), engine.posterior().likelihood().blur());
        let is_smooth = !engine.posterior().prior().kind().has_epsilon();
        let area = domain.intersect(Rect::of_shape((side, side))).area() as f64;
        let gain = match step_size {
            Some(size) => (2.0 * size * engine.stiffness().usual_curvature()).sqrt(),
            // The variance of the energy error is in proportion to the area, and to the gain's fourth power.
            None => {
                let usual = if is_smooth { FIRST_TWO_STAGE_GAIN } else { FIRST_LEAPFROG_GAIN };
                usual * (USUAL_AREA / area).min(1.0).sqrt().sqrt()
            }
        };
        let widened =
            |guess: Moments| Moments { variance: FIRST_WIDTH.powi(2) * guess.variance, ..guess };
        let warmup = Self {
            pixels: Moments::guesses(engine, state).into_iter().map(widened).collect(),
            smooth_modes: SmoothModes::new(engine),
            log_gains: Cells::new(domain, libm::log(gain)),
            typical_frequency: blur.gram_squares().sqrt().sqrt() as f32,
            path_factor: if blur.is_thin() { THIN_PSF_FACTOR } else { 1.0 },
            longest_path,
        };
        let paths = Paths {
            path_lengths: Vec::new(),
            turns: Vec::new(),
            spots: Vec::new(),
            phases: Cells::new(domain, 0.0),
            alternation: if is_smooth { TWO_STAGE_ALTERNATION } else { Alternation::NONE },
        };
        let mut tuning = Tuning { paths: Some(paths), ..Tuning::fixed(engine, state, 1.0) };
        warmup.retune(engine, &mut tuning, true);
        (tuning, warmup)
    }

    /// Whether a block's trajectory is to be accepted whatever the Metropolis test says.
    ///
    /// A chain starts with too little energy. The small error of each pixel then has the same sign, and
    /// their sum would drive the gains far down.
    pub(super) fn settles(cycle: Cycle, block: Rect, log_ratio: f64) -> bool {
        is_settling(cycle) && log_ratio.abs() <= SETTLING_ERROR_PER_PIXEL * block.area() as f64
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
        let judged = |outcome: &&Outcome| !Self::settles(cycle, outcome.block, outcome.log_ratio);
        let rate = 0.4 * libm::pow(1.0 + time / 3.0, -0.7);
        outcomes.iter().filter(judged).for_each(|outcome| self.adapt_gains(outcome, rate));
        if time <= SCALE_LEARNING_SHARE * cycle.warmup as f64 {
            let rate = (2.0 / (time + 10.0)) as f32;
            self.smooth_modes.update(state, &self.pixels, rate);
            Moments::update_all(&mut self.pixels, engine, state, rate);
        }
        let is_due = (cycle.warmup - cycle.number).is_multiple_of(CYCLES_PER_RENEWAL);
        self.retune(engine, tuning, is_due || is_settling(cycle));
    }

    fn retune(&self, engine: &Engine, tuning: &mut Tuning, renews_paths: bool) {
        let Tuning { steps, heights, lengths, paths: Some(paths), .. } = tuning else { return };
        let (shape, widths) =
            (engine.domain().shape(), Widths::new(engine, &self.pixels, &self.smooth_modes));
        let pixels = ArrayView2::from_shape(shape, &self.pixels).expect("one value a pixel");
        let mut steps = ArrayViewMut2::from_shape(shape, steps).expect("one value a pixel");
        let is_two_stage = paths.alternation != Alternation::NONE;
        let fastest = if is_two_stage { FASTEST_TWO_STAGE_PHASE } else { FASTEST_LEAPFROG_PHASE };
        for (cell, &log_gain) in self.log_gains.values.iter().enumerate() {
            let (rect, gain) = (self.log_gains.rect(cell), libm::exp(log_gain) as f32);
            let step_of =
                |step: &mut f32, pixel: &Moments| *step = gain / pixel.squared_gradient.sqrt();
            steps.slice_mut(rect.slice()).zip_mut_with(&pixels.slice(rect.slice()), step_of);
            let path = self.path_factor
                * widths.path_of_cell(rect).min(self.longest_path.unwrap_or(f32::INFINITY));
            lengths.values[cell] = (path / gain).clamp(LEAST_LENGTH, MOST_LENGTH);
            let phase_share = if is_two_stage { phase_share(engine, pixels, rect) } else { 1.0 };
            paths.phases.values[cell] =
                (TYPICAL_PHASE * gain / self.typical_frequency).min(fastest) * phase_share;
        }
        for (height, moments) in heights.iter_mut().flatten().zip(&self.pixels) {
            *height = moments.height();
        }
        if renews_paths {
            let path_lengths = Zip::indexed(&steps).map_collect(|at, step| {
                (MOST_OVERSHOOT * step * lengths.at(at))
                    .min(widths.longest_path(at, self.path_factor))
            });
            paths.turns = Modes::of_steps(engine, &path_lengths).frequencies();
            paths.path_lengths = path_lengths.into_raw_vec_and_offset().0;
        }
        paths.spots = take_spots(lengths, |cell| widths.slowest_pixel(cell));
    }

    /// The root of the error falls in proportion to the gain, and scatters less than the error itself.
    fn adapt_gains(&mut self, &Outcome { block, log_ratio, .. }: &Outcome, rate: f64) {
        let ratio = (log_ratio.abs() / TARGET_ENERGY_ERROR).min(MOST_ERROR_RATIO);
        for index in self.log_gains.touching(block) {
            let cell = self.log_gains.rect(index);
            let share = cell.intersect(block).area() as f64 / cell.area() as f64;
            let log_gain = &mut self.log_gains.values[index];
            *log_gain = (*log_gain + rate * share * (1.0 - ratio.sqrt())).min(libm::log(MOST_GAIN));
        }
    }
}

/// The share of the usual phase that suits the prior's stiffness in a `cell`.
fn phase_share(engine: &Engine, pixels: ArrayView2<Moments>, cell: Rect) -> f32 {
    let gradient =
        pixels.slice(cell.slice()).fold(0.0, |sum, pixel| sum + pixel.squared_gradient.sqrt())
            / cell.area() as f32;
    // A cell with few data must not pass for one with a stiff prior.
    let inverse_noise = engine.stiffness().largest_factors(cell)[0].max(1.0).sqrt() as f32;
    (STIFF_GRADIENT * inverse_noise / gradient).clamp(LEAST_PHASE_SHARE, 1.0)
}

fn is_settling(cycle: Cycle) -> bool {
    cycle.number as f64 <= MOST_SETTLING_CYCLES.min(SETTLING_SHARE * cycle.warmup as f64)
}
