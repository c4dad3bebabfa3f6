//! The doubt about the rate map, in the sums over regions.
//!
//! Given `μ`, the sum of a large faint region is known far better than the data know it. But `μ`
//! follows the smoothed data, and so do the sums. The variance that they get in that way is added.

use std::collections::BTreeMap;

use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

use super::RateMap;
use super::pyramid::{CELL_SIDE, binned};
use crate::recording::Readout;
use crate::{Region, Transfer};

/// The width of the Gaussian by which the rates follow the data. It is below that of the pilot's
/// averages, since repeated steps follow finer detail than one does.
const WIDTH_IN_CELLS: f64 = 1.0;
/// Cells further apart than this share under 1% of their noise.
const REACH_IN_CELLS: usize = 5;

/// The variance that a region's sum lacks.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LostVariance {
    variance: f64,
    /// The data's units for one photon, or 0 under Gaussian noise.
    photon: f64,
    /// The value of a pixel at the wall.
    wall: f64,
}

impl RateMap {
    /// What the sum over each label's pixels lacks.
    pub(crate) fn lost_by_regions(
        &self,
        labels: ArrayView2<f64>,
        readout: Readout,
    ) -> BTreeMap<u32, LostVariance> {
        // Other values than light do not add up.
        if readout.transfer != Transfer::Linear {
            return BTreeMap::new();
        }
        let (photon, wall) = (self.photon, readout.value(0.0));
        let added = added_variances(self.lost_variance.view(), labels).into_iter();
        added.map(|(label, variance)| (label, LostVariance { variance, photon, wall })).collect()
    }
}

impl LostVariance {
    /// The share of one part of a region in what it lacks together with the `rest`, which is `both`.
    /// It takes half of what the two have in common, so that the shares of all parts add up.
    pub(crate) fn share_in(self, both: Self, rest: Self) -> Self {
        Self { variance: 0.5 * (self.variance + both.variance - rest.variance), ..self }
    }

    /// The sum of two shares.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { variance: self.variance + other.variance, ..self }
    }

    /// Widens the region's interval of the level `credible`, though not past the wall.
    pub(crate) fn widen(self, region: &mut Region, credible: f64) {
        let added = self.variance.sqrt();
        if added == 0.0 {
            return;
        }
        let deviations = Normal::standard().inverse_cdf(0.5 + 0.5 * credible);
        let wider = |end: f64| libm::hypot(end - region.sum, deviations * added);
        let least = self.wall * region.pixels as f64;
        region.sum_std = libm::hypot(region.sum_std, added);
        region.sum_lower = (region.sum - wider(region.sum_lower)).max(least);
        // The law of a few counts is skewed: even none leave room for a photon.
        let skew = self.photon * (added / region.sum_std).powi(2);
        region.sum_upper = region.sum + wider(region.sum_upper) + skew;
    }
}

/// For each label, the variance of its sum over independent noise of this `variance`, once that is
/// smoothed as the pilot smooths the data. The smoothing keeps the variance of the whole image's sum.
fn added_variances(variance: ArrayView2<f64>, labels: ArrayView2<f64>) -> BTreeMap<u32, f64> {
    let areas = binned(Array2::ones(variance.dim()).view(), CELL_SIDE);
    let shared: [f64; REACH_IN_CELLS + 1] =
        std::array::from_fn(|lag| libm::exp(-(lag as f64 / (2.0 * WIDTH_IN_CELLS)).powi(2)));
    // The sum of `values` around a cell, each by the share of its noise that the cell has too.
    let around = |values: &Array2<f64>, (i, j): (usize, usize)| {
        let near =
            |at: usize, len| at.saturating_sub(REACH_IN_CELLS)..(at + REACH_IN_CELLS + 1).min(len);
        let row = |k: usize| -> f64 {
            near(j, values.ncols()).map(|l| shared[j.abs_diff(l)] * values[[k, l]]).sum()
        };
        near(i, values.nrows()).map(|k| shared[i.abs_diff(k)] * row(k)).sum::<f64>()
    };
    let variance = binned(variance, CELL_SIDE) / &areas;

    let mut pixels = BTreeMap::<u32, BTreeMap<(usize, usize), f64>>::new();
    for ((i, j), &label) in labels.indexed_iter().filter(|(_, label)| **label as u32 != 0) {
        let cell = (i / CELL_SIDE, j / CELL_SIDE);
        *pixels.entry(label as u32).or_default().entry(cell).or_default() += 1.0;
    }
    let mut own = Array2::zeros(areas.dim());
    let of_region = |(label, cells): (u32, BTreeMap<(usize, usize), f64>)| {
        cells.iter().for_each(|(&cell, &count)| own[cell] = count);
        let term = |(&cell, count): (&(usize, usize), &f64)| {
            count * variance[cell] * around(&own, cell) / around(&areas, cell)
        };
        let sum = cells.iter().map(term).sum();
        cells.keys().for_each(|&cell| own[cell] = 0.0);
        (label, sum)
    };
    pixels.into_iter().map(of_region).collect()
}
