//! The most multiply-adds that one core can do in a second.

use std::hint::black_box;

use fearless_simd::{Level, dispatch, prelude::*};

use super::ratio::TURN_SECONDS;
use crate::workloads::seconds_each;

/// Enough independent sums to hide the latency, and few enough for the registers.
const SUMS: usize = 12;
const STEPS: usize = 100_000;

pub(super) fn multiply_adds_per_second() -> f64 {
    let mut count = 0;
    let mut turn = || {
        seconds_each(TURN_SECONDS, || count = dispatch!(Level::new(), simd => multiply_adds(simd)))
    };
    let best = turn().min(turn()).min(turn());
    count as f64 / best
}

/// Does nothing but multiply-adds, and returns their number.
#[inline(always)]
fn multiply_adds<S: Simd>(simd: S) -> usize {
    let (factor, term) =
        (S::f32s::splat(simd, black_box(0.5)), S::f32s::splat(simd, black_box(1.0)));
    let mut sums = black_box([term; SUMS]);
    for _ in 0..STEPS {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, term);
        }
    }
    black_box(sums);
    STEPS * SUMS * S::f32s::LEN
}
