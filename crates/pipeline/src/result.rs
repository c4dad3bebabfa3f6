//! What an inference gives.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::{Method, Misfit, Model, Region, Source};

/// The posterior of each pixel. The images have the data's shape and units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Deblurred {
    /// The posterior mean: the sharp image.
    pub mean: Array2<f64>,
    /// The posterior standard deviation.
    pub std: Array2<f64>,
    /// The lower end of the equal-tailed credible interval.
    pub lower: Array2<f64>,
    /// Its upper end.
    pub upper: Array2<f64>,
    /// The most probable image.
    pub map: Array2<f64>,
    /// The data less the blurred MAP, and NaN where they are missing.
    pub residual: Array2<f64>,
    /// The standard deviation of each pixel's noise as the model has it, and NaN where the data are
    /// missing.
    pub noise_std: Array2<f64>,
    /// Whether each pixel is a defect, masked or not.
    pub defects: Array2<bool>,
    /// The background that the images leave out, if it was [found](crate::Options::found_background).
    pub background: Option<Array2<f64>>,
    /// How the MAP or the mean shows that the model cannot explain the data, if one does. The
    /// intervals then mean nothing, however well the chains have converged.
    pub misfit: Option<Misfit>,
    /// The rank-normalised split R-hat.
    pub rhat: Array2<f64>,
    /// The bulk effective sample size.
    pub ess_bulk: Array2<f64>,
    /// The tail effective sample size.
    pub ess_tail: Array2<f64>,
    /// The draws of [`Summary::worst_pixel`], with a row for each chain.
    pub worst_traces: Array2<f64>,
    /// A few draws to look at. Of an image with more than 512² pixels they have only every second,
    /// third, … row and column. There are none if the first release finished the run.
    pub glimpses: Vec<Array2<f64>>,
    /// The sum over each of the [regions](crate::Options::regions), by rising label.
    pub regions: Vec<Region>,
    /// The flux and place of each of the [sources](crate::Options::sources), in their order.
    pub sources: Vec<Source>,
    /// The model that was sampled.
    pub model: Model,
    /// The run in a few numbers.
    pub summary: Summary,
}

/// A run in a few numbers. An extreme over pixels is NaN if any pixel's value is.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The sampler.
    pub sampler: Method,
    /// The number of chains.
    pub chains: usize,
    /// The cycles of each chain's warm-up.
    pub warmup: u64,
    /// The draws kept of each chain.
    pub draws: usize,
    /// The cycles from one kept draw to the next.
    pub thin: u64,
    /// The side of the blocks, or none for MALA.
    pub block: Option<usize>,
    /// The share of proposals accepted after warm-up.
    pub acceptance: f64,
    /// The same in the worst region of the worst chain.
    pub min_acceptance: f64,
    /// For MLwG, each block's acceptance as a mean over chains, in rows of blocks.
    pub block_acceptance: Option<Vec<Vec<f64>>>,
    /// The step size `τ`, as a mean over chains.
    pub step_size: f64,
    /// How often a cycle evaluates the gradient at a pixel.
    pub gradients_per_cycle: f64,
    /// The proposals that diverged after warm-up. They were rejected.
    pub divergences: u64,
    /// The largest R-hat of any pixel.
    pub max_rhat: f64,
    /// The median R-hat.
    pub median_rhat: f64,
    /// The smallest bulk ESS of any pixel.
    pub min_ess_bulk: f64,
    /// The median bulk ESS.
    pub median_ess_bulk: f64,
    /// The smallest tail ESS of any pixel.
    pub min_ess_tail: f64,
    /// The paper's smallest nESS of any pixel, if it was asked for.
    pub min_ness: Option<f64>,
    /// The row and column of the pixel with the smallest bulk ESS.
    pub worst_pixel: (usize, usize),
    /// Whether every pixel has an R-hat of at most 1.05 and a bulk and a tail ESS of at least 100.
    pub converged: bool,
    /// The ESS that every pixel was to reach, unless the length was fixed.
    #[serde(default)]
    pub target_ess: Option<f64>,
    /// Whether all have reached it, with an R-hat of at most 1.05.
    #[serde(default)]
    pub reached_target: Option<bool>,
    /// The time that it took.
    pub seconds: Seconds,
}

/// Wall time by stage, summed over the processes that did the work.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Surveying the image, steering the prior and finding the MAP.
    pub map: f64,
    /// Choosing `δ`, and the chains' warm-up.
    pub warmup: f64,
    /// Drawing.
    pub sampling: f64,
    /// Summarising the draws.
    pub diagnostics: f64,
    /// Not wall time: the processor time of all chains, warm-up included.
    pub chains_cpu: f64,
}
