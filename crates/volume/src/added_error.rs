//! What the steered prior's intervals lack, because that prior was made from the same data.
//!
//! Detail that the first estimate misses is missing from the prior too, and the chains cannot know that.
//! So each voxel and each sum gets an error of its own, which is taken as independent of their spread.

use std::ops::AddAssign;

use ndarray::{Array3, Zip};
use serde::{Deserialize, Serialize};

use crate::filters::smooth;
use crate::{Recipe, TileModel};

/// The detail of the MAP is what it has beyond its mean under a Gaussian of these widths.
const DETAIL_WIDTHS: [f64; 3] = [0.8, 1.2, 1.2];

/// The errors of one window, in noise levels and in the shape of its data.
pub struct AddedErrors {
    /// The standard deviation to add to each voxel's.
    pub voxels: Array3<f32>,
    /// Each voxel's share of the errors of a sum.
    shares: Array3<[f32; SUM_TERMS]>,
}

const SUM_TERMS: usize = 4;

/// The errors of a weighted sum of voxels. Those of its parts add up. The last is a variance.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SumError([f64; SUM_TERMS]);

impl AddedErrors {
    /// Works them out from the MAP and the first estimate of `tile`.
    pub fn new(tile: &TileModel, recipe: &Recipe) -> Self {
        let frame = tile.grid.frame_slice();
        let (map, first) = (tile.map.slice(frame), tile.first_estimate.slice(frame));
        let level = smooth(tile.map.view(), DETAIL_WIDTHS).slice_move(frame);
        let (detail, unsteered) = (&map - &level, &first - &map);
        let cone_factor = if tile.has_missing_cone { recipe.cone_factor as f32 } else { 1.0 };
        let faintness = tile.signal_to_noise.mapv(|ratio| {
            cone_factor / libm::powf(1.0 + ratio.max(0.0), recipe.faint_power as f32)
        });
        let [of_detail, of_level, of_faint] =
            [recipe.voxel_detail, recipe.voxel_level, recipe.voxel_faint]
                .map(|share| (share * share) as f32);
        let variances = smooth(detail.pow2().view(), DETAIL_WIDTHS) * of_detail
            + level.pow2() * (faintness.pow2() * of_faint + of_level);
        let factors =
            [recipe.sum_detail, recipe.sum_faint, recipe.sum_first, recipe.sum_noise.powi(2)]
                .map(|share| share as f32);
        let of_cone = if tile.has_missing_cone { recipe.sum_level as f32 } else { 0.0 };
        let shares = Zip::from(&detail)
            .and(&((faintness * factors[1] + of_cone) * map))
            .and(&unsteered)
            .and(&tile.noise)
            .map_collect(|detail, &drifted, unsteered, noise| {
                [
                    factors[0] * detail,
                    drifted,
                    factors[2] * unsteered,
                    (factors[3] * noise * noise).max(0.0),
                ]
            });
        Self { voxels: variances.sqrt(), shares }
    }

    /// That of one voxel with this `weight` in a sum.
    pub fn of_term(&self, at: [usize; 3], weight: f64) -> SumError {
        let mut errors = self.shares[at].map(|share| weight * f64::from(share));
        errors[SUM_TERMS - 1] *= weight;
        SumError(errors)
    }
}

impl SumError {
    /// The standard deviation to add to the sum's.
    pub fn std(self) -> f64 {
        let Self([biases @ .., variance]) = self;
        biases.iter().fold(variance, |sum, bias| sum + bias * bias).sqrt()
    }
}

impl AddAssign for SumError {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += other);
    }
}
