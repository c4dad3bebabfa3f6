//! Long chains that make a reference, and the files of a problem.
//!
//! **This module is internal.** It needs the feature `unstable`, and changes without notice.
//!
//! The draws of a large image do not fit the memory. So the chains go on in batches, each of which is summarised and
//! dropped. The batches' estimates are averaged, and their ESS are added up.

use mlwg_diagnostics::Summarizer;
use mlwg_pipeline::{Method, PosteriorChain};
use ndarray::{Array1, ArrayD, ArrayView2, Axis};
use rayon::prelude::*;

use crate::pixels::fold_rows;
pub use crate::stored::write::{posterior_file, reference_file};
use crate::{Confirmation, Error, Reference, ResolvedPosterior, Score, stored};

const CHAINS: usize = 4;
const WARMUP: u64 = 400;
/// The draws of each chain in a batch.
const DRAWS: usize = 250;
/// The chains are thinned until a batch's worst pixel has this ESS. Its estimates then have next to no bias.
const LEAST_BATCH_ESS: f64 = 250.0;
const MOST_THIN: u64 = 1000;
/// The scatter of this many batches gives a Monte Carlo error within a fifth.
const LEAST_BATCHES: usize = 16;

/// What a batch gives for one pixel, or the sum of that over batches. Values count from the pixel's first one.
#[derive(Clone, Copy, Default)]
struct Pixel {
    mean: f64,
    mean_square: f64,
    quantiles: [f64; 3],
    quantile_squares: [f64; 3],
    ess_bulk: f64,
    ess_tail: f64,
}

impl Pixel {
    fn new(summarizer: &mut Summarizer, draws: ArrayView2<f32>) -> Self {
        let (summary, count) = (summarizer.summarize(draws), draws.len());
        let mut values = Vec::from_iter(draws.iter().copied());
        let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f32::total_cmp);
        let median =
            (f64::from(below.iter().copied().fold(f32::MIN, f32::max)) + f64::from(middle)) / 2.0;
        let quantiles = [summary.lower, median, summary.upper];
        Self {
            mean: summary.mean,
            mean_square: summary.mean.powi(2)
                + summary.std.powi(2) * (count - 1) as f64 / count as f64,
            quantiles,
            quantile_squares: quantiles.map(|quantile| quantile * quantile),
            ess_bulk: summary.ess_bulk.max(0.0),
            ess_tail: summary.ess_tail.max(0.0),
        }
    }

    fn add(&mut self, other: &Self) {
        self.mean += other.mean;
        self.mean_square += other.mean_square;
        for index in 0..self.quantiles.len() {
            self.quantiles[index] += other.quantiles[index];
            self.quantile_squares[index] += other.quantile_squares[index];
        }
        self.ess_bulk += other.ess_bulk;
        self.ess_tail += other.ess_tail;
    }
}

fn least_ess(pixels: &[Pixel]) -> f64 {
    pixels.iter().fold(f64::INFINITY, |least, pixel| least.min(pixel.ess_bulk).min(pixel.ess_tail))
}

/// Runs local HMC until every pixel has an ESS of `target`. `progress` gets the least ESS after each batch.
pub fn make_reference(
    posterior: &ResolvedPosterior,
    target: f64,
    seed: u64,
    progress: &dyn Fn(f64),
) -> Result<Reference, Error> {
    let chain = |index| PosteriorChain::new(posterior, Method::Hmc, WARMUP, seed, index);
    let mut chains = (0..CHAINS as u64).map(chain).collect::<Result<Vec<_>, _>>()?;
    chains.par_iter_mut().for_each(|chain| chain.advance(WARMUP));
    let origin = posterior.crop(chains[0].scene().view())?.to_owned();
    let mut batch = |thin| summarised_batch(posterior, &mut chains, &origin, thin);

    // The batches that choose the thinning are dropped, so that the choice biases nothing.
    let mut thin = 1;
    while let ess @ ..LEAST_BATCH_ESS = least_ess(&batch(thin)?) {
        thin = (thin as f64 * (LEAST_BATCH_ESS / ess).min(4.0)).ceil() as u64;
        if thin > MOST_THIN {
            return Err(Error::Refused(
                "some pixel hardly moves, so there can be no reference".to_owned(),
            ));
        }
    }
    let (mut sums, mut batches) = (vec![Pixel::default(); origin.len()], 0);
    while batches < LEAST_BATCHES || least_ess(&sums) < target {
        sums.iter_mut().zip(batch(thin)?).for_each(|(sum, pixel)| sum.add(&pixel));
        batches += 1;
        progress(least_ess(&sums));
    }
    Ok(averaged(&sums, batches, &origin, seed))
}

