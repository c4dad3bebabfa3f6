//! Conserving the light of a positive scene.
//!
//! The wall at 0 pushes each pixel near it up by about its own posterior spread, which adds up over a
//! dark region. A rate map `μ` pushes back. A pilot chain adapts it until the smoothed, blurred mean
//! equals the smoothed data.
//!
//! The constants of this module are choices, unless their comment derives them. They were tried on
//! flat fields, empty skies and discs. The study `sums` tests them on other scenes.

mod balance;
mod check;
mod doubt;
mod pilot;
mod pyramid;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

pub(super) use self::balance::Balance;
pub(super) use self::check::{hidden_misfit, misfit_of_mean};
pub(crate) use self::doubt::LostVariance;
use crate::plane::Plane;

/// What the pilot chain has found. A run stores it, so that all chains share it.
#[derive(Serialize, Deserialize)]
pub(crate) struct RateMap {
    /// `μ` at each pixel of the unknown image.
    rates: Plane,
    /// The pilot's last mean of the unknown image.
    level: Plane,
    /// At each pixel of the data, the part of their variance that the posterior lacks at large
    /// scales, because `μ` is fitted to them.
    lost_variance: Plane,
    /// The data's units for one photon, or 0 under Gaussian noise.
    photon: f64,
}

impl RateMap {
    pub(super) fn rates(&self) -> Array2<f64> {
        self.rates.view().to_owned()
    }

    pub(super) fn level(&self) -> Array2<f64> {
        self.level.view().to_owned()
    }
}
