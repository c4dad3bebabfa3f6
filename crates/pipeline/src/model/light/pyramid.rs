//! How the rates must change, from averages over areas that are just large enough to show the light.

use std::f64::consts::PI;

use mlwg_survey::filters::smooth;
use ndarray::{Array2, ArrayView2, Zip};

/// The side of the finest cells, in pixels.
pub(super) const CELL_SIDE: usize = 4;
/// The width of the Gaussian over which cells are averaged, in cells.
const WIDTH_IN_CELLS: f64 = 1.25;
/// An average has half the say if its light is this many times its noise. The next coarser one has
/// the rest. Following fainter light would keep the noise's peaks, but not its troughs below 0.
const LEAST_SIGNAL: f64 = 4.0;
/// At the finest levels, an average also has half the say if its excess is this many times its
/// noise. Without that, the rates would carry the data's noise into the scene.
const LEAST_EXCESS_BY_LEVEL: [f64; 2] = [2.0, 1.0];
/// Where the data show no light, the scene is left with this many times the noise of their average.
const LEAST_LIGHT: f64 = 0.25;
/// A step aims to change the light by at most this factor.
const LARGEST_RATIO: f64 = 3.0;

/// Weighted sums over each cell.
pub(super) struct Sums {
    pub(super) weight: Array2<f64>,
    /// The light of the scene that the rates act on.
    pub(super) light: Array2<f64>,
    /// The blurred scene less the data.
    pub(super) excess: Array2<f64>,
    /// The variance of that sum, by the noise of the data.
    pub(super) noise: Array2<f64>,
    /// The variance of the pixels.
    pub(super) variance: Array2<f64>,
}

/// What each cell asks for.
pub(super) struct Step {
    /// The logarithm of the scene's light over the data's.
    pub(super) log_ratio: Array2<f64>,
    /// The rate that would balance the pull of the data once the excess is gone.
    pub(super) pull: Array2<f64>,
}

impl Sums {
    /// The finest `skipped` levels have no say. `gain` is the light of one photon, or 0.
    pub(super) fn step(&self, skipped: usize, gain: f64) -> Step {
        self.step_at(0, skipped, gain)
    }

    fn step_at(&self, level: usize, skipped: usize, gain: f64) -> Step {
        let shape = self.weight.dim();
        let all = [&self.weight, &self.light, &self.excess, &self.noise, &self.variance];
        let coarser = (shape != (1, 1)).then(|| {
            let [weight, light, excess, noise, variance] = all.map(|sums| binned(sums.view(), 2));
            let step =
                Self { weight, light, excess, noise, variance }.step_at(level + 1, skipped, gain);
            let [log_ratio, pull] = [step.log_ratio, step.pull].map(|map| enlarged(&map, 2, shape));
            Step { log_ratio, pull }
        });
        let [weight, light, excess, noise, variance] =
            all.map(|sums| smooth(sums.view(), WIDTH_IN_CELLS));
        // A Gaussian average has the noise of a plain one over this many cells along each axis.
        let across = |len: usize| (2.0 * PI.sqrt() * WIDTH_IN_CELLS).min(len as f64);
        let cells = across(shape.0) * across(shape.1);

        let is_top = coarser.is_none();
        let zeros = || Array2::zeros(shape);
        let mut step = coarser.unwrap_or_else(|| Step { log_ratio: zeros(), pull: zeros() });
        if level < skipped && !is_top {
            return step;
        }
        Zip::indexed(&mut step.log_ratio).and(&mut step.pull).for_each(|at, log_ratio, pull| {
            if weight[at] <= 0.0 {
                return;
            }
            // An area without any count is as doubtful as one with a single count.
            let photon = gain * (noise[at] / variance[at]).min(1.0) / cells;
            let std = libm::hypot((noise[at] / cells).sqrt(), photon);
            let (light, mut wanted) = (light[at], light[at] - excess[at]);
            // An empty sky's total is above 0 by chance half of the time, so a total that hardly
            // stands out of its noise is shrunk. This takes one photon from plain counts.
            if is_top && wanted > 0.0 {
                wanted -= std * std / wanted;
            }
            let wanted = wanted.max(LEAST_LIGHT * std);
            let shown = |value: f64, least: f64| 1.0 / (1.0 + (least * std / value).powi(4));
            let of_excess =
                LEAST_EXCESS_BY_LEVEL.get(level).map_or(1.0, |&least| shown(excess[at], least));
            let say = if is_top { 1.0 } else { shown(light.max(wanted), LEAST_SIGNAL) * of_excess };
            let ratio = (light / wanted).clamp(LARGEST_RATIO.recip(), LARGEST_RATIO);
            let own_pull = (light - light / ratio) / variance[at].max(gain * light / ratio);
            if (say + ratio + own_pull).is_finite() {
                *log_ratio += say * (libm::log(ratio) - *log_ratio);
                *pull += say * (own_pull - *pull);
            }
        });
        step
    }
}

/// The sum over each square of this `side`.
pub(super) fn binned(image: ArrayView2<f64>, side: usize) -> Array2<f64> {
    let mut sums = Array2::zeros((image.nrows().div_ceil(side), image.ncols().div_ceil(side)));
    image.indexed_iter().for_each(|((i, j), value)| sums[[i / side, j / side]] += value);
    sums
}

/// An image of `shape`, interpolated between the middles of squares of this `side`.
pub(super) fn enlarged(cells: &Array2<f64>, side: usize, shape: (usize, usize)) -> Array2<f64> {
    let between = |index: usize, len: usize| {
        let place = ((index as f64 + 0.5) / side as f64 - 0.5).clamp(0.0, (len - 1) as f64);
        (place as usize, (place as usize + 1).min(len - 1), place.fract())
    };
    Array2::from_shape_fn(shape, |(i, j)| {
        let (above, below, down) = between(i, cells.nrows());
        let (left, right, across) = between(j, cells.ncols());
        let row = |i: usize| (1.0 - across) * cells[[i, left]] + across * cells[[i, right]];
        (1.0 - down) * row(above) + down * row(below)
    })
}
