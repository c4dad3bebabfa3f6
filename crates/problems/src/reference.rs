//! The right answers of a problem.

use ndarray::ArrayD;
use serde::{Deserialize, Serialize};

/// Each pixel's marginal, from long chains of local HMC. The arrays have the shape of the data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reference {
    /// The posterior mean.
    pub mean: ArrayD<f64>,
    /// The posterior standard deviation.
    pub std: ArrayD<f64>,
    /// The quantile at each of [`Reference::PROBABILITIES`].
    pub quantiles: [ArrayD<f64>; 3],
    /// The Monte Carlo standard error of the mean.
    pub mean_mcse: ArrayD<f64>,
    /// That of the two outer quantiles over the posterior standard deviation, as a root mean square over the pixels.
    pub quantile_mcse: f64,
    /// The bulk or tail ESS of the worst pixel, whichever is less.
    pub ess: f64,
    /// The draws of all chains.
    pub draws: usize,
    /// The seed of the chains.
    pub seed: u64,
    /// The version of mlwg that ran them.
    pub version: String,
    /// How an independent sampler has agreed with it.
    pub confirmation: Option<Confirmation>,
}

impl Reference {
    /// The ends of the 90% interval, with the median between them.
    pub const PROBABILITIES: [f64; 3] = [0.05, 0.5, 0.95];
}

/// The figures of a [`Score`](crate::Score) that agrees, from a sampler and a density that share no code with ours.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Confirmation {
    /// The sampler, with its version.
    pub sampler: String,
    /// Its worst pixel's ESS.
    pub ess: f64,
    /// The error of its mean, in Monte Carlo errors.
    pub mean_error_mc: f64,
    /// That of its interval's ends.
    pub interval_error_mc: f64,
    /// Its standard deviation over the reference's.
    pub std_ratio: f64,
}
