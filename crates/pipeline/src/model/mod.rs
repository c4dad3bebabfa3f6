//! From data and options to a posterior: the noise level, `δ`, `ε`, and the MAP.

mod delta;
mod marginal;
mod noise;
mod observation;
mod prior;
mod spikes;

use std::time::Instant;

use mlwg_map::Solver;
use mlwg_posterior::{Posterior, Prior, PriorKind, Psf};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

pub use self::noise::estimate_noise;
use crate::store::Checkpoint;
use crate::{Control, Error, Options, Stage};

/// The numbers that define the posterior, as given or as chosen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Model {
    /// `σ`, in the data's units: the median level, if the noise differs between pixels.
    pub noise_std: f64,
    /// The form of the prior.
    #[serde(default = "first_prior")]
    pub prior: PriorKind,
    /// `δ`, in 1/unit.
    pub delta: f64,
    /// `ε`, in unit².
    pub epsilon: f64,
    /// Whether the search for the MAP met its tolerance.
    pub map_converged: bool,
    /// What the user should know about these choices.
    pub warnings: Vec<String>,
}

/// The only prior of the first release, which did not store it.
fn first_prior() -> PriorKind {
    PriorKind::Tv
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
    let posterior = prepared.posterior(data, psf, options)?;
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
        options.check_model()?;
        let (started, mut warnings) = (Instant::now(), Vec::new());
        let likelihood = observation::find(data, psf, options, &mut warnings)?;
        let before_prior = started.elapsed();
        let (posterior, pilot_seconds) =
            prior::choose(likelihood, options, control, saved, &mut warnings)?;

        let started = Instant::now();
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
                noise_std: posterior.likelihood().noise_std(),
                prior: posterior.prior().kind(),
                delta: posterior.prior().delta(),
                epsilon: posterior.prior().epsilon(),
                map_converged: map.converged,
                warnings,
            },
            map: map.image.iter().copied().collect(),
            map_seconds: (before_prior + started.elapsed()).as_secs_f64(),
            pilot_seconds,
        })
    }

    pub(crate) fn posterior(
        &self,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
    ) -> Result<Posterior, Error> {
        let Model { noise_std, prior, delta, epsilon, .. } = self.model;
        let likelihood = observation::build(data, psf, options, Some(noise_std))?;
        Ok(Posterior::new(likelihood, Prior::of_kind(prior, delta, epsilon)?))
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
) -> Result<Posterior, Error> {
    prior::provisional(observation::find(data, psf, options, &mut Vec::new())?, options)
}
