//! Normal scores from sorted keys, without another sort or a quantile function.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::layout::Key;
use crate::ranks::normal_score;

/// Writes the normal scores of a fixed, even number of sorted keys to their slots.
#[derive(Debug, Clone)]
pub(super) struct Ranker {
    /// The score of a run of equal draws, by the sum of its first and last position.
    table: Arc<[f64]>,
    /// For each position, the first position with the same value.
    run_starts: Vec<u32>,
    distances: Vec<f64>,
    folded: Vec<Key>,
}

impl Ranker {
    pub(super) fn new(count: usize) -> Self {
        let ranks = (0..(2 * count).saturating_sub(1)).map(|sum| sum as f64 / 2.0 + 1.0);
        Self {
            table: ranks.map(|rank| normal_score(rank, count)).collect(),
            run_starts: vec![0; count],
            distances: vec![0.0; count],
            folded: vec![Key::default(); count],
        }
    }

    /// Scores the draws themselves.
    pub(super) fn bulk(&mut self, sorted: &[Key], scores: &mut [f64]) {
        let draws = sorted.iter().map(|key| key.draw());
        score(&self.table, &mut self.run_starts, draws, sorted, scores);
    }

    /// Scores the distances of the draws from their median.
    pub(super) fn folded(&mut self, sorted: &[Key], scores: &mut [f64]) {
        self.fold(sorted);
        let distances = self.distances.iter().copied();
        score(&self.table, &mut self.run_starts, distances, &self.folded, scores);
    }

    /// Orders the keys by their distance from the median, by merging those below it with those
    /// above. Each step waits for the last, so one merge runs outwards while another runs inwards.
    fn fold(&mut self, sorted: &[Key]) {
        let (count, middle) = (sorted.len(), sorted.len() / 2);
        let median = sorted[middle - 1].draw().midpoint(sorted[middle].draw());
        let (distances, folded) = (&mut self.distances[..count], &mut self.folded[..count]);
        let (mut near_below, mut near_above) = (middle - 1, middle);
        let (mut far_below, mut far_above) = (0, count - 1);
        for step in 0..middle {
            let (below, above) = (sorted[near_below], sorted[near_above]);
            let (down, up) = (median - below.draw(), above.draw() - median);
            let take_below = down <= up;
            distances[step] = if down < up { down } else { up };
            folded[step] = sorted[select_unpredictable(take_below, near_below, near_above)];
            near_below = near_below.wrapping_sub(usize::from(take_below));
            near_above += usize::from(!take_below);

            let (below, above) = (sorted[far_below], sorted[far_above]);
            let (down, up) = (median - below.draw(), above.draw() - median);
            let take_below = down > up;
            let place = count - 1 - step;
            distances[place] = if down > up { down } else { up };
            folded[place] = sorted[select_unpredictable(take_below, far_below, far_above)];
            far_below += usize::from(take_below);
            far_above -= usize::from(!take_below);
        }
    }
}

/// Gives each key the score of its value's average rank. The values ascend, and are not −0.
fn score(
    table: &[f64],
    run_starts: &mut [u32],
    values: impl Iterator<Item = f64>,
    keys: &[Key],
    scores: &mut [f64],
) {
    let (mut previous, mut start) = (f64::NAN.to_bits(), 0);
    for (position, (to, value)) in run_starts.iter_mut().zip(values).enumerate() {
        start = select_unpredictable(value.to_bits() == previous, start, position as u32);
        (*to, previous) = (start, value.to_bits());
    }
    let (mut following, mut end) = (u32::MAX, 0);
    for (position, (&start, key)) in run_starts.iter().zip(keys).enumerate().rev() {
        end = select_unpredictable(start == following, end, position);
        following = start;
        scores[key.slot()] = table[start as usize + end];
    }
}
