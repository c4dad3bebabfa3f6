//! How local HMC tunes itself on a volume, whose voxels are all one block.
//!
//! One trajectory moves them all, so they share one budget for its energy error. A mode that turns by the
//! angle `φ` in a step adds a multiple of `φ⁴` to the variance of that error.
//!
//! - A voxel's step is in proportion to its standard deviation, so that all cross theirs together. It is
//!   larger where the voxel drifts with [smooth modes](super::smooth_modes).
//! - The steps are scaled so that the sum of `φ⁴` over the voxels is the fourth power of the gain.
//! - A leg is so long that the same holds for the likelihood's modes, unless the fastest would be unstable.
//! - The gain follows the acceptance.
//!
//! The constants are tuning choices. They affect only the efficiency.

use mlwg_kernels::{Stream, Tile};
use mlwg_posterior::engine::{Engine, State};
use ndarray::{Array2, Array3, Axis, Slice, Zip};
use serde::{Deserialize, Serialize};

use super::Outcome;
use super::modes::Modes;
use super::moments::Moments;
use super::smooth_modes::{BIN, SmoothModes};
use super::tuning::Tuning;
use crate::kernel::Cycle;

const TARGET_ACCEPTANCE: f64 = 0.88;
const FIRST_GAIN: f64 = 2.4;
/// Below this gain the legs shrink with it, even where the fastest mode bounds them.
const LEAST_STABLE_GAIN: f32 = 1.4;
/// The share of warm-up in which the scales are learnt. The rest fits the gain to them.
const SCALE_LEARNING_SHARE: f64 = 0.7;
/// The share of warm-up in which the chain settles, and the most cycles that this takes.
const SETTLING_SHARE: f64 = 0.3;
const MOST_SETTLING_CYCLES: f64 = 15.0;
/// While it settles, a trajectory may gain this much energy for each voxel.
const SETTLING_ERROR_PER_VOXEL: f64 = 2e-3;

/// A trajectory's mean length, in standard deviations of a voxel.
const LENGTH_IN_STDS: f32 = 1.8;
const MOST_LENGTH: f32 = 1000.0;
/// A voxel's standard deviation counts as at most this many times the one with all others held fixed.
const MOST_WIDTH_RATIO: f32 = 5.0;
/// A voxel's width ratio is raised to this many times that of the smooth modes around it, up to the limit.
const SMOOTH_WIDTH_FACTOR: f32 = 1.3;
const MOST_SMOOTH_WIDTH_RATIO: f32 = 9.0;
/// That raises its standard deviation to at most this many times the noise nearby. More would shorten the legs.
const MOST_SMOOTH_STD_IN_NOISE_LEVELS: f32 = 10.0;
/// The most that a voxel may turn in a step at a gain of 1, in radians. Only a small volume reaches it.
const MOST_STEP_PHASE: f32 = 0.2;
/// The likelihood's modes turn by this share of the voxels' angles, so that the two errors add up to one budget.
const LEG_SHARE: f32 = 0.7;
/// The most that the likelihood's fastest mode may turn in a leg. From 1.3 on it is unstable.
const FASTEST_PHASE: f32 = 1.0;
const MOST_STEPS_PER_LEG: f32 = 8.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct VolumeWarmup {
    /// Plane by plane and row by row.
    voxels: Vec<Moments>,
    log_gain: f64,
    smooth_modes: SmoothModes,
}

impl VolumeWarmup {
    /// The first tuning, and the warm-up that improves it.
    pub(super) fn begin(engine: &Engine, state: &State) -> (Tuning, Self) {
        let warmup = Self {
            voxels: Moments::guesses(engine, state),
            log_gain: libm::log(FIRST_GAIN),
            smooth_modes: SmoothModes::new(engine),
        };
        let mut tuning = Tuning::fixed(engine, state, 1.0);
        warmup.retune(engine, &mut tuning);
        (tuning, warmup)
    }

    /// Whether a trajectory is to be accepted whatever the Metropolis test says.
    ///
    /// A chain starts with too little energy. The small error of each voxel then has the same sign, and
    /// their sum would reject every trajectory of a useful step.
    pub(super) fn settles(&self, cycle: Cycle, log_ratio: f64) -> bool {
        cycle.number as f64 <= MOST_SETTLING_CYCLES.min(SETTLING_SHARE * cycle.warmup as f64)
            && log_ratio.abs() <= SETTLING_ERROR_PER_VOXEL * self.voxels.len() as f64
    }

    /// Learns from the cycle just done.
    pub(super) fn learn(
        &mut self,
        engine: &Engine,
        state: &State,
        cycle: Cycle,
        outcome: Outcome,
        tuning: &mut Tuning,
    ) {
        let time = cycle.number as f64;
        if !self.settles(cycle, outcome.log_ratio) {
            self.log_gain +=
                libm::pow(1.0 + time, -0.5) * (outcome.probability() - TARGET_ACCEPTANCE);
        }
        if outcome.accepted && time <= SCALE_LEARNING_SHARE * cycle.warmup as f64 {
            let rate = (2.0 / (time + 6.0)) as f32;
            self.smooth_modes.update(state, &self.voxels, rate);
            Moments::update_all(&mut self.voxels, engine, state, rate);
        }
        self.retune(engine, tuning);
    }