fn summarised_batch(
    posterior: &ResolvedPosterior,
    chains: &mut [PosteriorChain],
    origin: &ArrayD<f64>,
    thin: u64,
) -> Result<Vec<Pixel>, Error> {
    let mut all = ArrayD::<f32>::zeros([&[CHAINS, DRAWS], origin.shape()].concat());
    all.axis_iter_mut(Axis(0)).into_par_iter().zip(chains).try_for_each(|(mut draws, chain)| {
        draws.outer_iter_mut().try_for_each(|mut draw| {
            chain.advance(thin);
            draw.zip_mut_with(&(&posterior.crop(chain.scene().view())? - origin), |to, &from| {
                *to = from as f32
            });
            Ok::<_, Error>(())
        })
    })?;
    // The usual quantile of a thousand draws lies a little too far inside, which averaging would keep. This one is
    // Blom's, which has no such bias for a Gaussian.
    let count = (CHAINS * DRAWS) as f64;
    let tail = ((count + 0.25) * Reference::PROBABILITIES[0] - 0.625) / (count - 1.0);
    let [zeros, ones] = [0.0, 1.0].map(|value| vec![value; origin.len()]);
    let visit = |row: &mut Vec<Pixel>, _, summarizer: &mut Summarizer, draws: ArrayView2<f32>| {
        row.push(Pixel::new(summarizer, draws));
    };
    Ok(fold_rows(all.view(), [&zeros, &ones], 1.0 - 2.0 * tail, Vec::new, visit)?.concat())
}

fn averaged(sums: &[Pixel], batches: usize, origin: &ArrayD<f64>, seed: u64) -> Reference {
    let count = batches as f64;
    let array = |of: &dyn Fn(&Pixel) -> f64| {
        Array1::from_iter(sums.iter().map(of))
            .into_shape_with_order(origin.shape())
            .expect("as many pixels")
    };
    let variance = array(&|sum| sum.mean_square / count - (sum.mean / count).powi(2));
    let quantile_variance = |index: usize| {
        array(&|sum| {
            (sum.quantile_squares[index] / count - (sum.quantiles[index] / count).powi(2))
                / (count - 1.0)
        })
    };
    let relative_variances = (quantile_variance(0) + quantile_variance(2)) / 2.0 / &variance;
    Reference {
        mean: array(&|sum| sum.mean / count) + origin,
        std: variance.sqrt(),
        quantiles: [0, 1, 2].map(|index| array(&|sum| sum.quantiles[index] / count) + origin),
        mean_mcse: (&variance / &array(&|sum| sum.ess_bulk)).sqrt(),
        quantile_mcse: (relative_variances.sum() / sums.len() as f64).sqrt(),
        ess: least_ess(sums),
        draws: batches * CHAINS * DRAWS,
        seed,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        confirmation: None,
    }
}

/// The same `reference`, which `sampler` has confirmed with this `score`.
pub fn confirmed(reference: Reference, sampler: String, score: &Score) -> Reference {
    let Score { ess, mean_error_mc, interval_error_mc, std_ratio, .. } = *score;
    let confirmation = Confirmation { sampler, ess, mean_error_mc, interval_error_mc, std_ratio };
    Reference { confirmation: Some(confirmation), ..reference }
}

/// Reads what [`posterior_file`] has written.
pub fn read_posterior(file: &[u8]) -> Result<ResolvedPosterior, Error> {
    stored::read_posterior(file)
}

/// Reads what [`reference_file`] has written.
pub fn read_reference(file: &[u8]) -> Result<Reference, Error> {
    stored::read_reference(file)
}
