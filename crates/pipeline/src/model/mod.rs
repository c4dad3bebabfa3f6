//! From data and options to a posterior: the noise level, `δ`, `ε`, and the MAP.

mod delta;
pub(crate) mod fit;
mod marginal;
mod observation;
mod photons;
mod prior;
mod readout;
mod shared;
mod steering;

use std::time::Instant;

use mlwg_map::Solver;
use mlwg_posterior::{Posterior, Prior, PriorKind, Psf};
use mlwg_survey::Misfit;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

pub use self::observation::Findings;
use self::observation::Observed;
use self::prior::Chosen;
use self::readout::Readout;
use crate::store::Checkpoint;
use crate::{Control, Delta, Error, Options, PsfError, Stage, Warning};

/// The numbers that define the posterior, as given or as chosen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Model {
    /// `σ`, in the data's units: the median level, if the noise differs between pixels.
    pub noise_std: f64,
    /// The form of the prior.
    #[serde(default = "first_prior")]
    pub prior: PriorKind,
    /// `δ`, in 1/unit: that of the median pixel, if the prior is steered.
    pub delta: f64,
    /// `ε`, in unit².
    pub epsilon: f64,
    /// `ν`, if the prior is Student's.
    #[serde(default)]
    pub nu: Option<f64>,
    /// Whether the scene is held to be positive.
    #[serde(default)]
    pub is_positive: bool,
    /// Whether the search for the MAP met its tolerance.
    pub map_converged: bool,
    /// What the image has shown about its noise, its defects and its PSF.
    #[serde(default)]
    pub findings: Findings,
    /// How the MAP shows that the model cannot explain the data, if it does. A warning says so too.
    #[serde(default)]
    pub misfit: Option<Misfit>,
    /// What the user should know about these choices: the sentences of [`Model::typed_warnings`].
    pub warnings: Vec<String>,
    /// Empty if a release stored only the sentences.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    typed_warnings: Vec<Warning>,
}

impl Model {
    /// What the user should know about these choices. What an earlier release stored as text comes
    /// as [`Warning::Stored`].
    pub fn typed_warnings(&self) -> Vec<Warning> {
        match self.typed_warnings[..] {
            [] => self.warnings.iter().cloned().map(Warning::Stored).collect(),
            _ => self.typed_warnings.clone(),
        }
    }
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
    /// The standard deviation of each pixel's noise as the model has it, and NaN where it is ignored.
    pub noise_std: Array2<f64>,
    /// Whether each pixel is a defect, masked or not.
    pub defects: Array2<bool>,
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
    let (likelihood, readout) = (posterior.likelihood(), prepared.readout(options));
    Ok(MapResult {
        image: likelihood.crop(prepared.map(&posterior)).mapv(|x| readout.value(x)),
        noise_std: likelihood.noise_map_given(prepared.map(&posterior)),
        defects: prepared.observed.defects(data.dim()),
        model: prepared.model,
    })
}

/// All that the chains share.
#[derive(Serialize, Deserialize)]
pub(crate) struct Prepared {
    pub(crate) model: Model,
    /// The whole unknown image, row by row.
    map: Vec<f64>,
    pub(crate) map_seconds: f64,
    pub(crate) pilot_seconds: f64,
    #[serde(default)]
    pub(crate) observed: Observed,
    /// The four maps of a steered prior, each like the MAP.
    #[serde(default)]
    steering: Option<[Vec<f32>; 4]>,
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
        let started = Instant::now();
        let choose = |options: &Options| {
            let mut warnings = Vec::new();
            let (likelihood, observed, findings) =
                observation::find(data, psf, options, control, &mut warnings)?;
            let chosen = prior::choose(likelihood, options, control, saved, &mut warnings)?;
            Ok::<_, Error>((chosen, observed, findings, warnings))
        };
        let mut choice = choose(options)?;
        if let (
            Chosen { posterior, estimate: Some(estimate), has_points: true, .. },
            _,
            findings,
            _,
        ) = &choice
            && options.known().psf_error.is_none()
            && options.delta != Delta::Marginal
            && !findings.is_poisson
            && let Some(further) = fit::further_psf_error(
                posterior.likelihood(),
                fit::residual(posterior, estimate.view(), options).view(),
            )
        {
            choice = choose(
                &options
                    .clone()
                    .psf_error(PsfError::Pixels(libm::hypot(further, findings.psf_error))),
            )?;
        }
        let (
            Chosen { posterior, estimate, has_points, pilot_seconds },
            observed,
            mut findings,
            mut warnings,
        ) = choice;
        findings.has_points = has_points;

