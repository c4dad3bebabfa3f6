//! Vector sums. Each has eight logical lanes, adds them in one order and fuses no operations, so
//! every instruction set gives the same bits.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

pub(super) const LANES: usize = 8;

/// The number of lags that one pass over the rows yields.
pub(super) const LAGS_PER_PASS: usize = 8;

#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The mean of one or more values, and the sum of the squared distances from it.
pub(super) fn moments<T: Copy + Into<f64>>(level: Level, values: &[T]) -> (f64, f64) {
    // Measuring from one of the values keeps a large offset from cancelling the squares.
    let origin: f64 = values[0].into();
    let (vectors, rest) = values.as_chunks::<LANES>();
    let (mut sum, mut squares) = dispatch!(level, simd => {
        let [mut sum, mut squares] = [f64x8::splat(simd, 0.0); 2];
        for vector in vectors {
            let x = f64x8::from_fn(simd, |lane| vector[lane].into()) - origin;
            sum += x;
            squares += x * x;
        }
        (total(sum.to_array()), total(squares.to_array()))
    });
    for &value in rest {
        let x = value.into() - origin;
        sum += x;
        squares += x * x;
    }
    let count = values.len() as f64;
    ((count * origin + sum) / count, squares - sum * sum / count)
}

/// Subtracts `mean` from every value.
pub(super) fn centre(level: Level, values: &mut [f64], mean: f64) {
    dispatch!(level, _ => {
        values.iter_mut().for_each(move |value| *value -= mean);
    });
}

/// The sums of `row[i] * row[i + lag]` over all rows, for the next lags after `last_lag`.
///
/// Each row of `stride` slots holds `length` values and then zeros, as far as the lags reach.
pub(super) fn lagged_products(
    level: Level,
    rows: &[f64],
    stride: usize,
    length: usize,
    last_lag: usize,
) -> [f64; LAGS_PER_PASS] {
    let length = length.saturating_sub(last_lag).next_multiple_of(LANES);
    dispatch!(level, simd => {
        let mut sums = [f64x8::splat(simd, 0.0); LAGS_PER_PASS];
        for row in rows.chunks_exact(stride) {
            let ahead = row[last_lag..][..length + LANES].as_chunks::<LANES>().0;
            for (here, ahead) in row[..length].as_chunks().0.iter().zip(ahead.windows(2)) {
                let here = f64x8::load_array(simd, *here);
                let near = f64x8::load_array(simd, ahead[0]);
                let far = f64x8::load_array(simd, ahead[1]);
                sums[0] += here * near.slide::<1>(far);
                sums[1] += here * near.slide::<2>(far);
                sums[2] += here * near.slide::<3>(far);
                sums[3] += here * near.slide::<4>(far);
                sums[4] += here * near.slide::<5>(far);
                sums[5] += here * near.slide::<6>(far);
                sums[6] += here * near.slide::<7>(far);
                sums[7] += here * far;
            }
        }
        sums.map(|sum| total(sum.to_array()))
    })
}
