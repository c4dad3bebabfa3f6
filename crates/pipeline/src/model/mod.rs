//! From data and options to a posterior: the noise level, `δ`, `ε`, and the MAP.

mod delta;
mod marginal;
mod noise;
mod spikes;

use std::time::Instant;

use mlwg_map::Solver;
use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior, Psf};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use self::delta::Choice;
pub use self::noise::estimate_noise;
use crate::store::Checkpoint;
use crate::{Control, Delta, Error, Options, Stage};

/// `δ·sqrt(ε)` unless `ε` is given. The paper's values make it 0.11.
const SMOOTHING: f64 = 0.1;
/// A given noise level is doubted if it is this many times off the estimate.
const DOUBTFUL_NOISE: f64 = 3.0;

/// The numbers that define the posterior, as given or as chosen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Model {
    /// `σ`, in the data's units.
    pub noise_std: f64,
    /// `δ`, in 1/unit.
    pub delta: f64,
    /// `ε`, in unit².
    pub epsilon: f64,
    /// Whether the search for the MAP met its tolerance.
    pub map_converged: bool,
    /// What the user should know about these choices.
    pub warnings: Vec<String>,
}

/// The most probable image, without error bars.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MapResult {
    /// The MAP, of the data's shape.
    pub image: Array2<f64>,
    /// The model under which it is the most probable.
    pub model: Model,
}

/// Finds the MAP alone. Here `ε` may be zero, and the options of the chains do not matter.
///
/// # Errors
/// If the data or options are refused, or `control` stops it.
pub fn map(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    control: &Control,
) -> Result<MapResult, Error> {
    let prepared = Prepared::new(data, psf, options, control, None)?;
    let posterior = prepared.posterior(data, psf, options.boundary)?;
    let image = posterior.likelihood().crop(prepared.map(&posterior)).to_owned();
    Ok(MapResult { image, model: prepared.model })
}

/// All that the chains share.
#[derive(Serialize, Deserialize)]
pub(crate) struct Prepared {
    pub(crate) model: Model,
    /// The whole unknown image, row by row.
    map: Vec<f64>,
    pub(crate) map_seconds: f64,
    pub(crate) pilot_seconds: f64,
}

impl Prepared {
    /// Chooses what the options leave open, and finds the MAP. The pilot chain is saved in `saved`.
    pub(crate) fn new(
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
        control: &Control,
        saved: Option<&Checkpoint>,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let mut warnings = Vec::new();
        let first = provisional(data, psf, options, &mut warnings)?;
        let noise_std = first.likelihood().noise_std();

        if let spikes @ [(row, column), ..] = &spikes::find(first.likelihood())[..] {
            warnings.push(format!(
                "pixels that are sharper than the PSF allows: {}, the first at row {row}, column \
                 {column}; if they are hot or dead, mask them, or they spoil the whole result",
                spikes.len()
            ));
        }

        let before_delta = started.elapsed();
        let Choice { delta, settled, seconds: pilot_seconds } =
            delta::choose(&first, options, control, saved)?;
        if !settled {
            warnings.push(format!(
                "the choice of delta did not settle and stopped at {delta:.4e}: the image may hold \
                 nothing but noise, or the noise level or the PSF may be wrong"
            ));
        }

        let started = Instant::now();
        let posterior = first.with_prior(prior(delta, options.epsilon, noise_std)?);
        let map = Solver::new().solve_until(&posterior, None, || {
            control.report(Stage::Map, 0, 0);
            control.is_stopped()
        });
        control.go_on()?;
        if !map.converged {
            warnings.push(format!("the MAP has not converged in {} iterations", map.iterations));
        }
        Ok(Self {
            model: Model {
                noise_std,
                delta,
                epsilon: posterior.prior().epsilon(),
                map_converged: map.converged,
                warnings,
            },
            map: map.image.iter().copied().collect(),
            map_seconds: (before_delta + started.elapsed()).as_secs_f64(),
            pilot_seconds,
        })
    }

    pub(crate) fn posterior(
        &self,
        data: ArrayView2<f64>,
        psf: &Psf,
        boundary: Boundary,
    ) -> Result<Posterior, Error> {
        let Model { noise_std, delta, epsilon, .. } = self.model;
        Ok(Posterior::new(
            Likelihood::new(data, psf.clone(), noise_std, boundary)?,
            Prior::new(delta, epsilon)?,
        ))
    }

    pub(crate) fn map(&self, posterior: &Posterior) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape(posterior.shape(), &self.map).expect("the MAP of this posterior")
    }
}

/// The posterior with its final likelihood, and a stand-in for a `δ` that is yet to be chosen.
pub(crate) fn provisional(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Posterior, Error> {
    if !data.iter().any(|y| y.is_finite()) {
        return Err(mlwg_posterior::Error::NoData.into());
    }
    let estimate = estimate_noise(data);
    let noise_std = options.noise_std.or(estimate).ok_or_else(|| {
        Error::Options("the noise cannot be estimated from an image so flat, small or heavily masked: give noise-std".to_owned())
    })?;
    let likelihood = Likelihood::new(data, psf.clone(), noise_std, options.boundary)?;
    if let Some(estimate) = estimate
        .filter(|estimate| estimate.max(noise_std) > DOUBTFUL_NOISE * estimate.min(noise_std))
    {
        warnings.push(format!(
            "the given noise level {noise_std:.4e} is far from the {estimate:.4e} that the image \
             shows: is it in the image's units?"
        ));
    }
    let delta = if let Delta::Value(delta) = options.delta { delta } else { noise_std.recip() };
    Ok(Posterior::new(likelihood, prior(delta, options.epsilon, noise_std)?))
}

fn prior(delta: f64, epsilon: Option<f64>, noise_std: f64) -> Result<Prior, Error> {
    match epsilon {
        Some(epsilon) => Ok(Prior::new(delta, epsilon)?),
        // Without a prior, any smoothing will do.
        None if delta == 0.0 => Ok(Prior::new(delta, noise_std * noise_std)?),
        None => tied_prior(delta),
    }
}

fn tied_prior(delta: f64) -> Result<Prior, Error> {
    Ok(Prior::new(delta, (SMOOTHING / delta).powi(2))?)
}
