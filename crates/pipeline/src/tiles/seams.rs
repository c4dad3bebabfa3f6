//! Whether neighbouring tiles agree where they meet.
//!
//! Both tiles estimate the last line of one core and the first of the next. Their means differ by
//! Monte Carlo error, and by the step that a halo too narrow leaves.

use serde::{Deserialize, Serialize};

use super::layout::Layout;
use super::{Area, Goal};
use crate::Warning;

/// A seam fails beyond this step. Two tiles that are each off by 0.1 standard deviations make one of 0.14.
const MOST_STEP: f64 = 0.15;
/// That of a MAP is in noise levels, which at a sharp edge are a fraction of a standard deviation.
const MOST_MAP_STEP: f64 = 0.5;
/// A step at one star is lost in the mean over a long seam, so pieces of this many pixels are judged too.
/// A piece fails from a step of this many standard deviations, far beyond its Monte Carlo error.
const PIECE_LENGTH: usize = 8;
const MOST_PIECE_STEP: f64 = 1.0;
/// An ESS is an estimate, so a failing seam must also exceed this share of its Monte Carlo variance. That
/// allows for an ESS that is overrated by half.
const ERROR_ALLOWANCE: f64 = 0.5;

/// One tile's estimate of one pixel.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "(f64, f64, f32)", into = "(f64, f64, f32)")]
pub(super) struct Estimate {
    pub(super) value: f64,
    /// The posterior standard deviation or, of a MAP, the noise level.
    pub(super) scale: f64,
    /// The Monte Carlo variance of the value, over the square of the scale.
    pub(super) error_variance: f32,
}

impl From<(f64, f64, f32)> for Estimate {
    fn from((value, scale, error_variance): (f64, f64, f32)) -> Self {
        Self { value, scale, error_variance }
    }
}

impl From<Estimate> for (f64, f64, f32) {
    fn from(Estimate { value, scale, error_variance }: Estimate) -> Self {
        (value, scale, error_variance)
    }
}

/// A tile's estimates on the two lines of each side of its core. A side at the frame's edge has none.
/// They run along the side, with the two of each row or column next to each other.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Edges {
    top: Vec<Estimate>,
    bottom: Vec<Estimate>,
    left: Vec<Estimate>,
    right: Vec<Estimate>,
}

impl Edges {
    /// Those of a `core` in a window of this shape, whose pixels `estimate` takes.
    pub(super) fn new(
        Area { rows, columns }: &Area,
        (tall, wide): (usize, usize),
        estimate: impl Fn((usize, usize)) -> Estimate,
    ) -> Self {
        let lines =
            |at: usize, len: usize| if (1..len).contains(&at) { at - 1..at + 1 } else { 0..0 };
        let across = |at: usize| {
            let pixels = columns.clone().flat_map(|j| lines(at, tall).map(move |i| (i, j)));
            pixels.map(&estimate).collect()
        };
        let down = |at: usize| {
            Area { rows: rows.clone(), columns: lines(at, wide) }.pixels().map(&estimate).collect()
        };
        Self {
            top: across(rows.start),
            bottom: across(rows.end),
            left: down(columns.start),
            right: down(columns.end),
        }
    }
}

/// Where two tiles meet, and how far they differ there.
#[derive(Clone, Copy, Debug)]
pub struct Seam {
    /// The row and column of each end. A seam runs along the lower-numbered side of those pixels.
    pub ends: [(usize, usize); 2],
    /// The root mean square step along it.
    pub step: f64,
    /// The largest step over a short piece of it, if pieces are judged.
    pub local_step: Option<f64>,
    /// Whether it or one of its pieces fails the check.
    pub has_failed: bool,
}

/// How far the tiles differ at their seams: in posterior standard deviations, or for a MAP in noise levels.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Seams {
    /// Each seam between two tiles with data.
    #[serde(skip)]
    pub each: Vec<Seam>,
    /// The root mean square step over all seams, beyond Monte Carlo error.
    pub step: f64,
    /// The Monte Carlo error that was taken off.
    pub error: f64,
    /// The largest step of one seam between two tiles.
    pub worst_step: f64,
    /// The row and column of that seam's middle.
    pub worst_place: (usize, usize),
    /// The number of seams that fail the check.
    pub failed: usize,
    /// The largest step over a short piece of a seam.
    pub worst_local_step: f64,
    /// The row and column at which that piece starts.
    pub worst_local_place: (usize, usize),
    /// The number of pieces that fail the check. A MAP has none, since it has no intervals to break.
    pub failed_locally: usize,
}

