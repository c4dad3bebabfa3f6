//! The fitted constants of a volume's model.

use serde::{Deserialize, Serialize};

/// The constants of the steering, of the rate map and of the added errors. The example `fit_recipe` fits the
/// defaults.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Recipe {
    /// The accelerated steps of the first estimate at a signal-to-noise ratio of 10, if all planes of the PSF
    /// have the same light.
    pub widefield_steps: f64,
    /// The same if defocused planes have none.
    pub confocal_steps: f64,
    /// The steps grow with this power of that ratio.
    pub steps_power: f64,
    /// The factor on the weights under which the first estimate is improved.
    pub estimate_strength: f64,
    /// The width in pixels of the Gaussian over which an estimate's level and squares are averaged.
    pub smoothing_width: f64,
    /// The same in planes.
    pub smoothing_depth: f64,
    /// The weight of a second difference over that of a first.
    pub second_share: f64,
    /// The weighted square at which the prior turns from Gaussian to one that allows edges.
    pub knee: f64,
    /// The share of the estimate's squared first differences in a difference's variance.
    pub slope_share: f64,
    /// The share of its squared second differences there.
    pub bend_share: f64,
    /// The share of its squared level there.
    pub level_share: f64,
    /// The share of its squared level in the wider surroundings there. It keeps a hole in an object from being stiff.
    pub surround_share: f64,
    /// The share of the noise's variance there.
    pub noise_share: f64,
    /// The factor on the shares of the level and the noise, for a difference through the planes, in cubic voxels.
    pub depth_factor: f64,
    /// The variance falls with this power of the level over its noise, so that bright noise is not fitted.
    pub level_power: f64,
    /// A voxel's spread near the wall, over the one with all other voxels held fixed.
    pub wall_spread: f64,
    /// The light that the rate map leaves a dark voxel, over that spread.
    pub dark_light: f64,
    /// The share of the MAP's detail nearby in a voxel's added error.
    pub voxel_detail: f64,
    /// The share of the MAP's level there.
    pub voxel_level: f64,
    /// The share of its faint light there.
    pub voxel_faint: f64,
    /// The share of the MAP's summed detail in a sum's added error.
    pub sum_detail: f64,
    /// The share of the MAP's summed faint light there.
    pub sum_faint: f64,
    /// The share of the MAP's sum there, where the PSF has a missing cone.
    pub sum_level: f64,
    /// The share of the MAP's summed difference from the first estimate there.
    pub sum_first: f64,
    /// The share of the data's summed noise there.
    pub sum_noise: f64,
    /// A voxel's faint light is its level over this power of one plus its signal-to-noise ratio.
    pub faint_power: f64,
    /// The factor on the faint light where the PSF has a missing cone, along which more of it drifts.
    pub cone_factor: f64,
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            widefield_steps: 60.0,
            confocal_steps: 20.0,
            steps_power: 0.5,
            estimate_strength: 1.7,
            smoothing_width: 0.8,
            smoothing_depth: 0.4,
            second_share: 3.0,
            knee: 17.0,
            slope_share: 1.3,
            bend_share: 2.0,
            level_share: 4.5,
            surround_share: 0.3,
            noise_share: 0.4,
            depth_factor: 4.9,
            level_power: 0.75,
            wall_spread: 1.0,
            dark_light: 0.1,
            voxel_detail: 0.1,
            voxel_level: 0.05,
            voxel_faint: 1.95,
            sum_detail: 0.117,
            sum_faint: 0.2,
            sum_level: 0.005,
            sum_first: 0.75,
            sum_noise: 1.0,
            faint_power: 1.2,
            cone_factor: 1.3,
        }
    }
}
