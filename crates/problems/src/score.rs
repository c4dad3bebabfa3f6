//! How a sampler's draws stand to a reference.

use mlwg_diagnostics::{MIN_ESS, Summarizer, mcse_mean};
use ndarray::{Array2, ArrayD, ArrayView2, ArrayViewD, Slice};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::pixels::fold_rows;
use crate::{Error, Reference, ResolvedPosterior};

/// The share of the draws beyond each end of the interval.
const TAIL: f64 = Reference::PROBABILITIES[0];
/// An exact sampler's errors have a root mean square of 1 Monte Carlo error. If they are worth only 20 independent
/// ones, as those of a slow sampler on a small image may be, they exceed this limit once in a thousand times.
const MOST_RMS_ERROR: f64 = 1.5;
/// The chance that an exact sampler's worst pixel exceeds its limit, if each pixel's ESS were known.
const WORST_PIXEL_RISK: f64 = 1e-3;
/// An estimated ESS near the least one can be half as large again as the true one. The limits allow the root of that.
const ESS_ALLOWANCE: f64 = 1.25;
/// A Gaussian error is this many standard errors once in 16,000 times.
const MOST_SPREAD_ERROR: f64 = 4.0;

/// Errors are root mean squares over the pixels of the frame, unless their name says otherwise.
///
/// A Monte Carlo error is that of the draws and of the reference together, so an exact sampler's errors are about 1
/// of those, or less once it is as long as the reference. A figure is NaN if the draws cannot give it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The error of the mean, in posterior standard deviations.
    pub mean_error: f64,
    /// The same in Monte Carlo errors.
    pub mean_error_mc: f64,
    /// That of the worst pixel.
    pub worst_mean_error_mc: f64,
    /// The error of the ends of the 90% interval, in posterior standard deviations.
    pub interval_error: f64,
    /// The error of the share of the draws beyond each end of the reference's interval, in Monte Carlo errors.
    pub interval_error_mc: f64,
    /// That of the worst pixel's worse end.
    pub worst_interval_error_mc: f64,
    /// The draws' standard deviation over the reference's, as a mean over the pixels.
    pub std_ratio: f64,
    /// The error of the draws' spread about the reference's mean, pooled over all pixels, in Monte Carlo errors. It is
    /// negative if they spread too little.
    pub spread_error_mc: f64,
    /// The bulk or tail ESS of the worst pixel, whichever is less.
    pub ess: f64,
    /// Whether the draws are enough to judge, and every error is within what chance explains.
    pub agrees: bool,
    /// Why they do not agree, in sentences.
    pub failures: Vec<String>,
}

/// Each field but the last three is a sum over some pixels.
struct Sums {
    mean_squares: f64,
    mean_squares_mc: f64,
    end_squares: f64,
    end_squares_mc: f64,
    std_ratios: f64,
    /// Each draw's squared distance from the reference's mean, by chain and draw.
    spreads: Array2<f64>,
    worst_mean_error_mc: f64,
    worst_end_error_mc: f64,
    least_ess: f64,
}

impl Reference {
    /// Scores `draws` of the `posterior` that this is the reference of. They are shaped (chain, draw, …), and each is
    /// a whole scene or its crop.
    ///
    /// # Errors
    /// If they have another shape.
    pub fn score<T: Copy + Into<f64> + Sync>(
        &self,
        draws: ArrayViewD<T>,
        posterior: &ResolvedPosterior,
    ) -> Result<Score, Error> {
        let draws = cropped(draws, posterior, self.mean.shape())?;
        let lengths = (draws.shape()[0], draws.shape()[1]);
        let flat = |array: &ArrayD<f64>| Vec::from_iter(array.iter().copied());
        let [mean, std, lower, upper] =
            [&self.mean, &self.std, &self.quantiles[0], &self.quantiles[2]].map(flat);
        let visit =
            |sums: &mut Sums, at: usize, summarizer: &mut Summarizer, scaled: ArrayView2<f32>| {
                let ends = [lower[at], upper[at]].map(|end| (end - mean[at]) / std[at]);
                sums.add_pixel(scaled, ends, summarizer, self.ess);
            };
        let rows = fold_rows(draws, [&mean, &std], 1.0 - 2.0 * TAIL, || Sums::new(lengths), visit)?;
        Ok(rows
            .into_iter()
            .fold(Sums::new(lengths), Sums::merged)
            .score(mean.len() as f64, self.ess))
    }
}

