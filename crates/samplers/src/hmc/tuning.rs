//! The tuning of local HMC, and the trajectory that it gives a block. The constants are choices.

use mlwg_kernels::Rect;
use mlwg_posterior::engine::{Engine, State};
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::cells::Cells;
use super::paths::Paths;
use super::spots::Spot;
use crate::moves::{Alternation, Trajectory};

/// The mean number of steps when nothing is adapted.
const UNTUNED_LENGTH: f32 = 32.0;
/// The likelihood is evaluated about this often in a trajectory, or more.
const LEAST_LEGS: f64 = 3.0;
/// A volume's steps are bounded by the energy errors of a million voxels, and not by their stability. So a pair of
/// them is the two-stage scheme of Blanes, Casas and Sanz-Serna (2014), which has far less of that error.
const VOLUME_ALTERNATION: Alternation = Alternation { prior: 0.19, data: 0.19 };

/// What warm-up finds. Steps are in the engine's units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Tuning {
    /// Each pixel's leapfrog step, row by row.
    pub(super) steps: Vec<f32>,
    /// The height at which it has that size, if the scene is positive.
    #[serde(default)]
    pub(super) heights: Option<Vec<f32>>,
    /// The mean number of steps that each cell needs.
    pub(super) lengths: Cells<f32>,
    /// The steps that each cell lets pass between two evaluations of the likelihood.
    pub(super) steps_per_leg: Cells<f32>,
    /// Under a tuning by paths, `steps` are only the largest that each pixel takes, and `steps_per_leg` is not used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) paths: Option<Paths>,
}

impl Tuning {
    /// The same step `sqrt(2τ)` for every pixel, where it is in `state`.
    pub(super) fn fixed(engine: &Engine, state: &State, step_size: f64) -> Self {
        let step = ((2.0 * step_size).sqrt() / engine.unit()) as f32;
        Self {
            steps: vec![step; engine.domain().area()],
            heights: (engine.posterior().is_positive())
                .then(|| state.x.view().iter().map(|&x| libm::hypotf(x, step)).collect()),
            lengths: Cells::new(engine.domain(), UNTUNED_LENGTH),
            steps_per_leg: Cells::new(engine.domain(), 1.0),
            paths: None,
        }
    }

    /// The `τ` of the steps' geometric mean, in the posterior's units.
    pub(super) fn step_size(&self, engine: &Engine) -> f64 {
        let mean_log = self.steps.iter().map(|&step| f64::from(libm::logf(step))).sum::<f64>()
            / self.steps.len() as f64;
        0.5 * (libm::exp(mean_log) * engine.unit()).powi(2)
    }

    /// The mean number of steps that the slowest cell of `block` needs.
    pub(super) fn length(&self, block: Rect) -> f32 {
        self.lengths.under(block).fold(1.0, f32::max)
    }

    pub(super) fn spots(&self) -> &[Spot] {
        self.paths.as_ref().map_or(&[], |paths| &paths.spots)
    }

    /// A trajectory for `block` of about `stretch` times this mean `length`.
    pub(super) fn trajectory(
        &self,
        engine: &Engine,
        block: Rect,
        (length, stretch): (f32, f64),
    ) -> Trajectory<'_> {
        let map = |values| {
            ArrayView2::from_shape(engine.domain().shape(), values).expect("one value a pixel")
        };
        let (steps, heights) = (map(self.steps.as_slice()), self.heights.as_deref().map(map));
        if let Some(paths) = &self.paths {
            return paths.trajectory(engine, block, (length, stretch as f32), (steps, heights));
        }
        let length = f64::from(length);
        let steps_per_leg = f64::from(self.steps_per_leg.under(block).fold(f32::MAX, f32::min))
            .min(length / LEAST_LEGS)
            .max(1.0)
            .floor();
        let (alternation, group) =
            if engine.is_volume() { (VOLUME_ALTERNATION, 2) } else { (Alternation::NONE, 1) };
        Trajectory {
            steps,
            limits: None,
            heights,
            legs: group
                * (stretch * length / steps_per_leg / group as f64).round().max(1.0) as usize,
            alternation,
            steps_per_leg: steps_per_leg as usize,
        }
    }
}
