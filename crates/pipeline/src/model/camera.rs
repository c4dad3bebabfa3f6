//! A camera's numbers that the survey does not find by itself: those that the file states, and those
//! that only the light of stars shows.

use mlwg_survey::filters::Responses;
use mlwg_survey::{Camera, Counts, Known, Scatter, Survey};
use ndarray::ArrayView2;

use super::evidence::Evidence;
use super::steering::is_star_field;
use crate::options::Edition;
use crate::plan::{ObservationPlan, StatedCamera};
use crate::{Error, Warning};

/// A stated number may be off by this share plus this many standard errors. Flat-fielding alone
/// changes a gain by several percent.
const ALLOWED_SHARE: f64 = 0.2;
const ALLOWED_ERRORS: f64 = 3.0;
/// The noise of stars grows with their light if the gain is this many standard errors.
const LEAST_GAIN_SIGNIFICANCE: f64 = 3.0;
/// The survey has lost the noise if it finds less than this share of what the camera gives.
const LOST_NOISE_SHARE: f64 = 0.5;

/// What is known about Gaussian noise, once these two sources have been heard.
pub(super) struct Completed {
    pub(super) known: Known,
    pub(super) uses_stated: bool,
    pub(super) warning: Option<Warning>,
}

/// Adds to what the user has made `known`.
pub(super) fn complete(
    known: Known,
    evidence: &Evidence,
    survey: &Survey,
    plan: &ObservationPlan,
) -> Result<Completed, Error> {
    let mut completed = Completed { known, uses_stated: false, warning: None };
    let is_open = plan.edition >= Edition::THIRD
        && plan.noise.given_levels().is_none()
        && known.grows != Some(false)
        && known.gain.or(known.offset).is_none();
    if !is_open {
        return Ok(completed);
    }
    let (found, first) = (survey.noise(&Known::default())?, &evidence.first);
    let has_stars = || is_star_field(first, &found.map(evidence.light.view()), plan.edition);
    if plan.stated.is_none() && (found.is_coloured || !has_stars()) {
        return Ok(completed);
    }
    let responses = Responses::new(survey.cleaned(), evidence.psf);
    let shown = responses.as_ref().filter(|_| !found.is_coloured).and_then(Responses::growth);
    let with_gain = |gain, read_noise| responses.as_ref()?.camera(gain, read_noise);
    let allows =
        |gain: f64| shown.is_some_and(|shown| is_within(shown.gain, gain, shown.gain_error));
    let mut camera = None;
    if let Some(stated) = plan.stated {
        let agrees = |(camera, dark_std): &(Camera, f64)| {
            allows(camera.gain) && (1.0 - ALLOWED_SHARE) * camera.read_noise <= *dark_std
        };
        camera = with_gain(stated.gain, stated.read_noise).filter(agrees).map(|(camera, _)| camera);
        completed.uses_stated = camera.is_some();
        completed.warning = camera.is_none().then(|| stated.refusal());
    }
    if camera.is_none() && (plan.stated.is_none() || has_stars()) {
        // A sky of plain counts shows its gain exactly, however faint the stars are.
        let counted = Counts::find_camera(survey.cleaned()).filter(|camera| {
            camera.offset == 0.0 && known.read_noise.is_none() && allows(camera.gain)
        });
        let clear = shown.filter(|shown| shown.significance > LEAST_GAIN_SIGNIFICANCE);
        camera = counted.or_else(|| Some(with_gain(clear?.gain, known.read_noise)?.0));
    }
    if let Some(camera) = camera {
        let known = &mut completed.known;
        (known.gain, known.offset) = (Some(camera.gain), Some(camera.offset));
        known.read_noise = Some(camera.read_noise);
        // Beside one very bright star the spectrum can take all the noise for an error of the PSF.
        if found.floor < LOST_NOISE_SHARE * survey.noise(known)?.floor {
            known.psf_error = known.psf_error.or(Some(0.0));
        }
    }
    Ok(completed)
}

/// The camera, if the noise is set to its counts: the stated one if `data` scatter as its counts do.
pub(super) fn counter(data: ArrayView2<f64>, plan: &ObservationPlan) -> Option<Camera> {
    let set = plan.noise.counting_camera()?;
    let stated = plan.stated.map(|StatedCamera { gain, read_noise }| {
        Camera::new(gain, set.offset, read_noise.unwrap_or(set.read_noise))
    });
    let agrees = |&camera: &Camera| {
        let Scatter { ratio, error, .. } = Counts::new(data, camera).scatter();
        is_within(ratio, 1.0, error)
    };
    stated.filter(agrees).or(Some(set))
}

fn is_within(shown: f64, stated: f64, error: f64) -> bool {
    (shown - stated).abs() <= ALLOWED_SHARE * stated + ALLOWED_ERRORS * error
}

impl StatedCamera {
    pub(super) fn refusal(self) -> Warning {
        Warning::StatedCameraDisagrees { gain: self.gain, read_noise: self.read_noise }
    }
}