fn cropped<'a, T>(
    mut draws: ArrayViewD<'a, T>,
    posterior: &ResolvedPosterior,
    crop: &[usize],
) -> Result<ArrayViewD<'a, T>, Error> {
    let (whole, frame) = (posterior.shape(), posterior.frame());
    if !frame.iter().map(ExactSizeIterator::len).eq(crop.iter().copied()) {
        return Err(Error::Refused("the posterior is not that of this reference".to_owned()));
    }
    match draws.shape() {
        [(1..), (1..), shape @ ..] if shape == crop => {}
        [(1..), (1..), shape @ ..] if shape == whole => draws.slice_each_axis_inplace(|axis| {
            axis.axis
                .index()
                .checked_sub(2)
                .map_or(Slice::from(..), |axis| frame[axis].clone().into())
        }),
        shape => {
            let or_crop =
                if whole == crop { String::new() } else { format!(", or its crop {crop:?}") };
            return Err(Error::Refused(format!(
                "draws must be shaped (chain, draw, ...), each with the shape {whole:?}{or_crop}, but they are shaped {shape:?}"
            )));
        }
    }
    Ok(draws)
}

impl Sums {
    fn new(lengths: (usize, usize)) -> Self {
        Self {
            mean_squares: 0.0,
            mean_squares_mc: 0.0,
            end_squares: 0.0,
            end_squares_mc: 0.0,
            std_ratios: 0.0,
            spreads: Array2::zeros(lengths),
            worst_mean_error_mc: f64::NAN,
            worst_end_error_mc: f64::NAN,
            least_ess: f64::INFINITY,
        }
    }

    /// The `draws` and the `ends` of the reference's interval count its standard deviations from its mean.
    fn add_pixel(
        &mut self,
        draws: ArrayView2<f32>,
        ends: [f64; 2],
        summarizer: &mut Summarizer,
        reference_ess: f64,
    ) {
        let own = summarizer.summarize(draws);
        let mean_error_mc = own.mean.abs() / (own.ess_bulk.recip() + reference_ess.recip()).sqrt();
        self.mean_squares += own.mean.powi(2);
        self.mean_squares_mc += mean_error_mc.powi(2);
        self.worst_mean_error_mc = self.worst_mean_error_mc.max(mean_error_mc);
        self.end_squares += ((own.lower - ends[0]).powi(2) + (own.upper - ends[1]).powi(2)) / 2.0;
        // A share has a known variance whatever the shape of the marginal, and a quantile does not.
        let variance = TAIL * (1.0 - TAIL) * (own.ess_tail.recip() + reference_ess.recip());
        let share = |is_beyond: &dyn Fn(f64) -> bool| {
            draws.iter().filter(|&&draw| is_beyond(draw.into())).count() as f64 / draws.len() as f64
        };
        let shares = [share(&|draw| draw < ends[0]), share(&|draw| draw > ends[1])];
        self.end_squares_mc +=
            shares.iter().map(|share| (share - TAIL).powi(2) / variance).sum::<f64>() / 2.0;
        for share in shares {
            // On the scale of its arcsine, a share's error is nearly Gaussian even far out.
            let error = 2.0 * (share.sqrt().asin() - TAIL.sqrt().asin()).abs();
            self.worst_end_error_mc =
                self.worst_end_error_mc.max(error / (variance / (TAIL * (1.0 - TAIL))).sqrt());
        }
        self.std_ratios += own.std;
        self.spreads.zip_mut_with(&draws, |sum, &draw| *sum += f64::from(draw).powi(2));
        // A pixel that never moves has no ESS, which counts as 0.
        self.least_ess = self.least_ess.min(own.ess_bulk.max(0.0)).min(own.ess_tail.max(0.0));
    }