    fn retune(&self, engine: &Engine, tuning: &mut Tuning) {
        let gain = libm::exp(self.log_gain) as f32;
        let (mut stds, mut width_ratios) = self.spreads(engine);
        for ((height, moments), std) in
            tuning.heights.iter_mut().flatten().zip(&self.voxels).zip(&stds)
        {
            *height = libm::hypotf(moments.mean, *std);
        }
        widen(engine, &self.smooth_modes, &mut stds, &mut width_ratios);
        let fourth_powers = width_ratios.fold(0.0, |sum, &ratio| sum + f64::from(ratio.powi(4)));
        let largest = MOST_STEP_PHASE / width_ratios.fold(1.0, |most, ratio| ratio.max(most));
        let step = gain * (fourth_powers.sqrt().sqrt().recip() as f32).min(largest);
        let fastest = Modes::of_steps(engine, &stds).fastest(engine.domain());
        let leg = (LEG_SHARE * gain / typical_frequency(engine, &stds))
            .min(FASTEST_PHASE * (gain / LEAST_STABLE_GAIN).min(1.0) / fastest)
            .min(MOST_STEPS_PER_LEG * step);
        let steps_per_leg = (leg / step).ceil().max(1.0);
        let step = leg / steps_per_leg;
        tuning.steps.iter_mut().zip(&stds).for_each(|(own, std)| *own = step * std);
        tuning.lengths.values.fill((LENGTH_IN_STDS / step).min(MOST_LENGTH));
        tuning.steps_per_leg.values.fill(steps_per_leg);
    }

    /// Each voxel's standard deviation, and that over the one with all others held fixed.
    ///
    /// Among a million voxels some are far off by chance. So the moments are averaged with their
    /// neighbours', as multiples of what the stiffness leads one to expect.
    fn spreads(&self, engine: &Engine) -> (Array2<f32>, Array2<f32>) {
        let (tall, unit) = (engine.domain().shape(), engine.unit());
        let expected = Array2::from_shape_fn(tall, |at| {
            (engine.stiffness().curvature(at) * unit * unit) as f32
        });
        let shape = engine.posterior().prior().volume_shape().expect("the posterior is a volume's");
        let averaged = |ratio: fn(&Moments, f32) -> f32| {
            let ratios = self
                .voxels
                .iter()
                .zip(&expected)
                .map(|(moments, &expected)| ratio(moments, expected));
            let ratios =
                Array3::from_shape_vec(shape, ratios.collect()).expect("one value a voxel");
            local_mean(ratios).into_shape_with_order(tall).expect("the same voxels")
        };
        let mut stds = averaged(|moments, expected| moments.variance * expected);
        let mut width_ratios = averaged(|moments, expected| moments.squared_gradient / expected);
        Zip::from(&mut stds).and(&mut width_ratios).and(&expected).for_each(
            |std, ratio, expected| {
                let gradient = (*ratio * expected).sqrt();
                *ratio = (*std * *ratio).sqrt().clamp(1.0, MOST_WIDTH_RATIO);
                *std = *ratio / gradient;
            },
        );
        (stds, width_ratios)
    }
}

/// Raises the standard deviations and width ratios of the voxels that drift with wide smooth modes.
fn widen(engine: &Engine, modes: &SmoothModes, stds: &mut Array2<f32>, ratios: &mut Array2<f32>) {
    let [_, rows, _] =
        engine.posterior().prior().volume_shape().expect("the posterior is a volume's");
    let widths = modes.widths();
    let smooth_widths = |(line, column): (usize, usize)| {
        widths[[line / rows / BIN[0], line % rows / BIN[1], column / BIN[2]]]
    };
    Zip::indexed(stds).and(ratios).for_each(|at, std, ratio| {
        let noise = (engine.stiffness().factors(at)[0] as f32).sqrt().recip();
        let wanted = (SMOOTH_WIDTH_FACTOR * smooth_widths(at)).min(MOST_SMOOTH_WIDTH_RATIO);
        let factor = (wanted / *ratio).min(MOST_SMOOTH_STD_IN_NOISE_LEVELS * noise / *std).max(1.0);
        (*std, *ratio) = (factor * *std, factor * *ratio);
    });
}

/// The fourth root of the sum of the fourth powers of the likelihood's frequencies, if the steps were
/// `stds`. That sum is the trace of `(S·G·S)²`, which one random vector estimates.
fn typical_frequency(engine: &Engine, stds: &Array2<f32>) -> f32 {
    let probe = Stream::new([0; 4]).normals(engine.level(), stds.dim()) * stds;
    let mut product = Tile::zeros(engine.domain());
    engine.apply_gram(&Tile::from_view(probe.view()), &mut product);
    let trace = Zip::from(product.view())
        .and(stds)
        .fold(0.0, |sum, value, std| sum + f64::from(value * std).powi(2));
    trace.sqrt().sqrt() as f32
}

/// The mean over the 3 × 3 × 3 voxels around each. At an end the voxel stands in for its neighbour.
fn local_mean(mut values: Array3<f32>) -> Array3<f32> {
    for axis in [0, 1, 2].map(Axis) {
        let (but_first, but_last) = (Slice::from(1..), Slice::from(..-1));
        let steps =
            (&values.slice_axis(axis, but_first) - &values.slice_axis(axis, but_last)) / 3.0;
        values.slice_axis_mut(axis, but_last).scaled_add(1.0, &steps);
        values.slice_axis_mut(axis, but_first).scaled_add(-1.0, &steps);
    }
    values
}
