//! From the data and a plan to a posterior and its MAP, in one direction.
//!
//! The survey gives the [`Evidence`]. That and the plan give the [`Observation`], whose likelihood
//! gives the prior. The MAP comes last, with a check of its [`Fit`].

mod camera;
pub(crate) mod clipping;
mod delta;
mod evidence;
mod fit;
mod frame;
mod light;
mod marginal;
mod observation;
mod observed;
mod photons;
mod prior;
mod steering;

use std::time::Instant;

use mlwg_posterior::{Posterior, Prior, PriorKind, Psf};
use mlwg_survey::Misfit;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

pub use self::clipping::Clipped;
use self::evidence::Evidence;
pub(crate) use self::fit::Fit;
pub(crate) use self::frame::FrameModel;
pub(crate) use self::light::LostVariance;
use self::light::{Balance, RateMap};
pub use self::observation::Findings;
use self::observation::Observation;
use self::observed::Observed;
use self::prior::Chosen;
#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
pub use self::steering::SteeringConstants;
use crate::options::Edition;
use crate::plan::{DeltaRule, ModelPlan, ObservationPlan, PriorPlan};
use crate::recording::Readout;
use crate::sources::{Place, without_points};
use crate::store::Checkpoint;
use crate::{Control, Error, Options, Stage, Warning};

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
    /// Whether the prior has a rate map, which keeps the wall at 0 from adding light. The MAP is
    /// that without it.
    #[serde(default)]
    pub has_rate_map: bool,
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
    /// That of a posterior without a rate map, whose MAP has shown nothing wrong.
    fn new(posterior: &Posterior, findings: Findings, warnings: Vec<Warning>) -> Self {
        let prior = posterior.prior();
        let model = Self {
            noise_std: posterior.likelihood().noise_std(),
            prior: prior.kind(),
            delta: prior.delta(),
            epsilon: prior.epsilon(),
            nu: prior.nu(),
            is_positive: posterior.is_positive(),
            has_rate_map: false,
            map_converged: true,
            findings,
            misfit: None,
            warnings: Vec::new(),
            typed_warnings: Vec::new(),
        };
        model.with_warnings(warnings)
    }

    pub(crate) fn with_warnings(self, typed_warnings: Vec<Warning>) -> Self {
        let warnings = typed_warnings.iter().map(Warning::to_string).collect();
        Self { warnings, typed_warnings, ..self }
    }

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
    /// The background that the image leaves out, if it was [found](Options::found_background).
    pub background: Option<Array2<f64>>,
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
    // The wall raises only the mean, so the MAP needs no rate map.
    let plan = ModelPlan::new(options)?.for_map();
    let (prepared, fit) = Prepared::new(data, psf, &plan, control, None)?;
    prepared.into_map_result(data, psf, &plan, fit)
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
    /// The places at which those leave room for a source.
    #[serde(default)]
    pub(crate) room: Vec<Place>,
    #[serde(default)]
    pub(crate) rate_map: Option<RateMap>,
}

impl Prepared {
    /// Chooses what the plan leaves open, and finds the MAP. The pilot chain is saved in `saved`.
    pub(crate) fn new(
        data: ArrayView2<f64>,
        psf: &Psf,
        plan: &ModelPlan,
        control: &Control,
        saved: Option<&Checkpoint>,
    ) -> Result<(Self, Fit), Error> {
        let started = Instant::now();
        let (observation, chosen) = choose(data, psf, plan, control, saved)?;
        let Observation { observed, mut findings, mut warnings, .. } = observation;
        let Chosen { posterior, joint, estimate, room, mut pilot_seconds, .. } = chosen;

        control.go_on()?;
        let start = estimate.as_ref().map(|image| image.view());
        let sampled = joint.as_ref().unwrap_or(&posterior);
        let map = plan
            .observation
            .edition
            .solver()
            .solve_until(sampled, start, || control.stops_in(Stage::Map));
        control.go_on()?;
        if !map.converged {
            warnings.push(Warning::UnconvergedMap { iterations: map.iterations });
        }
        let likelihood = posterior.likelihood();
        let fit = Fit::new(likelihood, map.image.view(), &plan.observation);
        let rest = without_points(likelihood.crop(map.image.view()), &room);
        let misfit = match plan.observation.edition >= Edition::THIRD {
            true => fit.judge(
                &posterior,
                &observed.clippings,
                &mut findings,
                rest.view(),
                &mut warnings,
            ),
            false => fit.misfit(&posterior, &findings, rest.view()),
        };
        let misfit = match misfit {
            None => light::hidden_misfit(&posterior, map.image.view(), &findings, plan, control)?,
            shown => shown,
        };
        let mut rate_map = None;
        if let Some(seed) = plan.rates_seed.filter(|_| posterior.is_positive()) {
            let (started, balance) = (
                Instant::now(),
                Balance::new(likelihood, &findings, &plan.observation, map.image.view()),
            );
            rate_map = RateMap::find(sampled, map.image.view(), &balance, seed, control)?;
            pilot_seconds += started.elapsed().as_secs_f64();
        }
        warnings.extend(misfit.clone().map(Warning::Misfit));
        let prior = posterior.prior();
        let prepared = Self {
            model: Model {
                has_rate_map: rate_map.is_some(),
                map_converged: map.converged,
                misfit,
                ..Model::new(&posterior, findings, warnings)
            },
            map: map.image.iter().copied().collect(),
            map_seconds: (started.elapsed().as_secs_f64() - pilot_seconds).max(0.0),
            pilot_seconds,
            observed,
            room,
            steering: prior.steering().map(|maps| maps.map(|map| map.iter().copied().collect())),
            rate_map,
        };
        Ok((prepared, fit))
    }