        let map = Solver::new().solve_until(
            &posterior,
            estimate.as_ref().map(|image| image.view()),
            || {
                control.report(Stage::Map, 0, 0);
                control.is_stopped()
            },
        );
        control.go_on()?;
        if !map.converged {
            warnings.push(Warning::UnconvergedMap { iterations: map.iterations });
        }
        let residual = fit::residual(&posterior, map.image.view(), options);
        let estimate = posterior.likelihood().crop(map.image.view());
        let noise_std = posterior.likelihood().noise_map_given(map.image.view());
        let misfit =
            fit::misfit(&posterior, &findings, estimate, [residual.view(), noise_std.view()]);
        warnings.extend(misfit.clone().map(Warning::Misfit));
        Ok(Self {
            model: Model {
                noise_std: posterior.likelihood().noise_std(),
                prior: posterior.prior().kind(),
                delta: posterior.prior().delta(),
                epsilon: posterior.prior().epsilon(),
                nu: posterior.prior().nu(),
                is_positive: posterior.is_positive(),
                map_converged: map.converged,
                findings,
                misfit,
                warnings: warnings.iter().map(Warning::to_string).collect(),
                typed_warnings: warnings,
            },
            map: map.image.iter().copied().collect(),
            map_seconds: (started.elapsed().as_secs_f64() - pilot_seconds).max(0.0),
            pilot_seconds,
            observed,
            steering: posterior
                .prior()
                .steering()
                .map(|maps| maps.map(|map| map.iter().copied().collect())),
        })
    }

    pub(crate) fn posterior(
        &self,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
    ) -> Result<Posterior, Error> {
        let Model { noise_std, prior, delta, epsilon, nu, is_positive, .. } = self.model;
        let likelihood = self.observed.likelihood(data, psf, options, Some(noise_std))?;
        let prior = match &self.steering {
            Some(maps) => {
                let view = |map| {
                    ArrayView2::from_shape(likelihood.shape(), map)
                        .expect("a map of this posterior")
                };
                Prior::steered(delta, maps.each_ref().map(Vec::as_slice).map(view))?
            }
            None => {
                Prior::of_kind(prior, delta, epsilon)?.with_nu(nu.unwrap_or(Prior::DEFAULT_NU))?
            }
        };
        let posterior = Posterior::new(likelihood, prior);
        Ok(if is_positive { posterior.positive() } else { posterior })
    }

    pub(crate) fn readout(&self, options: &Options) -> Readout {
        Readout { transfer: options.transfer, zero: self.observed.zero(options) }
    }

    /// The data less the blurred MAP.
    pub(crate) fn residual(&self, posterior: &Posterior, options: &Options) -> Array2<f64> {
        fit::residual(posterior, self.map(posterior), options)
    }

    pub(crate) fn map(&self, posterior: &Posterior) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape(posterior.shape(), &self.map).expect("the MAP of this posterior")
    }
}

/// A posterior with a stand-in for `δ`, by which to refuse data early. Unless it is `surveyed`, which
/// takes longer, its noise is a first estimate and no defect is masked.
pub(crate) fn provisional(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    surveyed: bool,
    control: &Control,
) -> Result<Posterior, Error> {
    let likelihood = match surveyed {
        true => observation::find(data, psf, options, control, &mut Vec::new())?.0,
        false => observation::plain(data, psf, options)?,
    };
    prior::provisional(likelihood, options)
}
