//! How the data were made, apart from the blur: the noise, as given or as found.

use mlwg_posterior::{Likelihood, Psf};
use ndarray::ArrayView2;

use super::noise::estimate_noise;
use super::spikes;
use crate::plane::Role;
use crate::{Error, Options};

/// A given noise level is doubted if it is this many times off the estimate.
const DOUBTFUL_NOISE: f64 = 3.0;

/// Finds the likelihood. The same inputs give the same bits.
pub(super) fn find(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Likelihood, Error> {
    if !data.iter().any(|y| y.is_finite()) {
        return Err(mlwg_posterior::Error::NoData.into());
    }
    let estimate = estimate_noise(data);
    let likelihood = build(data, psf, options, options.noise_std.or(estimate))?;
    warnings.extend(estimate.and_then(|estimate| doubt(&likelihood, options, estimate)));
    if let spikes @ [(row, column), ..] = &spikes::find(&likelihood)[..] {
        warnings.push(format!(
            "pixels that are sharper than the PSF allows: {}, the first at row {row}, column \
             {column}; if they are hot or dead, mask them, or they spoil the whole result",
            spikes.len()
        ));
    }
    Ok(likelihood)
}

/// The likelihood with the options' noise map, or else with white noise of this level.
pub(super) fn build(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    noise_std: Option<f64>,
) -> Result<Likelihood, Error> {
    if let Some(levels) = options.planes.get(&Role::NoiseMap) {
        return Ok(Likelihood::with_noise_map(data, psf.clone(), levels.view(), options.boundary)?);
    }
    let noise_std = noise_std.ok_or_else(|| {
        Error::Options("the noise cannot be estimated from an image so flat, small or heavily masked: give noise-std".to_owned())
    })?;
    Ok(Likelihood::new(data, psf.clone(), noise_std, options.boundary)?)
}

/// A warning if the level that the image shows lies far outside the given ones.
fn doubt(likelihood: &Likelihood, options: &Options, estimate: f64) -> Option<String> {
    let levels = likelihood.noise_map();
    let (low, high) =
        levels.fold((f64::NAN, f64::NAN), |(low, high), &l| (l.min(low), l.max(high)));
    let noise_std = likelihood.noise_std();
    (estimate > DOUBTFUL_NOISE * high || DOUBTFUL_NOISE * estimate < low).then(|| {
        match options.planes.contains_key(&Role::NoiseMap) {
            true => format!(
                "the noise map's median {noise_std:.4e} is far from the {estimate:.4e} that the \
                 image shows: is it a standard deviation, in the image's units?"
            ),
            false => format!(
                "the given noise level {noise_std:.4e} is far from the {estimate:.4e} that the \
                 image shows: is it in the image's units?"
            ),
        }
    })
}
