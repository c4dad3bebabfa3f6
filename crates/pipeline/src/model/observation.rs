//! How the data were made, apart from the blur: the noise and the defects, as given or as found.

use mlwg_posterior::Likelihood;
use mlwg_survey::filters::{colour_noise, is_mosaic};
use mlwg_survey::{Camera, Cause, Defect, Known, NoiseModel, Survey, with_psf_error};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use super::clipping::{self, Clipped};
use super::evidence::Evidence;
use super::observed::Observed;
use super::{camera, photons};
use crate::plan::{Levels, NoisePlan, ObservationPlan};
use crate::plane::Plane;
use crate::{Control, Error, Warning};

/// A given noise level gets a warning if it is this many times off the estimate.
const DOUBTFUL_NOISE_FACTOR: f64 = 3.0;
/// It is blamed for a misfit if it is this many times too low.
const LOW_NOISE_FACTOR: f64 = 1.5;

/// What the image has shown about its noise, its defects and its PSF.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Findings {
    /// How the noise grows with the signal, if the model says that it does.
    pub camera: Option<Camera>,
    /// The level of Gaussian noise in flat, dark regions, if it was found from the image.
    pub noise_floor: Option<f64>,
    /// Whether the data follow the law of counts, with the numbers of `camera`.
    pub is_poisson: bool,
    /// Whether `camera` has the gain that the file [states](crate::Options::stated_camera).
    pub uses_stated_camera: bool,
    /// Whether the prior is steered towards points, such as stars.
    pub has_points: bool,
    /// Whether neighbours share their noise, as after compression or resampling.
    pub is_coloured: bool,
    /// The PSF's error `η`, in pixels.
    pub psf_error: f64,
    /// What no blurred scene could explain.
    pub defects: Vec<Defect>,
    /// Whether the model ignores those pixels.
    pub masks_defects: bool,
    /// The clipped pixels, at each end of the data's range that has any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub clipped: Vec<Clipped>,
    /// What is doubtful about the model, should it fail to explain the data.
    pub(crate) suspected: Option<Cause>,
}

/// The model of how the data were recorded.
pub(super) struct Observation {
    /// What holds for the whole image.
    pub(super) findings: Findings,
    /// What follows from that for each pixel.
    pub(super) observed: Observed,
    /// Whether the survey's defects count. They do not among very few photons.
    pub(super) trusts_defects: bool,
    pub(super) warnings: Vec<Warning>,
}

/// The likelihoods of an observation.
pub(super) struct Likelihoods {
    /// That of the data as they are, which every measurement and check of the noise needs.
    pub(super) own: Likelihood,
    /// That of the data less the noise that the other colours give away, if they are joined.
    pub(super) joint: Option<Likelihood>,
}

impl Observation {
    /// Decides what the plan leaves open, and gives the likelihoods too.
    pub(super) fn new(
        evidence: &Evidence,
        plan: &ObservationPlan,
        control: &Control,
    ) -> Result<(Self, Likelihoods), Error> {
        let Evidence { data, psf, first, light, survey, .. } = evidence;
        let NoiseFound { mut findings, trusts_defects, mut warnings } = match plan.frame_model() {
            Some(frame) => NoiseFound {
                findings: frame.model.findings.clone(),
                trusts_defects: frame.trusts_defects,
                warnings: Vec::new(),
            },
            None => NoiseFound::new(evidence, plan)?,
        };
        control.go_on()?;

        let mut observed = Observed { counter: findings.counter(), ..Observed::default() };
        observed.clippings.clone_from(&evidence.clippings);
        findings.clipped = evidence.clippings.iter().map(Clipped::new).collect();
        if let Some(survey) = survey.as_ref().filter(|_| trusts_defects) {
            let is_defect =
                |&at: &(usize, usize)| survey.cleaned()[at].is_nan() && !light[at].is_nan();
            observed.defects = ndarray::indices(data.dim()).into_iter().filter(is_defect).collect();
            findings.defects = survey.defects().to_vec();
            findings.masks_defects = plan.masks_defects;
            findings.suspected = doubts(evidence, survey, plan, &mut warnings)?;
        }
        control.go_on()?;

        let light = observed.light(*data, plan);
        warnings.extend(is_mosaic(light.view()).then_some(Warning::Mosaic));
        if let Some(camera) = observed.counter {
            let counted = clipping::hidden(light.view(), &observed.clippings);
            if plan.frame_model().is_some() {
                warnings.extend(
                    photons::below_offset(counted.view(), camera).map(Warning::BelowOffset),
                );
            } else {
                warnings.extend(photons::check(counted.view(), camera)?);
                warnings.extend(photons::has_negative_values(psf).then_some(Warning::NegativePsf));
            }
        }
        observed.levels = findings.levels(light.view(), &first.without_bounds()).map(Plane::new);
        control.go_on()?;
        let noise_std = findings.noise_floor.unwrap_or(first.noise_std());
        let likelihood = |of: &Observed| of.likelihood(*data, psf, plan, Some(noise_std));
        let own = likelihood(&observed)?;
        if let Some(brightness) = plan.brightness.as_ref().filter(|_| !findings.is_poisson) {
            // An error of the PSF is the same in all colours, so they cannot give it away.
            let without_error = Findings { psf_error: 0.0, ..findings.clone() };
            let levels = without_error.levels(light.view(), &first.without_bounds());
            let even = || findings.noise_floor.map(|floor| Array2::from_elem(light.dim(), floor));
            let levels = levels.or_else(even).unwrap_or_else(|| first.noise_map());
            let measured = clipping::hidden(light.view(), &observed.clippings);
            let noise = colour_noise(measured.view(), brightness.view(), levels.view());
            observed.colour_noise = Some(Plane::new(noise));
        }
        let joint = observed.colour_noise.as_ref().map(|_| likelihood(&observed)).transpose()?;
        Ok((Self { findings, observed, trusts_defects, warnings }, Likelihoods { own, joint }))
    }
}

