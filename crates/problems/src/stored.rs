//! The files of a problem. Each is compressed by zlib, which checks its own sum.
//!
//! A reference is MessagePack. Its arrays are rounded to well within their Monte Carlo error, and each is stored as
//! the whole steps from one pixel to the next.

use std::io::Read;

use flate2::read::ZlibDecoder;
use ndarray::ArrayD;
use serde::{Deserialize, Serialize};

use crate::{Confirmation, Error, Reference, ResolvedPosterior};

const VERSION: u32 = 1;
/// The steps of the logarithms of a standard deviation and of a Monte Carlo error.
const LOG_STD_STEP: f64 = 1.0 / 256.0;
const LOG_MCSE_STEP: f64 = 1.0 / 16.0;

#[derive(Serialize, Deserialize)]
struct Stored {
    format_version: u32,
    shape: Vec<usize>,
    /// The step of a mean or a quantile, in the pixel's standard deviations.
    step: f64,
    log_std: Vec<i64>,
    mean: Vec<i64>,
    /// In standard deviations from the mean.
    quantiles: [Vec<i64>; 3],
    /// That over the standard deviation.
    log_mean_mcse: Vec<i64>,
    quantile_mcse: f64,
    ess: f64,
    draws: usize,
    seed: u64,
    version: String,
    confirmation: Option<Confirmation>,
}

pub(crate) fn read_posterior(file: &[u8]) -> Result<ResolvedPosterior, Error> {
    Ok(ResolvedPosterior::from_bytes(&inflated(file)?)?)
}

pub(crate) fn read_reference(file: &[u8]) -> Result<Reference, Error> {
    let stored: Stored = rmp_serde::from_slice(&inflated(file)?).map_err(damaged)?;
    if stored.format_version > VERSION {
        return Err(damaged("it comes from a later release"));
    }
    let array = |counts: &[i64], steps: &mut dyn Iterator<Item = f64>| {
        ArrayD::from_shape_vec(stored.shape.clone(), summed(counts, steps)).map_err(damaged)
    };
    let even = |counts: &[i64], step: f64| array(counts, &mut std::iter::repeat(step));
    let std = even(&stored.log_std, LOG_STD_STEP)?.mapv(libm::exp);
    let mean = array(&stored.mean, &mut std.iter().map(|std| std * stored.step))?;
    let [lower, median, upper] = stored
        .quantiles
        .each_ref()
        .map(|counts| Ok::<_, Error>(even(counts, stored.step)? * &std + &mean));
    let mean_mcse = even(&stored.log_mean_mcse, LOG_MCSE_STEP)?.mapv(libm::exp) * &std;
    let Stored { quantile_mcse, ess, draws, seed, version, confirmation, .. } = stored;
    let quantiles = [lower?, median?, upper?];
    Ok(Reference {
        mean,
        std,
        quantiles,
        mean_mcse,
        quantile_mcse,
        ess,
        draws,
        seed,
        version,
        confirmation,
    })
}

/// The values that these `counts` of `steps` lead through.
fn summed(counts: &[i64], steps: impl Iterator<Item = f64>) -> Vec<f64> {
    let advance = |value: &mut f64, (&count, step): (&i64, f64)| {
        *value += count as f64 * step;
        Some(*value)
    };
    counts.iter().zip(steps).scan(0.0, advance).collect()
}

fn inflated(file: &[u8]) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    ZlibDecoder::new(file).read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Refused(format!("a problem's file cannot be read: {cause}"))
}

#[cfg(feature = "unstable")]
pub(crate) mod write {
    use flate2::Compression;
    use flate2::read::ZlibEncoder;

    use super::*;

    /// The step of a mean or a quantile, whose Monte Carlo errors are about 0.01 and 0.02.
    const STEP: f64 = 1.0 / 128.0;
    /// Near the wall of a positive scene, the lower quantile is known far better.
    const STEP_NEAR_WALL: f64 = 1.0 / 8192.0;

    /// The file of a posterior, which leaves out its MAP.
    pub fn posterior_file(posterior: &ResolvedPosterior) -> Vec<u8> {
        deflated(&posterior.clone().without_map().to_bytes())
    }

    /// The file of the `reference` of a `posterior`.
    pub fn reference_file(reference: &Reference, posterior: &ResolvedPosterior) -> Vec<u8> {
        let step = if posterior.parameters().positive { STEP_NEAR_WALL } else { STEP };
        let Reference {
            mean,
            std,
            quantiles,
            mean_mcse,
            quantile_mcse,
            ess,
            draws,
            seed,
            version,
            confirmation,
        } = reference.clone();
        let even = |values: ArrayD<f64>, step: f64| counted(values, std::iter::repeat(step));
        let log_std = even(std.mapv(libm::log), LOG_STD_STEP);
        // Each array builds on the rounded values of those before it, so that no rounding adds up.
        let shaped = |values| ArrayD::from_shape_vec(mean.shape(), values).expect("as many values");
        let std = shaped(summed(&log_std, std::iter::repeat(LOG_STD_STEP))).mapv(libm::exp);
        let mean_steps = || std.iter().map(|std| std * step);
        let mean_counts = counted(mean.clone(), mean_steps());
        let rounded_mean = shaped(summed(&mean_counts, mean_steps()));
        let stored = Stored {
            format_version: VERSION,
            shape: mean.shape().to_vec(),
            step,
            log_std,
            mean: mean_counts,
            quantiles: quantiles.map(|quantile| even((quantile - &rounded_mean) / &std, step)),
            log_mean_mcse: even((mean_mcse / &std).mapv(libm::log), LOG_MCSE_STEP),
            quantile_mcse,
            ess,
            draws,
            seed,
            version,
            confirmation,
        };
        deflated(&rmp_serde::to_vec_named(&stored).expect("writing to a Vec cannot fail"))
    }

    /// The counts of `steps` that lead within half a step of each value.
    fn counted(values: ArrayD<f64>, steps: impl Iterator<Item = f64>) -> Vec<i64> {
        let advance = |reached: &mut f64, (value, step): (f64, f64)| {
            let count = ((value - *reached) / step).round();
            *reached += count * step;
            Some(count as i64)
        };
        values.into_iter().zip(steps).scan(0.0, advance).collect()
    }

    fn deflated(bytes: &[u8]) -> Vec<u8> {
        let mut file = Vec::new();
        ZlibEncoder::new(bytes, Compression::best())
            .read_to_end(&mut file)
            .expect("writing to a Vec cannot fail");
        file
    }

    #[test]
    fn rounding_stays_within_half_a_step_of_each_value() {
        let values = ArrayD::from_shape_fn(vec![1000], |at| 1e4 * (at[0] as f64).sin());
        let steps = || (1..).map(|index| 1e-3 * f64::from(index));
        let back = summed(&counted(values.clone(), steps()), steps());
        assert!(
            back.iter()
                .zip(&values)
                .zip(steps())
                .all(|((a, b), step)| (a - b).abs() <= 0.5001 * step)
        );
    }
}
