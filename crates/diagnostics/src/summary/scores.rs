//! The variances and effective sample size of a table of normal scores.

use std::ops::Range;

use fearless_simd::Level;

use super::aligned::Aligned;
use super::layout::{Layout, ROW_PADDING};
use super::spectrum::Spectrum;
use super::sums::{self, LAGS_PER_PASS};
use crate::chains::Variances;
use crate::geyer::effective_size;

/// Lags up to here are summed directly, which by then has cost about as much as the FFT does.
const MAX_DIRECT_LAG: usize = 96;
const _: () = assert!(MAX_DIRECT_LAG.is_multiple_of(LAGS_PER_PASS) && MAX_DIRECT_LAG < ROW_PADDING);

#[derive(Clone)]
pub(super) struct Scores {
    layout: Layout,
    /// One score a slot. The padding stays zero.
    table: Aligned<f64>,
    means: Vec<f64>,
    /// The lagged products found so far, by lag.
    products: Vec<f64>,
    spectrum: Spectrum,
}

impl Scores {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            table: Aligned::new(layout.slots()),
            means: vec![0.0; layout.rows()],
            products: vec![0.0; layout.half + LAGS_PER_PASS],
            spectrum: Spectrum::new(layout),
        }
    }

    pub(super) fn slots_mut(&mut self) -> &mut [f64] {
        &mut self.table
    }

    /// The variances of the halves of `chains`.
    pub(super) fn variances(&mut self, level: Level, chains: Range<usize>) -> Variances {
        let Layout { half, stride, .. } = self.layout;
        let rows = 2 * chains.start..2 * chains.end;
        let mut squares = 0.0;
        for row in rows.clone() {
            let (mean, row_squares) = sums::moments(level, &self.table[row * stride..][..half]);
            self.means[row] = mean;
            squares += row_squares;
        }
        Variances::from_moments(&self.means[rows], squares, half)
    }

    /// The variances and the effective sample size of `chains`, whose scores it centres in place.
    pub(super) fn analyse(&mut self, level: Level, chains: Range<usize>) -> (Variances, f64) {
        let Layout { half, stride, .. } = self.layout;
        let variances = self.variances(level, chains.clone());
        let rows = &mut self.table[2 * chains.start * stride..2 * chains.end * stride];
        for (row, &mean) in rows.chunks_exact_mut(stride).zip(&self.means[2 * chains.start..]) {
            sums::centre(level, &mut row[..half], mean);
        }
        let ess = effective_size(variances, |lag| {
            if lag <= MAX_DIRECT_LAG && lag % LAGS_PER_PASS == 1 {
                let products = sums::lagged_products(level, rows, stride, half, lag - 1);
                self.products[lag..lag + LAGS_PER_PASS].copy_from_slice(&products);
            } else if lag == MAX_DIRECT_LAG + 1 {
                self.spectrum.lagged_products(rows, &mut self.products[..half]);
            }
            self.products[lag]
        });
        (variances, ess)
    }
}
