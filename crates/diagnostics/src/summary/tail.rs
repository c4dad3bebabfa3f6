//! The effective sample size of a tail's indicator, held as one bit a draw.

use fearless_simd::{Level, dispatch};

use super::layout::{Key, KeyParts, Layout, ROW_PADDING};
use crate::chains::Variances;
use crate::geyer::effective_size;

#[derive(Debug, Clone)]
pub(super) struct Tail {
    layout: Layout,
    /// One bit a slot.
    bits: Vec<u64>,
    /// The share of each row's draws that are in the tail.
    means: Vec<f64>,
}

impl Tail {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, bits: vec![0; layout.slots() / 64], means: vec![0.0; layout.rows()] }
    }

    /// The effective sample size of the indicator that a draw is at most `threshold`.
    pub(super) fn ess(&mut self, level: Level, sorted: &[Key], threshold: f64) -> f64 {
        // An indicator and its complement have the same correlations, so mark the rarer.
        let (below, above) = sorted.split_at(sorted.partition_point(|key| key.draw() <= threshold));
        self.bits.fill(0);
        for key in if below.len() < above.len() { below } else { above } {
            self.bits[key.slot() / 64] |= 1 << (key.slot() % 64);
        }

        let Layout { half, stride, .. } = self.layout;
        let rows = || self.bits.chunks_exact(stride / 64);
        for (mean, row) in self.means.iter_mut().zip(rows()) {
            *mean = f64::from(row.iter().map(|word| word.count_ones()).sum::<u32>()) / half as f64;
        }
        let squared_means: f64 = self.means.iter().map(|mean| mean * mean).sum();
        let squares: f64 = self.means.iter().map(|mean| half as f64 * mean * (1.0 - mean)).sum();

        // For n bits b of mean p,
        //     Σ (b[i] − p)(b[i + t] − p) = Σ b[i]·b[i + t] + p·e − (n + t)·p²,
        // where e counts the ones among the first t and among the last t.
        let mut ends = 0.0;
        effective_size(Variances::from_moments(&self.means, squares, half), |lag| {
            let ones = |row| f64::from(bit(row, lag - 1) + bit(row, half - lag));
            ends += rows().zip(&self.means).map(|(row, mean)| mean * ones(row)).sum::<f64>();
            // Short lags cannot reach across the padding, so all rows go as one.
            let span = if lag <= ROW_PADDING { self.layout.slots() } else { stride };
            let pairs = dispatch!(level, _ => {
                let mut pairs = 0;
                for row in self.bits.chunks_exact(span / 64) {
                    pairs += pairs_apart(row, span - (stride - half), lag);
                }
                pairs
            });
            pairs as f64 + ends - (half + lag) as f64 * squared_means
        })
    }
}

#[inline(always)]
fn bit(row: &[u64], index: usize) -> u32 {
    (row[index / 64] >> (index % 64)) as u32 & 1
}

/// The number of pairs of ones `lag` apart, in a row of `length` bits and then zeros.
#[inline(always)]
fn pairs_apart(row: &[u64], length: usize, lag: usize) -> u64 {
    let (ahead, shift) = (&row[lag / 64..], lag % 64);
    let words = &row[..(length - lag).div_ceil(64)];
    let mut pairs = 0;
    for ((word, near), far) in words.iter().zip(ahead).zip(&ahead[1..]) {
        pairs += u64::from((word & (near >> shift | far << 1 << (63 - shift))).count_ones());
    }
    pairs
}
