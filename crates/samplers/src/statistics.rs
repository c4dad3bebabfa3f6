//! What a chain has done since its warm-up.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// A proposal whose energy rises by more than this has diverged. It is Stan's threshold.
const DIVERGENT_ENERGY_ERROR: f64 = 1000.0;

/// What a chain has done since its warm-up. Rates are NaN before the first such cycle.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The share of proposals accepted, as a mean over regions.
    pub acceptance: f64,
    /// The same for each region: a block of MLwG, a small cell for local HMC, all for MALA.
    pub region_acceptance: Array2<f64>,
    /// The step size `τ`: a mean over blocks for MLwG, and for local HMC a geometric mean of each pixel's largest.
    pub step_size: f64,
    /// The proposals that diverged. They were rejected.
    pub divergences: u64,
    /// How often a cycle evaluates the gradient at a pixel, on average: the steps of a trajectory
    /// for local HMC, and 1 otherwise.
    pub gradients_per_cycle: f64,
}

impl Statistics {
    pub(crate) fn new(tallies: Array2<Tally>, step_size: f64) -> Self {
        let region_acceptance = tallies.mapv(|tally| tally.accepted as f64 / tally.proposed as f64);
        Self {
            acceptance: region_acceptance.mean().unwrap_or(f64::NAN),
            region_acceptance,
            step_size,
            divergences: tallies.iter().map(|tally| tally.diverged).sum(),
            gradients_per_cycle: 1.0,
        }
    }
}

/// The outcomes of one region's proposals.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(crate) proposed: u64,
    pub(crate) accepted: u64,
    diverged: u64,
}

impl Tally {
    pub(crate) fn count(&mut self, accepted: bool, log_ratio: f64) {
        self.proposed += 1;
        self.accepted += u64::from(accepted);
        self.diverged += u64::from(has_diverged(log_ratio));
    }
}

pub(crate) fn has_diverged(log_ratio: f64) -> bool {
    !log_ratio.is_finite() || log_ratio < -DIVERGENT_ENERGY_ERROR
}
