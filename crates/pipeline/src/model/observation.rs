//! How the data were made, apart from the blur: the noise and the defects, as given or as found.

use mlwg_posterior::{Likelihood, Psf};
use mlwg_survey::{Camera, Cause, Defect, Known, Survey, estimate_noise, with_psf_error};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use super::photons;
use crate::options::Edition;
use crate::plane::{Plane, Role};
use crate::{Control, Error, Noise, Options, Warning};

/// A given noise level is doubted if it is this many times off the estimate.
const DOUBTFUL_NOISE: f64 = 3.0;
/// If the model then fails, it is blamed when it is this many times too low.
const LOW_NOISE: f64 = 1.5;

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
    /// What is doubtful about the model, should it fail to explain the data.
    pub(crate) suspected: Option<Cause>,
}

/// The findings for each pixel. A run stores them, so that it never depends on a second survey.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Observed {
    /// Each pixel's noise, unless that is one level or the options' map.
    levels: Option<Plane>,
    /// The rows and columns of the defects.
    defects: Vec<(usize, usize)>,
    /// The camera, if the noise is that of its counts.
    counter: Option<Camera>,
}

impl Observed {
    /// Whether each pixel of an image is a defect.
    pub(crate) fn defects(&self, shape: (usize, usize)) -> Array2<bool> {
        let mut marks = Array2::from_elem(shape, false);
        self.defects.iter().for_each(|&pixel| marks[pixel] = true);
        marks
    }

    /// The likelihood of `data`, with white noise of `noise_std` unless there is a map.
    pub(super) fn likelihood(
        &self,
        data: ArrayView2<f64>,
        psf: &Psf,
        options: &Options,
        noise_std: Option<f64>,
    ) -> Result<Likelihood, Error> {
        let (mut light, psf) = (self.light(data, options) - self.zero(options), psf.clone());
        let background = options.background_of(data.dim())?;
        if let Some(Camera { gain, read_noise, .. }) = self.counter {
            let (psf, boundary) = (photons::without_negative_values(&psf)?, options.boundary);
            light.zip_mut_with(&background, |y, known| {
                *y = if known.is_nan() { f64::NAN } else { *y }
            });
            return Ok(Likelihood::poisson(
                light.view(),
                psf,
                gain,
                read_noise,
                background.view(),
                boundary,
            )?);
        }
        light -= &background;
        if let Some(levels) = self.levels.as_ref().or(options.planes.get(&Role::NoiseMap)) {
            return Ok(Likelihood::with_noise_map(
                light.view(),
                psf,
                levels.view(),
                options.boundary,
            )?);
        }
        let noise_std = noise_std.ok_or_else(|| {
            Error::Options("the noise cannot be estimated from an image so flat, small or heavily masked: give `noise_std`".to_owned())
        })?;
        Ok(Likelihood::new(light.view(), psf, noise_std, options.boundary)?)
    }

    /// The level from which the model measures the light. A positive scene has its wall there.
    pub(super) fn zero(&self, options: &Options) -> f64 {
        let given = options.offset.filter(|_| options.positive);
        self.counter.map(|camera| camera.offset).or(given).unwrap_or(0.0)
    }

    /// The data as the model sees them: linear in the light, and without masked defects.
    fn light(&self, data: ArrayView2<f64>, options: &Options) -> Array2<f64> {
        let mut light = options.transfer.to_light(data).into_owned();
        if options.masks_defects() {
            self.defects.iter().for_each(|&pixel| light[pixel] = f64::NAN);
        }
        light
    }
}

/// The likelihood without a survey: as given, or else with the first estimate of white noise.
pub(super) fn plain(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
) -> Result<Likelihood, Error> {
    if !data.iter().any(|y| y.is_finite()) {
        return Err(mlwg_posterior::Error::NoData.into());
    }
    let estimate = || estimate_noise(options.transfer.to_light(data).view());
    let counter = (options.noise == Noise::Poisson).then(|| options.counter());
    let observed = Observed { counter, ..Observed::default() };
    if let Some(camera) = counter {
        photons::check(data, camera, &mut Vec::new())?;
    }
    observed.likelihood(data, psf, options, options.noise_std.or_else(estimate))
}