    pub(crate) fn posterior(
        &self,
        data: ArrayView2<f64>,
        psf: &Psf,
        plan: &ModelPlan,
    ) -> Result<Posterior, Error> {
        let Model { noise_std, prior, delta, epsilon, nu, is_positive, .. } = self.model;
        let likelihood = self.observed.likelihood(data, psf, &plan.observation, Some(noise_std))?;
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
        Ok(match &self.rate_map {
            Some(rate_map) => posterior.with_rates(rate_map.rates())?,
            None if is_positive => posterior.positive(),
            None => posterior,
        })
    }

    /// `fit` is that of the MAP.
    pub(crate) fn into_map_result(
        self,
        data: ArrayView2<f64>,
        psf: &Psf,
        plan: &ModelPlan,
        fit: Fit,
    ) -> Result<MapResult, Error> {
        let posterior = self.posterior(data, psf, plan)?;
        let (likelihood, readout) = (posterior.likelihood(), self.readout(plan));
        Ok(MapResult {
            image: likelihood.crop(self.map(&posterior)).mapv(|x| readout.value(x)),
            noise_std: fit.noise_std,
            defects: self.observed.defects(data.dim()),
            background: plan.observation.found_background(),
            model: self.model,
        })
    }

    /// The MAP beside the data as they are, with all their noise.
    pub(crate) fn fit(&self, posterior: &Posterior, plan: &ModelPlan) -> Fit {
        let mut fit = Fit::new(posterior.likelihood(), self.map(posterior), &plan.observation);
        self.observed.colour_noise.iter().for_each(|noise| fit.residual += &noise.view());
        fit
    }

    /// The image around which the chains start.
    pub(crate) fn start(&self, posterior: &Posterior) -> Array2<f64> {
        self.rate_map.as_ref().map_or_else(|| self.map(posterior).to_owned(), RateMap::level)
    }

    /// How the posterior `mean` of the frame shows that the light is not conserved, if it does.
    pub(crate) fn light_misfit(
        &self,
        posterior: &Posterior,
        plan: &ModelPlan,
        mean: ArrayView2<f64>,
    ) -> Option<Misfit> {
        light::misfit_of_mean(posterior, &self.model, plan, self.start(posterior), mean)
    }

    pub(crate) fn readout(&self, ModelPlan { observation, .. }: &ModelPlan) -> Readout {
        Readout { transfer: observation.transfer, zero: self.observed.zero(observation) }
    }

    pub(crate) fn map(&self, posterior: &Posterior) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape(posterior.shape(), &self.map).expect("the MAP of this posterior")
    }
}

/// Chooses how the data were recorded, and then the prior. The observation has the warnings of both.
fn choose(
    data: ArrayView2<f64>,
    psf: &Psf,
    plan: &ModelPlan,
    control: &Control,
    saved: Option<&Checkpoint>,
) -> Result<(Observation, Chosen), Error> {
    let evidence = Evidence::new(data.view(), psf, &plan.observation, control)?;
    let descend = |recording: &ObservationPlan| {
        let (observation, likelihoods) = Observation::new(&evidence, recording, control)?;
        Ok::<_, Error>((observation, prior::choose(likelihoods, plan, control, saved)?))
    };
    let (mut observation, mut chosen) = descend(&plan.observation)?;
    if let Some(revised) = revised_for_points(plan, &observation.findings, &chosen) {
        (observation, chosen) = descend(&revised)?;
    }
    observation.findings.has_points = chosen.has_points();
    observation.warnings.append(&mut chosen.warnings);
    Ok((observation, chosen))
}

/// The plan with a larger error of the PSF, if the residual at the scene's points asks for one.
///
/// The survey judges the PSF by the whole image's spectrum. One bright star is a sharper test, as long
/// as the prior does not let the scene ring around it.
fn revised_for_points(
    plan: &ModelPlan,
    findings: &Findings,
    chosen: &Chosen,
) -> Option<ObservationPlan> {
    // A pilot chain is stored once, for one model.
    let has_pilot = matches!(plan.prior, PriorPlan::Steered(Some(DeltaRule::Marginal { .. })));
    let is_given = plan.observation.noise.known()?.psf_error.is_some()
        || plan.observation.frame_model().is_some();
    if !chosen.has_points() || has_pilot || is_given || findings.is_poisson {
        return None;
    }
    let (plan, likelihood) = (&plan.observation, chosen.posterior.likelihood());
    let fit = Fit::new(likelihood, chosen.estimate.as_ref()?.view(), plan);
    let psf_error = libm::hypot(fit.further_psf_error(likelihood.data())?, findings.psf_error);
    Some(ObservationPlan { noise: plan.noise.with_psf_error(psf_error)?, ..plan.clone() })
}

/// A posterior by which to refuse data early. Its `δ` is a stand-in, its noise is a first estimate,
/// and no defect is masked.
pub(crate) fn unsurveyed(
    data: ArrayView2<f64>,
    psf: &Psf,
    plan: &ModelPlan,
    control: &Control,
) -> Result<Posterior, Error> {
    prior::provisional(evidence::first_look(data, psf, &plan.observation, control)?.1, plan)
}

/// As [`unsurveyed`], with the noise and the defects that the survey finds, which takes longer.
pub(crate) fn surveyed(
    data: ArrayView2<f64>,
    psf: &Psf,
    plan: &ModelPlan,
    control: &Control,
) -> Result<Posterior, Error> {
    let evidence = Evidence::new(data.view(), psf, &plan.observation, control)?;
    prior::provisional(Observation::new(&evidence, &plan.observation, control)?.1.own, plan)
}