    fn merged(self, other: Self) -> Self {
        Self {
            mean_squares: self.mean_squares + other.mean_squares,
            mean_squares_mc: self.mean_squares_mc + other.mean_squares_mc,
            end_squares: self.end_squares + other.end_squares,
            end_squares_mc: self.end_squares_mc + other.end_squares_mc,
            std_ratios: self.std_ratios + other.std_ratios,
            spreads: self.spreads + other.spreads,
            worst_mean_error_mc: self.worst_mean_error_mc.max(other.worst_mean_error_mc),
            worst_end_error_mc: self.worst_end_error_mc.max(other.worst_end_error_mc),
            least_ess: self.least_ess.min(other.least_ess),
        }
    }

    fn score(self, pixels: f64, reference_ess: f64) -> Score {
        let rms = |squares: f64| (squares / pixels).sqrt();
        let mut score = Score {
            mean_error: rms(self.mean_squares),
            mean_error_mc: rms(self.mean_squares_mc),
            worst_mean_error_mc: self.worst_mean_error_mc,
            interval_error: rms(self.end_squares),
            interval_error_mc: rms(self.end_squares_mc),
            worst_interval_error_mc: self.worst_end_error_mc,
            std_ratio: self.std_ratios / pixels,
            spread_error_mc: spread_error(&(self.spreads / pixels), reference_ess),
            ess: self.least_ess,
            agrees: false,
            failures: Vec::new(),
        };
        score.failures = score.find_failures(pixels);
        score.agrees = score.failures.is_empty();
        score
    }
}

/// The `spreads` are one number for each draw, with a true mean of 1. So their own Monte Carlo error allows for all
/// that ties the pixels together.
fn spread_error(spreads: &Array2<f64>, reference_ess: f64) -> f64 {
    // The errors of the reference's mean and standard deviation raise the spread by up to 1 and 2 over its ESS.
    let of_reference = spreads.var(0.0) / reference_ess + (3.0 / reference_ess).powi(2);
    (spreads.mean().unwrap_or(f64::NAN) - 1.0)
        / (mcse_mean(spreads.view()).powi(2) + of_reference).sqrt()
}

impl Score {
    fn find_failures(&self, pixels: f64) -> Vec<String> {
        if !self.mean_error.is_finite() {
            return vec!["some draws are not finite".to_owned()];
        }
        let worst_limit = -Normal::standard().inverse_cdf(WORST_PIXEL_RISK / (2.0 * pixels));
        let errors = [
            ("the mean is", self.mean_error_mc, MOST_RMS_ERROR),
            ("the worst pixel's mean is", self.worst_mean_error_mc, ESS_ALLOWANCE * worst_limit),
            ("the interval's ends are", self.interval_error_mc, MOST_RMS_ERROR),
            (
                "the worst pixel's interval is",
                self.worst_interval_error_mc,
                ESS_ALLOWANCE * worst_limit,
            ),
            ("the spread is", self.spread_error_mc.abs(), ESS_ALLOWANCE * MOST_SPREAD_ERROR),
        ];
        let too_large = errors.into_iter().filter(|(_, error, limit)| error > limit).map(
            |(what, error, limit)| {
                format!(
                    "{what} off by {error:.1} Monte Carlo errors, where chance explains {limit:.1}"
                )
            },
        );
        let too_few = (self.ess < MIN_ESS).then(|| {
            format!(
                "the worst pixel's ESS is {:.0}, and it takes {MIN_ESS} to judge",
                self.ess.floor()
            )
        });
        too_few.into_iter().chain(too_large).collect()
    }
}