/// The law of the noise and its numbers. They hold for a whole frame.
struct NoiseFound {
    findings: Findings,
    trusts_defects: bool,
    warnings: Vec<Warning>,
}

impl NoiseFound {
    fn new(evidence: &Evidence, plan: &ObservationPlan) -> Result<Self, Error> {
        let Evidence { data, light, survey, .. } = evidence;
        let known = plan.noise.known();
        let (mut noise, mut uses_stated, mut refusal) = (None, false, None);
        if let Some((survey, known)) = survey.as_ref().zip(known) {
            let completed = camera::complete(known, evidence, survey, plan)?;
            noise = Some(survey.noise(&completed.known)?);
            (uses_stated, refusal) = (completed.uses_stated, completed.warning);
        }
        let mut warnings = Vec::new();
        let counter = match (&plan.noise, &noise) {
            (NoisePlan::CountsOrGaussian(numbers), Some(noise)) => {
                let shown = (*numbers == [None; 3]).then(|| photons::camera(light.view(), noise));
                // A background that was found holds the offset, which counts would take off again.
                let shown = shown
                    .flatten()
                    .filter(|camera| !plan.is_background_found || camera.offset == 0.0);
                let is_doubtful = shown.is_none() && photons::seem_few(light.view(), noise);
                warnings.extend(is_doubtful.then_some(Warning::FewPhotons));
                shown
            }
            _ => camera::counter(clipping::hidden(*data, &evidence.clippings).view(), plan),
        };
        if let Some((counter, stated)) = counter.zip(plan.stated) {
            uses_stated = (counter.gain / stated.gain - 1.0).abs() < 1e-6;
            refusal = (!uses_stated).then(|| stated.refusal());
        }
        warnings.extend(refusal);

        let psf_error = known.and_then(|known| known.psf_error).unwrap_or(0.0);
        let mut findings =
            Findings { psf_error, uses_stated_camera: uses_stated, ..Findings::default() };
        if counter.is_some() {
            (findings.camera, findings.is_poisson) = (counter, true);
        } else if let Some(noise) = noise {
            findings.psf_error = noise.psf_error;
            if plan.noise.given_levels().is_none() {
                (findings.noise_floor, findings.camera) = (Some(noise.floor), noise.camera);
                findings.is_coloured = noise.is_coloured;
            }
        }
        let trusts_defects =
            !counter.is_some_and(|camera| photons::are_very_few(light.view(), camera));
        Ok(Self { findings, trusts_defects, warnings })
    }
}

impl Findings {
    /// The camera, if the noise is that of its counts.
    pub(crate) fn counter(&self) -> Option<Camera> {
        self.camera.filter(|_| self.is_poisson)
    }

    /// The Gaussian noise at each pixel of `light`, unless that is one level or the `first` one.
    fn levels(&self, light: ArrayView2<f64>, first: &Likelihood) -> Option<Array2<f64>> {
        let Some(floor) = self.noise_floor else {
            let widened = || with_psf_error(first.noise_map().view(), light, self.psf_error);
            return (self.psf_error > 0.0).then(widened);
        };
        let mut noise = NoiseModel::white(floor).with_psf_error(self.psf_error);
        noise.camera = self.camera;
        (!noise.is_even()).then(|| noise.map(light))
    }
}

/// Warns of what is given and disagrees with the image, and names the gravest of it.
fn doubts(
    Evidence { first, narrower_psf, .. }: &Evidence,
    survey: &Survey,
    plan: &ObservationPlan,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Cause>, Error> {
    let mut gravest = None;
    if !plan.masks_defects && !survey.defects().is_empty() {
        warnings.push(Warning::UnmaskedDefects(survey.defects().to_vec()));
        gravest = Some(Cause::Defects);
    }
    if let Some(share) = *narrower_psf.get_or_init(|| survey.narrower_psf()) {
        warnings.push(Warning::PsfTooWide { share });
        gravest = gravest.or(Some(Cause::PsfTooWide));
    }
    if let Some(levels) = plan.noise.given_levels() {
        let (shown, given) = (survey.noise(&Known::default())?.floor, first.noise_std());
        let extremes = |(low, high): (f64, f64), level: &f64| (level.min(low), level.max(high));
        let (low, high) = first.noise_map().fold((f64::NAN, f64::NAN), extremes);
        if shown > DOUBTFUL_NOISE_FACTOR * high || DOUBTFUL_NOISE_FACTOR * shown < low {
            let is_map = matches!(levels, Levels::Map(_));
            warnings.push(Warning::DoubtfulNoise { given, shown, is_map });
        }
        gravest = gravest.or((shown > LOW_NOISE_FACTOR * given).then_some(Cause::NoiseTooLow));
    }
    Ok(gravest)
}