impl Seams {
    /// `edges` has those of each tile.
    pub(super) fn new(layout: &Layout, edges: &[&Edges], goal: Goal) -> Self {
        let most_step = if goal == Goal::Map { MOST_MAP_STEP } else { MOST_STEP };
        let (mut seams, mut all) = (Self::default(), Squares::default());
        for (tile, own) in edges.iter().enumerate() {
            let Area { rows, columns } = layout.core(tile);
            // Each seam has its first pixel, and its direction.
            let right = edges
                .get(tile + 1)
                .map(|next| (&own.right, &next.left, (rows.start, columns.end), (1, 0)));
            let below = edges
                .get(tile + layout.across())
                .map(|next| (&own.bottom, &next.top, (rows.end, columns.start), (0, 1)));
            for (own, other, first, (down, across)) in right.into_iter().chain(below) {
                let place = |pixels: usize| (first.0 + down * pixels, first.1 + across * pixels);
                let squares = own.iter().zip(other).fold(Squares::default(), Squares::with);
                all = own.iter().zip(other).fold(all, Squares::with);
                let mut seam = Seam {
                    ends: [first, place(own.len() / 2)],
                    step: squares.step(1.0),
                    local_step: (goal == Goal::Posterior).then_some(0.0),
                    has_failed: squares.step(1.0 + ERROR_ALLOWANCE) > most_step,
                };
                seams.failed += usize::from(seam.has_failed);
                if seam.step > seams.worst_step {
                    (seams.worst_step, seams.worst_place) = (seam.step, place(own.len() / 4));
                }
                let pieces = own.chunks(2 * PIECE_LENGTH).zip(other.chunks(2 * PIECE_LENGTH));
                for (index, (own, other)) in pieces.enumerate() {
                    let squares = own.iter().zip(other).fold(Squares::default(), Squares::with);
                    let fails = goal == Goal::Posterior
                        && squares.step(1.0 + ERROR_ALLOWANCE) > MOST_PIECE_STEP;
                    seams.failed_locally += usize::from(fails);
                    seam.has_failed |= fails;
                    seam.local_step = seam.local_step.map(|most| most.max(squares.step(1.0)));
                    if squares.step(1.0) > seams.worst_local_step {
                        (seams.worst_local_step, seams.worst_local_place) =
                            (squares.step(1.0), place(index * PIECE_LENGTH));
                    }
                }
                seams.each.extend((squares.count > 0.0).then_some(seam));
            }
        }
        Self { step: all.step(1.0), error: (all.errors / all.count.max(1.0)).sqrt(), ..seams }
    }

    pub(super) fn warnings(&self, goal: Goal) -> impl Iterator<Item = Warning> {
        let Self { worst_step: step, worst_place: place, failed, .. } = *self;
        let whole = (failed > 0).then_some(Warning::Seams {
            failed,
            step,
            place,
            is_map: goal == Goal::Map,
        });
        let Self {
            worst_local_step: step, worst_local_place: place, failed_locally: count, ..
        } = *self;
        whole.into_iter().chain((count > 0).then_some(Warning::LocalSteps { count, step, place }))
    }
}

/// Sums over pixels that two tiles have estimated, in squares of the scale.
#[derive(Clone, Copy, Default)]
struct Squares {
    differences: f64,
    errors: f64,
    count: f64,
}

impl Squares {
    fn with(self, (a, b): (&Estimate, &Estimate)) -> Self {
        let variance = 0.5 * (a.scale.powi(2) + b.scale.powi(2));
        let difference = (a.value - b.value).powi(2) / variance;
        let error = f64::from(a.error_variance + b.error_variance);
        if !(difference + error).is_finite() {
            return self;
        }
        Self {
            differences: self.differences + difference,
            errors: self.errors + error,
            count: self.count + 1.0,
        }
    }

    /// The step that is left beyond this many times the Monte Carlo variance.
    fn step(self, errors: f64) -> f64 {
        ((self.differences - errors * self.errors).max(0.0) / self.count.max(1.0)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_that_is_off_fails_its_two_seams_and_error_excuses_it() {
        let layout = Layout { shape: (40, 40), side: 20, halo: 4 };
        let seams = |error_variance: f32| {
            let edges = [0.0, 0.0, 0.0, 1.0].into_iter().enumerate().map(|(tile, offset)| {
                let estimate = |(i, j): (usize, usize)| Estimate {
                    value: (i * 3 + j) as f64 + offset,
                    scale: 2.0,
                    error_variance,
                };
                Edges::new(&layout.core(tile), layout.shape, estimate)
            });
            Seams::new(&layout, &Vec::from_iter(&Vec::from_iter(edges)), Goal::Posterior)
        };
        let exact = seams(0.0);
        assert_eq!((exact.failed, exact.worst_step, exact.worst_place), (2, 0.5, (20, 30)));
        assert!((exact.step - 0.5 / 2f64.sqrt()).abs() < 1e-12);
        let failed = exact.each.iter().filter(|seam| seam.has_failed).map(|seam| seam.ends);
        assert_eq!(Vec::from_iter(failed), [[(20, 20), (20, 40)], [(20, 20), (40, 20)]]);
        assert_eq!((exact.each.len(), seams(0.125).failed), (4, 0));
    }

    #[test]
    fn a_step_at_one_star_of_a_long_seam_is_noticed() {
        let layout = Layout { shape: (4000, 2000), side: 2000, halo: 4 };
        let edges = [(0, 0.0), (1, 3.0)].map(|(tile, step)| {
            let estimate = |(_, j): (usize, usize)| Estimate {
                value: if j / 2 == 50 { step } else { 0.0 },
                scale: 1.0,
                error_variance: 0.0,
            };
            Edges::new(&layout.core(tile), layout.shape, estimate)
        });
        let seams = Seams::new(&layout, &edges.each_ref(), Goal::Posterior);
        let warnings = Vec::from_iter(seams.warnings(Goal::Posterior));
        assert_eq!(warnings, [Warning::LocalSteps { count: 1, step: 1.5, place: (2000, 96) }]);
    }
}
