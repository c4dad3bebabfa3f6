//! Normal scores from sorted keys, without another sort or a quantile function.

use std::hint::select_unpredictable;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::aligned::Aligned;
use super::layout::{Key, KeyParts, Layout};
use super::network::{self, BLOCK_KEYS};
use crate::ranks::normal_score;

/// Writes the normal scores of a fixed, even number of sorted keys to their slots.
#[derive(Debug, Clone)]
pub(super) struct Ranker {
    /// The score of a run of equal draws, by the sum of its first and last position.
    table: Arc<[f64]>,
    /// The low bits of a key that this layout's slots can set.
    slot_mask: u64,
    /// For each position, the first position with the same value.
    run_starts: Vec<u32>,
    /// Keys that hold a distance from the median in place of a draw, then infinities.
    folded: Aligned<Key>,
}

impl Ranker {
    pub(super) fn new(layout: Layout, count: usize) -> Self {
        let ranks = (0..(2 * count).saturating_sub(1)).map(|sum| sum as f64 / 2.0 + 1.0);
        let mut folded = Aligned::new(count.next_multiple_of(BLOCK_KEYS));
        folded.fill(f64::INFINITY);
        Self {
            table: ranks.map(|rank| normal_score(rank, count)).collect(),
            slot_mask: layout.slots().next_power_of_two() as u64 - 1,
            run_starts: vec![0; count],
            folded,
        }
    }

    /// Scores the draws themselves.
    pub(super) fn bulk(&mut self, sorted: &[Key], scores: &mut [f64]) {
        find_runs(&mut self.run_starts, sorted.iter().map(|key| key.draw().to_bits()));
        self.write(sorted.iter().map(|key| key.slot()), scores);
    }

    /// Scores the distances of the draws from their median.
    pub(super) fn folded(&mut self, level: Level, sorted: &[Key], scores: &mut [f64]) {
        let (count, mask) = (sorted.len(), self.slot_mask);
        let median = sorted[count / 2 - 1].draw().midpoint(sorted[count / 2].draw());
        let folded = &mut self.folded[..];
        let used_bits = dispatch!(level, _ => fold(sorted, median, folded));
        if used_bits & mask == 0 {
            // The distances fall and then rise, though the slots in their low bits may not. That
            // is enough, as dropping the slots commutes with every minimum and maximum.
            network::bitonic_merge(level, folded);
            find_runs(&mut self.run_starts, folded.iter().map(|key| key.to_bits() & !mask));
        } else {
            // Draws of very different magnitudes leave a distance no spare bits for its slot.
            let keys = by_distance(sorted, median).zip(folded);
            find_runs(
                &mut self.run_starts,
                keys.map(|(key, to)| {
                    *to = key;
                    distance(key, median)
                }),
            );
        }
        self.write(self.folded[..count].iter().map(|key| (key.to_bits() & mask) as usize), scores);
    }

    /// Gives each slot, taken in sorted order, the score of its run's average rank.
    fn write(
        &self,
        slots: impl DoubleEndedIterator<Item = usize> + ExactSizeIterator,
        scores: &mut [f64],
    ) {
        let table = &self.table[..];
        let (mut following, mut end) = (u32::MAX, 0);
        for (position, (&start, slot)) in self.run_starts.iter().zip(slots).enumerate().rev() {
            end = select_unpredictable(start == following, end, position);
            following = start;
            scores[slot] = table[start as usize + end];
        }
    }
}

/// The bits of a draw's distance from the median, which order as the distances do.
#[inline(always)]
fn distance(key: Key, median: f64) -> u64 {
    (key.draw() - median).abs().to_bits()
}

/// Joins each key's slot to its distance, and returns the bits that any distance sets.
#[inline(always)]
fn fold(sorted: &[Key], median: f64, folded: &mut [Key]) -> u64 {
    let mut used_bits = 0;
    for (to, &key) in folded.iter_mut().zip(sorted) {
        used_bits |= distance(key, median);
        *to = f64::from_bits(distance(key, median) | key.slot() as u64);
    }
    used_bits
}

/// Writes, for each position, the first position of its run of equal values.
fn find_runs(run_starts: &mut [u32], values: impl Iterator<Item = u64>) {
    let (mut previous, mut start) = (0, 0);
    for (position, (to, value)) in run_starts.iter_mut().zip(values).enumerate() {
        start = select_unpredictable(value == previous, start, position as u32);
        (*to, previous) = (start, value);
    }
}

/// Merges the lower and the upper half of `sorted`, outwards from the median.
fn by_distance(sorted: &[Key], median: f64) -> impl Iterator<Item = Key> {
    let (mut below, mut above) = sorted.split_at(sorted.len() / 2);
    std::iter::from_fn(move || match (below.last(), above.first()) {
        (Some(&down), Some(&up)) if distance(up, median) < distance(down, median) => {
            above.split_off_first().copied()
        }
        _ => below.split_off_last().or_else(|| above.split_off_first()).copied(),
    })
}
