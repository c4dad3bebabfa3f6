//! Trajectories that are tuned by how far each pixel is to travel.
//!
//! A pixel's *path* is the sum of its steps. A block takes as many steps and legs as its most demanding
//! pixels need, and the others cover their paths in smaller steps. So a slow region does not make the
//! likelihood's modes swing further in the rest of its block, which would cost more legs.

use mlwg_kernels::Rect;
use mlwg_posterior::engine::Engine;
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::cells::Cells;
use super::spots::Spot;
use crate::moves::{Alternation, StepLimits, Trajectory};

const LEAST_LEGS: f32 = 2.0;
const MOST_LEGS: f32 = 400.0;
/// A count of legs or steps may fall short of what is needed by this much before it is raised by one. The
/// trajectory is then shortened to match.
const ROUNDING_SLACK: f32 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Paths {
    /// The longest mean path of each pixel, in the engine's units and row by row.
    pub(super) path_lengths: Vec<f32>,
    /// The angle by which the likelihood's fastest mode at each pixel turns while the pixels travel their paths.
    pub(super) turns: Vec<f32>,
    /// The angle by which it may turn in one leg.
    pub(super) phases: Cells<f32>,
    pub(super) spots: Vec<Spot>,
    pub(super) alternation: Alternation,
}

impl Paths {
    /// A trajectory of `stretch` times the mean length for `block`, whose slowest cell needs `length` of the
    /// largest `steps`.
    pub(super) fn trajectory<'a>(
        &'a self,
        engine: &Engine,
        block: Rect,
        (length, stretch): (f32, f32),
        (steps, heights): (ArrayView2<'a, f32>, Option<ArrayView2<'a, f32>>),
    ) -> Trajectory<'a> {
        let [path_lengths, turns] = [&self.path_lengths, &self.turns].map(|values| {
            ArrayView2::from_shape(engine.domain().shape(), values).expect("one value a pixel")
        });
        let turn = largest(turns.slice(block.slice()));
        let phase = self.phases.under(block).fold(f32::MAX, f32::min);
        let mean_legs = (turn / phase).clamp(LEAST_LEGS, MOST_LEGS);
        let group = if self.alternation != Alternation::NONE { 2.0 } else { 1.0 };
        let legs = group * rounded(stretch * mean_legs / group);
        let stretch = stretch.min(legs / mean_legs);
        let steps_per_leg = rounded(stretch * length / legs);
        let count = legs * steps_per_leg;
        Trajectory {
            steps,
            limits: Some(StepLimits {
                step_share: (stretch * length / count).min(1.0),
                paths: path_lengths,
                path_share: stretch / count,
            }),
            heights,
            legs: legs as usize,
            steps_per_leg: steps_per_leg as usize,
            alternation: self.alternation,
        }
    }
}

fn rounded(count: f32) -> f32 {
    (count - ROUNDING_SLACK).ceil().max(1.0)
}

/// The values are not negative, so their bits have the same order, and integers vectorise.
fn largest(values: ArrayView2<f32>) -> f32 {
    let of_row = |row: &[f32]| row.iter().map(|value| value.to_bits() as i32).fold(0, i32::max);
    f32::from_bits(mlwg_kernels::tile::rows_of(values).map(of_row).fold(0, i32::max) as u32)
}
