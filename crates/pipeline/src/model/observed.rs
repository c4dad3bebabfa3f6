//! What was found about each pixel, and the likelihood that this gives.

use mlwg_posterior::{Likelihood, Psf};
use mlwg_survey::Camera;
use mlwg_survey::clipping::Clipping;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use super::{clipping, photons};
use crate::Error;
use crate::plan::{Levels, ObservationPlan};
use crate::plane::Plane;

/// A run stores this, so that it never depends on a second survey.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Observed {
    /// Each pixel's noise, unless that is one level or the given map.
    pub(super) levels: Option<Plane>,
    /// The rows and columns of the defects.
    pub(super) defects: Vec<(usize, usize)>,
    /// The camera, if the noise is that of its counts.
    pub(super) counter: Option<Camera>,
    /// The clipped pixels at each end of the data's range.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) clippings: Vec<Clipping>,
    /// The part of the noise that the other colours give away.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) colour_noise: Option<Plane>,
}

impl Observed {
    /// Whether each pixel of an image is a defect.
    pub(crate) fn defects(&self, shape: (usize, usize)) -> Array2<bool> {
        let mut marks = Array2::from_elem(shape, false);
        self.defects.iter().for_each(|&pixel| marks[pixel] = true);
        marks
    }

    /// The likelihood of `data`. It needs `noise_std` unless there are counts or a map of levels.
    pub(super) fn likelihood(
        &self,
        data: ArrayView2<f64>,
        psf: &Psf,
        plan: &ObservationPlan,
        noise_std: Option<f64>,
    ) -> Result<Likelihood, Error> {
        let mut light = self.light(data, plan) - self.zero(plan);
        self.colour_noise.iter().for_each(|noise| light -= &noise.view());
        if self.clippings.is_empty() {
            return self.likelihood_of_values(light, psf, plan, noise_std);
        }
        let bounds = clipping::bounds(data.dim(), &self.clippings);
        if let Some(Levels::Map(map)) = plan.noise.given_levels()
            && map.view().dim() == data.dim()
        {
            // A map often has no noise for a saturated pixel, which is then missing.
            let has_none = |&(at, std): &(_, &f64)| bounds[at].is_some() && *std <= 0.0;
            map.view().indexed_iter().filter(has_none).for_each(|(at, _)| light[at] = f64::NAN);
        }
        Ok(self.likelihood_of_values(light, psf, plan, noise_std)?.with_bounds(bounds.view())?)
    }

    /// The same if all of `light` were measured values.
    fn likelihood_of_values(
        &self,
        mut light: Array2<f64>,
        psf: &Psf,
        plan: &ObservationPlan,
        noise_std: Option<f64>,
    ) -> Result<Likelihood, Error> {
        let (background, boundary) = (plan.background.image(light.dim())?, plan.boundary);
        if let Some(Camera { gain, read_noise, .. }) = self.counter {
            light.zip_mut_with(&background, |y, b| *y = if b.is_nan() { f64::NAN } else { *y });
            let psf = photons::without_negative_values(psf)?;
            let (light, background) = (light.view(), background.view());
            return Ok(Likelihood::poisson(light, psf, gain, read_noise, background, boundary)?);
        }
        light -= &background;
        match (&self.levels, plan.noise.given_levels(), noise_std) {
            (Some(map), ..) | (_, Some(Levels::Map(map)), _) => {
                Ok(Likelihood::with_noise_map(light.view(), psf.clone(), map.view(), boundary)?)
            }
            (.., Some(std)) => Ok(Likelihood::new(light.view(), psf.clone(), std, boundary)?),
            _ => Err(Error::Options(
                "the noise cannot be estimated from an image so flat, small or heavily masked: give `noise_std`".to_owned(),
            )),
        }
    }

    /// The level from which the model measures the light. A positive scene has its wall there.
    pub(super) fn zero(&self, plan: &ObservationPlan) -> f64 {
        self.counter.map(|camera| camera.offset).or(plan.wall).unwrap_or(0.0)
    }

    /// The data as the model sees them: linear in the light, with each bound at its threshold, and
    /// without masked defects.
    pub(super) fn light(&self, data: ArrayView2<f64>, plan: &ObservationPlan) -> Array2<f64> {
        let data = clipping::at_thresholds(data, &self.clippings);
        let mut light = plan.transfer.to_light(data.view()).into_owned();
        if plan.masks_defects {
            self.defects.iter().for_each(|&pixel| light[pixel] = f64::NAN);
        }
        light
    }
}