/// Finds the likelihood. The same inputs give the same bits.
pub(super) fn find(
    data: ArrayView2<f64>,
    psf: &Psf,
    options: &Options,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<(Likelihood, Observed, Findings), Error> {
    let plain = plain(data, psf, options)?;
    // The noise follows all the light, the background's too.
    let mut light = options.transfer.to_light(data).into_owned();
    light.zip_mut_with(&plain.data(), |y, used| *y = if used.is_nan() { f64::NAN } else { *y });
    let survey = (options.edition != Edition::FIRST)
        .then(|| Survey::new_until(light.view(), psf, &|| control.is_stopped()));
    let (survey, known) = (survey.transpose()?.flatten(), options.known());
    let noise = survey.as_ref().filter(|_| options.noise != Noise::Poisson);
    let noise = noise.map(|survey| survey.noise(&known)).transpose()?;
    control.go_on()?;
    let counter = photons::choose(light.view(), noise.as_ref(), options, warnings);
    let survey = survey
        .filter(|_| !counter.is_some_and(|camera| photons::are_very_few(light.view(), camera)));

    let mut observed = Observed { counter, ..Observed::default() };
    let mut findings =
        Findings { psf_error: known.psf_error.unwrap_or(0.0), ..Findings::default() };
    let mut noise_std = plain.noise_std();
    if let Some(survey) = &survey {
        let is_defect =
            |&pixel: &(usize, usize)| survey.cleaned()[pixel].is_nan() && !light[pixel].is_nan();
        observed.defects = ndarray::indices(data.dim()).into_iter().filter(is_defect).collect();
        (findings.defects, findings.masks_defects) =
            (survey.defects().to_vec(), options.masks_defects());
        findings.suspected = doubts(survey, &plain, options, warnings)?;
    }
    if let Some(camera) = counter {
        (findings.camera, findings.is_poisson) = (counter, true);
        photons::check(observed.light(data, options).view(), camera, warnings)?;
        if psf.values().iter().any(|&value| value < 0.0) {
            warnings.push(Warning::NegativePsf);
        }
    } else if let Some(noise) = noise {
        findings.psf_error = noise.psf_error;
        if !options.is_noise_given() {
            (noise_std, findings.camera, findings.is_coloured) =
                (noise.floor, noise.camera, noise.is_coloured);
            findings.noise_floor = Some(noise.floor);
            let levels = || Plane::new(noise.map(observed.light(data, options).view()));
            observed.levels = (!noise.is_even()).then(levels);
        }
    }
    if observed.levels.is_none() && findings.psf_error > 0.0 {
        let light = observed.light(data, options);
        let levels = with_psf_error(plain.noise_map().view(), light.view(), findings.psf_error);
        observed.levels = Some(Plane::new(levels));
    }
    Ok((observed.likelihood(data, psf, options, Some(noise_std))?, observed, findings))
}

/// Warns of what is given and disagrees with the image, and names the gravest of it.
fn doubts(
    survey: &Survey,
    plain: &Likelihood,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Cause>, Error> {
    let keeps_defects = !options.masks_defects() && !survey.defects().is_empty();
    if keeps_defects {
        warnings.push(Warning::UnmaskedDefects(survey.defects().to_vec()));
    }
    let narrower = survey.narrower_psf();
    warnings.extend(narrower.map(|share| Warning::PsfTooWide { share }));
    let mut is_low = false;
    if options.is_noise_given() {
        let (shown, given) = (survey.noise(&Known::default())?.floor, plain.noise_std());
        let extremes = |(low, high): (f64, f64), level: &f64| (level.min(low), level.max(high));
        let (low, high) = plain.noise_map().fold((f64::NAN, f64::NAN), extremes);
        is_low = shown > LOW_NOISE * given;
        if shown > DOUBTFUL_NOISE * high || DOUBTFUL_NOISE * shown < low {
            warnings.push(Warning::DoubtfulNoise {
                given,
                shown,
                is_map: options.noise_std.is_none(),
            });
        }
    }
    let causes = [
        (keeps_defects, Cause::Defects),
        (narrower.is_some(), Cause::PsfTooWide),
        (is_low, Cause::NoiseTooLow),
    ];
    Ok(causes.into_iter().find_map(|(holds, cause)| holds.then_some(cause)))
}
