//! Two comparison networks, which order keys with vector minima and maxima and no branches.
//!
//! Keys are never NaN or −0, so every instruction set agrees on the smaller of two.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

/// The networks work on blocks of two vectors. Pad the keys with infinities to whole blocks.
pub(super) const BLOCK_KEYS: usize = 16;

/// Odd-even transposition orders n keys in n passes, and [`finish_runs`] makes this many.
pub(super) const MAX_RUN: usize = 10;

/// This many keys take 16 KiB, which is half of a usual first-level cache.
const KEYS_IN_CACHE: usize = 2048;

/// Sorts keys that are out of order only within runs of at most [`MAX_RUN`].
///
/// The keys must end in a whole block of padding.
pub(super) fn finish_runs(level: Level, keys: &mut [f64]) {
    let blocks = keys.as_chunks_mut::<BLOCK_KEYS>().0;
    dispatch!(level, simd => {
        // With the even places in one vector and the odd in the other, neighbours share a lane.
        for block in blocks.iter_mut() {
            let (low, high) = load(simd, block);
            store(low.deinterleave(high), block);
        }
        for _ in 0..MAX_RUN / 2 {
            let (mut even, mut odd) = ordered(load(simd, &blocks[0]));
            let mut previous = f64x8::splat(simd, even[0]);
            for i in 1..blocks.len() {
                let next = ordered(load(simd, &blocks[i]));
                let (smaller, larger) = ordered((odd, even.slide::<1>(next.0)));
                store((previous.slide::<7>(larger), smaller), &mut blocks[i - 1]);
                previous = larger;
                (even, odd) = next;
            }
        }
        for block in blocks.iter_mut() {
            let (even, odd) = load(simd, block);
            store(even.interleave(odd), block);
        }
    });
}

/// Sorts keys that first fall and then rise, by Batcher's bitonic merge.
pub(super) fn bitonic_merge(level: Level, keys: &mut [f64]) {
    let size = keys.len().next_power_of_two();
    dispatch!(level, simd => {
        halve(simd, keys, size, KEYS_IN_CACHE);
        for part in keys.chunks_mut(KEYS_IN_CACHE) {
            halve(simd, part, size.min(KEYS_IN_CACHE), BLOCK_KEYS);
            for block in part.as_chunks_mut::<BLOCK_KEYS>().0 {
                // Each perfect shuffle halves the gap between the keys that share a lane.
                let mut pair = load(simd, block);
                for _ in 0..BLOCK_KEYS.ilog2() {
                    let (smaller, larger) = ordered(pair);
                    pair = smaller.interleave(larger);
                }
                store(pair, block);
            }
        }
    });
}

/// Splits bitonic groups of `size` keys into a lower and an upper half, down to `final_size`.
/// Keys past the end count as infinite, and so would stay where they are.
#[inline(always)]
fn halve<S: Simd>(simd: S, keys: &mut [f64], mut size: usize, final_size: usize) {
    while size > final_size {
        for group in keys.chunks_mut(size) {
            let Some((low, high)) = group.split_at_mut_checked(size / 2) else { break };
            for (low, high) in low.as_chunks_mut().0.iter_mut().zip(high.as_chunks_mut().0) {
                let pair = ordered((f64x8::load_array(simd, *low), f64x8::load_array(simd, *high)));
                (*low, *high) = (pair.0.to_array(), pair.1.to_array());
            }
        }
        size /= 2;
    }
}

type Pair<S> = (f64x8<S>, f64x8<S>);

#[inline(always)]
fn ordered<S: Simd>((a, b): Pair<S>) -> Pair<S> {
    (a.min(b), a.max(b))
}

#[inline(always)]
fn load<S: Simd>(simd: S, block: &[f64; BLOCK_KEYS]) -> Pair<S> {
    (
        f64x8::from_slice(simd, &block[..BLOCK_KEYS / 2]),
        f64x8::from_slice(simd, &block[BLOCK_KEYS / 2..]),
    )
}

#[inline(always)]
fn store<S: Simd>((low, high): Pair<S>, block: &mut [f64; BLOCK_KEYS]) {
    low.store_slice(&mut block[..BLOCK_KEYS / 2]);
    high.store_slice(&mut block[BLOCK_KEYS / 2..]);
}
