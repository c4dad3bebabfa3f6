//! The one sort that serves every quantile and rank.
//!
//! It is a bucket sort with one bucket per draw, all of equal width, which leaves each key within a
//! few places of its own. Branch-free passes over neighbouring pairs then finish all buckets at once.

use fearless_simd::{Level, dispatch};

use super::aligned::Aligned;
use super::layout::{Key, KeyParts, Layout};
use super::network::{self, BLOCK_KEYS, MAX_RUN};

/// The buckets cover this many standard deviations on each side. The outermost take the rest,
/// which is 0.3% of normal draws. The choice affects only the speed.
const BUCKET_RANGE_STDS: f64 = 3.0;

#[derive(Debug, Clone)]
pub(super) struct Sorter {
    slots: Vec<u32>,
    bucket_of_draw: Vec<u32>,
    /// For each bucket, first the number of its keys and then where the next one goes.
    cursors: Vec<u32>,
    /// Room for the start and end of every bucket that the passes cannot finish.
    crowded: Vec<[u32; 2]>,
    /// The keys, then infinities.
    keys: Aligned<Key>,
}

impl Sorter {
    pub(super) fn new(layout: Layout) -> Self {
        let count = layout.chains * layout.draws;
        let mut keys = Aligned::new(count.next_multiple_of(BLOCK_KEYS) + BLOCK_KEYS);
        keys.fill(f64::INFINITY);
        Self {
            slots: layout.slots_of_draws().map(|slot| slot as u32).collect(),
            bucket_of_draw: vec![0; count],
            cursors: vec![0; count],
            crowded: vec![[0; 2]; count / MAX_RUN],
            keys,
        }
    }

    /// The keys of finite `draws` in ascending order. `mean` and `std` affect only the speed.
    pub(super) fn sort(&mut self, level: Level, draws: &[f32], mean: f64, std: f64) -> &mut [Key] {
        dispatch!(level, _ => choose_buckets(draws, mean, std, &mut self.bucket_of_draw));
        let crowded = self.place_buckets();
        self.fill_buckets(draws);
        for &[start, end] in &self.crowded[..crowded] {
            self.keys[start as usize..end as usize].sort_unstable_by(f64::total_cmp);
        }
        network::finish_runs(level, &mut self.keys);
        &mut self.keys[..draws.len()]
    }

    /// Points each cursor at its bucket's start, and returns the number of crowded buckets.
    fn place_buckets(&mut self) -> usize {
        let cursors = &mut self.cursors[..];
        cursors.fill(0);
        for &bucket in &self.bucket_of_draw {
            cursors[bucket as usize] += 1;
        }
        let (mut start, mut crowded) = (0, 0);
        for cursor in cursors {
            let size = std::mem::replace(cursor, start);
            if size > MAX_RUN as u32 {
                std::hint::cold_path();
                self.crowded[crowded] = [start, start + size];
                crowded += 1;
            }
            start += size;
        }
        crowded
    }

    fn fill_buckets(&mut self, draws: &[f32]) {
        let (cursors, keys) = (&mut self.cursors[..], &mut self.keys[..]);
        for ((&draw, &slot), &bucket) in draws.iter().zip(&self.slots).zip(&self.bucket_of_draw) {
            let place = cursors[bucket as usize];
            cursors[bucket as usize] = place + 1;
            keys[place as usize] = Key::from_parts(draw, slot);
        }
    }
}

#[inline(always)]
fn choose_buckets(draws: &[f32], mean: f64, std: f64, buckets: &mut [u32]) {
    // Adding 2⁵² rounds to an integer in the low bits, and vectorises where a cast does not.
    const ROUNDING_OFFSET: f64 = (1u64 << 52) as f64;
    let last = (draws.len() - 1) as f64;
    let scale = if std > 0.0 { last / (2.0 * BUCKET_RANGE_STDS * std) } else { 0.0 };
    for (bucket, &draw) in buckets.iter_mut().zip(draws) {
        let position = (f64::from(draw) - mean) * scale + last / 2.0;
        *bucket = (position.clamp(0.0, last) + ROUNDING_OFFSET).to_bits() as u32;
    }
}
