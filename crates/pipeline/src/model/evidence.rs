//! What the image shows about itself. It is gathered once, whatever is then made of it.

use std::cell::OnceCell;

use mlwg_posterior::{Likelihood, Psf};
use mlwg_survey::Survey;
use mlwg_survey::clipping::Clipping;
use mlwg_survey::filters::estimate_noise_until;
use ndarray::{Array2, ArrayView2};

use super::observed::Observed;
use super::{FrameModel, camera, clipping, photons};
use crate::options::Edition;
use crate::plan::{ClippingPlan, Levels, ObservationPlan};
use crate::{Control, Error};

pub(super) struct Evidence<'a> {
    pub(super) data: ArrayView2<'a, f64>,
    pub(super) psf: &'a Psf,
    pub(super) clippings: Vec<Clipping>,
    /// See [`first_likelihood`].
    pub(super) first: Likelihood,
    /// The data as light, the background's too, with NaN where `first` has no value for them
    /// and on the steep slopes beside its bounds.
    pub(super) light: Array2<f64>,
    /// There is none if the plan has none, or the image shows no noise.
    pub(super) survey: Option<Survey>,
    /// What [`Survey::narrower_psf`] gives, once that is asked for.
    pub(super) narrower_psf: OnceCell<Option<f64>>,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(
        data: ArrayView2<'a, f64>,
        psf: &'a Psf,
        plan: &ObservationPlan,
        control: &Control,
    ) -> Result<Self, Error> {
        let (clippings, first) = first_look(data, psf, plan, control)?;
        let mut light = plan.transfer.to_light(data).into_owned();
        light.zip_mut_with(&first.data(), |y, used| *y = if used.is_nan() { f64::NAN } else { *y });
        clipping::hide_slopes(&mut light, &clippings);
        let survey = || Survey::new_until(light.view(), psf, &|| control.is_stopped());
        let survey = if plan.edition > Edition::FIRST { survey()? } else { None };
        Ok(Self { data, psf, clippings, first, light, survey, narrower_psf: OnceCell::new() })
    }
}

/// The clipped pixels, and the [`first_likelihood`] with them.
pub(super) fn first_look(
    data: ArrayView2<f64>,
    psf: &Psf,
    plan: &ObservationPlan,
    control: &Control,
) -> Result<(Vec<Clipping>, Likelihood), Error> {
    crate::magnitude::check_magnitude(data)?;
    let with = |clippings: Vec<Clipping>| {
        first_likelihood(data, &clippings, psf, plan, control).map(|first| (clippings, first))
    };
    // A pile-up stays as data if too little is left without it to show the noise.
    with(clipping::find(data, &plan.clipping)).or_else(|error| match error {
        Error::Options(_) => {
            with(clipping::find(data, &ClippingPlan { searches: false, ..plan.clipping }))
        }
        _ => Err(error),
    })
}

/// The likelihood without a survey: as given, or else with the first estimate of white noise.
fn first_likelihood(
    data: ArrayView2<f64>,
    clippings: &[Clipping],
    psf: &Psf,
    plan: &ObservationPlan,
    control: &Control,
) -> Result<Likelihood, Error> {
    let values = clipping::hidden(data, clippings);
    if !values.iter().any(|y| y.is_finite()) {
        return Err(mlwg_posterior::Error::NoData.into());
    }
    let counter = match plan.frame_model() {
        Some(frame) => frame.model.findings.counter(),
        None => {
            let counter = camera::counter(values.view(), plan);
            counter.map(|camera| photons::check(values.view(), camera)).transpose()?;
            counter
        }
    };
    let noise_std = match plan.noise.given_levels() {
        Some(&Levels::Given { noise_std, .. }) => Some(noise_std),
        None if let Some(FrameModel { model, .. }) = plan.frame_model() => {
            Some(model.findings.noise_floor.unwrap_or(model.noise_std))
        }
        None if counter.is_none() => {
            estimate_noise_until(plan.transfer.to_light(values.view()).view(), &|| {
                control.is_stopped()
            })
        }
        _ => None,
    };
    control.go_on()?;
    Observed { counter, clippings: clippings.to_vec(), ..Observed::default() }
        .likelihood(data, psf, plan, noise_std)
}
