//! Vector sums. Each has eight logical lanes, adds them in one order and fuses no operations, so
//! every instruction set gives the same bits.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

pub(super) const LANES: usize = 8;

/// The number of lags that one pass over the rows yields.
pub(super) const LAGS_A_PASS: usize = 4;

#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The sum of `term` over `values`.
#[inline(always)]
fn sum<S: Simd, T: Copy>(simd: S, values: &[T], term: impl Fn(T) -> f64) -> f64 {
    let (vectors, rest) = values.as_chunks::<LANES>();
    let mut lanes = f64x8::splat(simd, 0.0);
    for vector in vectors {
        let mut terms = [0.0; LANES];
        for (to, &value) in terms.iter_mut().zip(vector) {
            *to = term(value);
        }
        lanes += f64x8::load_array(simd, terms);
    }
    rest.iter().fold(total(lanes.to_array()), |sum, &value| sum + term(value))
}

/// The mean, and the sum of the squared distances from it.
pub(super) fn moments<T: Copy + Into<f64>>(level: Level, values: &[T]) -> (f64, f64) {
    dispatch!(level, simd => {
        let mean = sum(simd, values, T::into) / values.len() as f64;
        (mean, sum(simd, values, |x| (x.into() - mean) * (x.into() - mean)))
    })
}

/// Subtracts `mean` from every value.
pub(super) fn centre(level: Level, values: &mut [f64], mean: f64) {
    dispatch!(level, _ => {
        for value in values {
            *value -= mean;
        }
    });
}

/// The sums of `row[i] * row[i + lag]` over all rows, for the lags from `first_lag` on.
///
/// Each row of `stride` slots holds `length` values and then zeros, as far as the lags reach.
pub(super) fn lagged_products(
    level: Level,
    rows: &[f64],
    stride: usize,
    length: usize,
    first_lag: usize,
) -> [f64; LAGS_A_PASS] {
    let length = length.saturating_sub(first_lag).next_multiple_of(LANES);
    dispatch!(level, simd => {
        let mut sums = [f64x8::splat(simd, 0.0); LAGS_A_PASS];
        for row in rows.chunks_exact(stride) {
            let ahead = row[first_lag..].windows(LANES + LAGS_A_PASS - 1).step_by(LANES);
            for (here, ahead) in row[..length].chunks_exact(LANES).zip(ahead) {
                let here = f64x8::from_slice(simd, here);
                for (lag, sum) in sums.iter_mut().enumerate() {
                    *sum += here * f64x8::from_slice(simd, &ahead[lag..lag + LANES]);
                }
            }
        }
        sums.map(|sum| total(sum.to_array()))
    })
}
