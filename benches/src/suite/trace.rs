//! What a sampler leaves of one run against the clock.

use anyhow::Result;
use mlwg_problems::{Reference, ResolvedPosterior, Score};
use ndarray::{ArrayD, Axis, Slice};

/// A trace keeps about this many values, within the limits of its draws.
const MOST_VALUES: usize = 1 << 25;
const DRAW_LIMITS: [usize; 2] = [2048, 1 << 16];

/// Evenly spaced draws of one chain after its warm-up.
pub(super) struct Trace {
    /// Each is cropped.
    pub(super) draws: ArrayD<f32>,
    /// The seconds and the evaluations of the gradient from the end of the warm-up to each draw.
    pub(super) costs: Vec<(f64, f64)>,
    pub(super) warmup_seconds: f64,
}

impl Trace {
    /// At this many draws, every second one is dropped. It is an even number.
    pub(super) fn most_draws(posterior: &ResolvedPosterior) -> usize {
        let pixels: usize = posterior.frame().iter().map(ExactSizeIterator::len).product();
        (MOST_VALUES / pixels).clamp(DRAW_LIMITS[0], DRAW_LIMITS[1]).next_multiple_of(2)
    }

    /// The score of its first `count` draws.
    pub(super) fn score(
        &self,
        count: usize,
        reference: &Reference,
        posterior: &ResolvedPosterior,
    ) -> Result<Score> {
        let draws = self.draws.slice_axis(Axis(0), Slice::from(..count)).insert_axis(Axis(0));
        Ok(reference.score(draws, posterior)?)
    }
}
