//! The few numbers that the weights take from the image as a whole.
//!
//! All else in a weight comes from its own surroundings. So tiles that share these numbers agree on
//! the weights where they overlap.

use mlwg_posterior::{Likelihood, NoiseKind};
use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};

use super::SteeringConstants;
use crate::plan::{ObservationPlan, Scope};

/// This share of the noise level is added to a mean slope, which is then never 0.
const LEAST_SLOPE: f64 = 0.02;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// Whether the prior is steered towards points.
    pub(crate) has_points: bool,
    /// The mean slope of each estimate of the scene, in turn.
    mean_slopes: Vec<f64>,
    /// The factor on the weights of second differences: above 1 for a smooth scene, and below for a grainy one.
    stiffening: f64,
    /// The density of the last estimate's detail, if the weights follow that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    density: Option<f64>,
    /// The chosen `δ` over that of the weights as they are found.
    pub(crate) strength: f64,
}

/// Measures each of the [`Scales`] on the image, unless that is a tile and its frame has them.
pub(super) struct ScaleFinder<'a> {
    pub(super) likelihood: &'a Likelihood,
    /// The noise of the frame's typical pixel.
    pub(super) noise_std: f64,
    pub(super) constants: SteeringConstants,
    pub(super) found: Scales,
    of_frame: Option<&'a Scales>,
    /// Whether missing pixels are left out of a mean, since they are gaps in a sample of the frame.
    skips_missing: bool,
}

impl<'a> ScaleFinder<'a> {
    pub(super) fn new(likelihood: &'a Likelihood, plan: &'a ObservationPlan) -> Self {
        let frame = plan.frame_model();
        // The dense detail of an estimate from few photons is their noise, and no texture.
        let texture =
            plan.steering.texture.filter(|_| likelihood.noise_kind() != NoiseKind::Poisson);
        Self {
            likelihood,
            noise_std: frame.map_or(likelihood.noise_std(), |frame| frame.model.noise_std),
            constants: SteeringConstants { texture, ..plan.steering },
            found: Scales {
                has_points: false,
                mean_slopes: vec![],
                stiffening: 1.0,
                density: None,
                strength: 1.0,
            },
            of_frame: frame.and_then(|frame| frame.scales.as_ref()),
            skips_missing: matches!(plan.scope, Scope::Sample),
        }
    }

    pub(super) fn has_points(&mut self, measure: impl FnOnce() -> bool) -> bool {
        self.found.has_points = self.of_frame.map_or_else(measure, |frame| frame.has_points);
        self.found.has_points
    }

    /// That of the next estimate, which has these `slopes`.
    pub(super) fn mean_slope(&mut self, slopes: &Array2<f64>) -> f64 {
        let measure = || {
            let mean = match self.skips_missing {
                true => Array1::from_iter(self.counted(slopes)).mean(),
                false => self.likelihood.crop(slopes.view()).mean(),
            };
            mean.unwrap_or(0.0) + LEAST_SLOPE * self.noise_std
        };
        let round = self.found.mean_slopes.len();
        let of_frame = self.of_frame.and_then(|frame| frame.mean_slopes.get(round).copied());
        let mean_slope = of_frame.unwrap_or_else(measure);
        self.found.mean_slopes.push(mean_slope);
        mean_slope
    }

    pub(super) fn stiffening(&mut self, measure: impl FnOnce(&Self) -> f64) -> f64 {
        self.found.stiffening = self.of_frame.map_or_else(|| measure(self), |of| of.stiffening);
        self.found.stiffening
    }

    pub(super) fn density(&mut self, measure: impl FnOnce(&Self) -> f64) -> f64 {
        let density =
            self.of_frame.and_then(|frame| frame.density).unwrap_or_else(|| measure(self));
        *self.found.density.insert(density)
    }

    /// The values of an unknown `image` that count in a mean over it.
    pub(super) fn counted(&self, image: &Array2<f64>) -> impl Iterator<Item = f64> {
        let pixels = self.likelihood.crop(image.view()).into_iter().zip(self.likelihood.data());
        pixels.filter(|(_, y)| !(self.skips_missing && y.is_nan())).map(|(value, _)| *value)
    }
}
