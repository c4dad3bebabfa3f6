//! Voxels that are no measurements.
//!
//! A hot one stands out from its plane more sharply than the PSF lets any light. Fill is the constant border
//! that registration or deskewing leaves, far below all data.

use ndarray::{Axis, s};
use rayon::prelude::*;

use crate::filters::quantile;
use crate::{NoiseLaw, Stack};

/// A hot voxel's neighbours lack this many standard deviations of the light that they should have.
const LEAST_DEVIATION: f64 = 6.0;
/// They should have this share of what a point at the voxel's centre gives them, since the PSF is inexact.
const SAFE_SHARE: f64 = 0.6;

/// Fill has at least this many voxels.
const LEAST_FILL: usize = 100;
/// Its gap to the darkest data is this many times their own spread, which these two quantiles show.
const LEAST_GAP: f64 = 3.0;
const DARK_SHARES: [f64; 2] = [0.05, 0.25];

impl Stack {
    /// The voxels of fill, if there is any.
    pub(crate) fn fill_voxels(&self) -> Vec<[usize; 3]> {
        let least = self.data.fold(f64::MAX, |least, y| y.min(least));
        if self.data.iter().filter(|&&y| y == least).count() < LEAST_FILL {
            return Vec::new();
        }
        let heights = || self.data.iter().filter(|&&y| y > least).map(|y| (y - least) as f32);
        let [gap, higher] = DARK_SHARES.map(|share| quantile(heights(), share).unwrap_or(0.0));
        // Among few photons, both quantiles can be the same count.
        let next =
            heights().map(f64::from).filter(|&height| height > higher).fold(f64::MAX, f64::min);
        if gap <= LEAST_GAP * (next - gap) {
            return Vec::new();
        }
        self.data.indexed_iter().filter(|(_, y)| **y == least).map(|(at, _)| at.into()).collect()
    }

    /// The hot voxels under this law of the noise.
    pub(crate) fn hot_voxels(&self, noise: NoiseLaw) -> Vec<[usize; 3]> {
        let share = SAFE_SHARE * self.psf.neighbour_share();
        let of_plane = |(k, plane): (usize, ndarray::ArrayView2<f64>)| {
            let [rows, columns] = [plane.nrows(), plane.ncols()];
            let is_hot = |&(i, j): &(usize, usize)| {
                let (y, next) = (
                    plane[[i, j]],
                    [(i.wrapping_sub(1), j), (i + 1, j), (i, j.wrapping_sub(1)), (i, j + 1)],
                );
                let brightest = next
                    .iter()
                    .filter_map(|&at| plane.get(at))
                    .fold(f64::NAN, |most, y| y.max(most));
                let std = self.noise_map.as_ref().map_or_else(
                    || noise.std_at(brightest + share * (y - brightest)),
                    |map| map[[k, i, j]],
                );
                share * (y - brightest) > LEAST_DEVIATION * std && {
                    let around = plane.slice(s![
                        i.saturating_sub(2)..rows.min(i + 3),
                        j.saturating_sub(2)..columns.min(j + 3)
                    ]);
                    let ground = around.fold(brightest, |least, y| y.min(least));
                    share * (y - ground) - (brightest - ground) > LEAST_DEVIATION * std
                }
            };
            Vec::from_iter(
                ndarray::indices(plane.dim()).into_iter().filter(is_hot).map(|(i, j)| [k, i, j]),
            )
        };
        self.data.axis_iter(Axis(0)).into_par_iter().enumerate().flat_map_iter(of_plane).collect()
    }
}
