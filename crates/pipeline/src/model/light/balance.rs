//! The light that the data hold, against which a scene's is weighed.

use std::f64::consts::{SQRT_2, TAU};

use mlwg_posterior::{Bound, Likelihood};
use ndarray::{Array2, ArrayView2, Zip, s};

use crate::model::{Findings, Fit};
use crate::plan::ObservationPlan;

/// All images lie on the grid of the unknown image, and are 0 where nothing was observed.
pub(crate) struct Balance<'a> {
    pub(super) likelihood: &'a Likelihood,
    /// 1 at each observed pixel.
    pub(super) observed: Array2<f64>,
    /// The data less their background.
    pub(super) light: Array2<f64>,
    /// The variance of each pixel. That of a count is estimated by the count itself.
    pub(super) variance: Array2<f64>,
    /// The variance of a pixel without a scene.
    pub(super) dark_variance: Array2<f64>,
    /// The data's units for one photon, or 0 under Gaussian noise.
    pub(super) gain: f64,
}

impl<'a> Balance<'a> {
    /// A clipped black counts with the value that it is expected to have had under `scene`.
    pub(crate) fn new(
        likelihood: &'a Likelihood,
        findings: &Findings,
        plan: &ObservationPlan,
        scene: ArrayView2<f64>,
    ) -> Self {
        let Fit { residual: mut light, noise_std, .. } =
            Fit::new(likelihood, Array2::zeros(likelihood.shape()).view(), plan);
        light.zip_mut_with(&likelihood.data(), |y, used| {
            *y = if used.is_nan() { *used } else { *y }
        });
        // The pixels that the clipping has spared are the bright ones, and alone they overstate the light.
        if !findings.is_poisson && findings.clipped.iter().any(|end| end.bound == Bound::AtMost) {
            let (blurred, plain) = (likelihood.blur().apply(scene), likelihood.without_bounds());
            let bounds = likelihood.bounds();
            let pixels = Zip::from(&mut light).and(&bounds).and(plain.data());
            pixels.and(likelihood.crop(blurred.view())).and(&noise_std).for_each(
                |light, bound, &level, &mean, &std| {
                    if *bound == Some(Bound::AtMost) {
                        *light = mean_below(level, mean, std);
                    }
                },
            );
        }
        let padded = |image: &Array2<f64>| {
            let ((rows, columns), mut all) =
                (likelihood.frame(), Array2::zeros(likelihood.shape()));
            let pixels = Zip::from(all.slice_mut(s![rows, columns])).and(image);
            pixels.and(&light).for_each(|to, &value, y| {
                *to = if y.is_nan() { 0.0 } else { value };
            });
            all
        };
        let (gain, dark_variance) = match findings.counter() {
            Some(camera) => {
                let background = &likelihood.data() - &light;
                (camera.gain, background * camera.gain + camera.read_noise.powi(2))
            }
            None => (0.0, noise_std.pow2()),
        };
        Self {
            likelihood,
            observed: padded(&Array2::ones(light.dim())),
            variance: padded(&(&dark_variance + &light * gain).mapv_into(|v| v.max(0.0))),
            dark_variance: padded(&dark_variance),
            light: padded(&light),
            gain,
        }
    }

    pub(super) fn blurred(&self, scene: ArrayView2<f64>) -> Array2<f64> {
        self.likelihood.blur().apply(scene)
    }

    /// By how much the blurred `scene` exceeds the data.
    pub(super) fn excess(&self, scene: ArrayView2<f64>) -> Array2<f64> {
        (self.blurred(scene) - &self.light) * &self.observed
    }
}

/// The mean of a normal number, given that it is at most `level`.
fn mean_below(level: f64, mean: f64, std: f64) -> f64 {
    let z = (level - mean) / std;
    let ratio = libm::exp(-0.5 * z * z) / TAU.sqrt() / (0.5 * libm::erfc(-z / SQRT_2));
    // Far in the tail both parts of the ratio vanish, and the number lies at the level.
    if ratio.is_finite() { level.min(mean - std * ratio) } else { level }
}
