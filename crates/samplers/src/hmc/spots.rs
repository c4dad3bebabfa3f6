//! Small regions that need far longer trajectories than the rest, such as the stiff ground around a bright star.
//!
//! Every block that touched one would have to take its steps. So in each cycle it gets a trajectory of its
//! own instead, in a small block that is centred on it. The spots are frozen with the rest of the tuning.

use mlwg_kernels::{Rect, Span};
use ndarray::s;
use serde::{Deserialize, Serialize};

use super::cells::Cells;

/// The side of a spot's block, which fills two vectors with the prior's terms around it.
pub(super) const SPOT_SIDE: usize = 30;
/// A cell is a spot if it needs this many times the steps of the median cell, and at least this many. Fewer
/// would not pay for the likelihood's share of another trajectory. These are tuning choices.
const LEAST_RATIO: f32 = 3.0;
const LEAST_SPOT_STEPS: f32 = 60.0;
/// It is no spot if more than this many of the cells within this many cells of it are as slow. The grid serves a
/// large slow region for less.
const MOST_SLOW_CELLS_NEARBY: usize = 12;
const NEARBY_CELLS: usize = 2;
/// In the blocks of the grid, such a cell counts as this many times the median.
const RATIO_IN_GRID: f32 = 1.5;
/// A spot is small, so it can afford this many times the steps that its cell asks for.
const SPOT_LENGTH_FACTOR: f32 = 1.3;
/// A spot serves the slow pixels this near to its centre.
const SERVED_RADIUS: usize = 7;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Spot {
    /// Its slowest pixel.
    pub(super) centre: (usize, usize),
    /// The mean number of steps that it needs.
    pub(super) length: f32,
}

impl Spot {
    pub(super) fn block(self, domain: Rect) -> Rect {
        let around = |centre: usize| {
            Span::from(centre..centre + SPOT_SIDE).shifted(-(SPOT_SIDE as isize / 2))
        };
        Rect { rows: around(self.centre.0), columns: around(self.centre.1) }.intersect(domain)
    }
}

/// Takes the spots out of `lengths`. `slowest` gives the slowest pixel of a cell.
pub(super) fn take_spots(
    lengths: &mut Cells<f32>,
    slowest: impl Fn(Rect) -> (usize, usize),
) -> Vec<Spot> {
    let mut order = Vec::from_iter(0..lengths.values.len());
    order.sort_by(|&a, &b| lengths.values[b].total_cmp(&lengths.values[a]));
    let median = lengths.values[order[order.len() / 2]];
    let least = (LEAST_RATIO * median).max(LEAST_SPOT_STEPS);
    let mut spots: Vec<Spot> = Vec::new();
    let mut is_served = std::collections::HashSet::new();
    let is_slow = lengths.to_array().mapv(|length| length > least);
    let (down, across) = is_slow.dim();
    let slow_cells_near = |cell: usize| {
        let near =
            |at: usize, len: usize| at.saturating_sub(NEARBY_CELLS)..len.min(at + NEARBY_CELLS + 1);
        let nearby = is_slow.slice(s![near(cell / across, down), near(cell % across, across)]);
        nearby.iter().filter(|&&is_slow| is_slow).count()
    };
    let slow_cells = order.into_iter().take_while(|cell| is_slow[[cell / across, cell % across]]);
    for cell in slow_cells.filter(|&cell| slow_cells_near(cell) <= MOST_SLOW_CELLS_NEARBY) {
        let length = std::mem::replace(&mut lengths.values[cell], RATIO_IN_GRID * median);
        let centre = slowest(lengths.rect(cell));
        if !is_served.contains(&centre) {
            let near = |at: usize| at.saturating_sub(SERVED_RADIUS)..=at + SERVED_RADIUS;
            is_served.extend(near(centre.0).flat_map(|i| near(centre.1).map(move |j| (i, j))));
            spots.push(Spot { centre, length: SPOT_LENGTH_FACTOR * length });
        }
    }
    spots
}
