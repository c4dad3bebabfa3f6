//! When data count as photons: on request if they can, and by themselves if they are few.

use mlwg_posterior::Psf;
use mlwg_samplers::Method;
use mlwg_survey::{Camera, Counts, NoiseModel, Scatter};
use ndarray::{Array2, ArrayView2};

use crate::{Delta, Error, Noise, Options, Transfer, Warning};

/// Below this many photons in the median pixel, the law of counts is chosen if the data follow it.
const FEW: f64 = 50.0;
/// Below this many, Gaussian noise is a poor stand-in. The survey, which assumes it, is not believed.
const VERY_FEW: f64 = 5.0;
/// A larger error of the PSF matters more than the law of the noise.
const MOST_PSF_ERROR: f64 = 0.15;
/// Counts are in other units if their variance is this many times off.
const OTHER_UNITS: f64 = 4.0;
/// This share of the pixels may be negative beyond the read noise. They count as no photons.
const MOST_NEGATIVE: f64 = 1e-3;

/// The camera whose counts the `light` is, if it is to be modelled so. `found` is the Gaussian noise
/// that the survey has found.
pub(super) fn choose(
    light: ArrayView2<f64>,
    found: Option<&NoiseModel>,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Option<Camera> {
    if options.noise == Noise::Poisson {
        return Some(options.counter());
    }
    let is_open = options.noise == Noise::Auto
        && !options.is_noise_given()
        && options.transfer == Transfer::Linear
        && options.psf_error.is_none()
        && options.sampler == Method::Hmc
        && options.delta != Delta::Adaptive;
    let found = found.filter(|_| is_open)?;
    let is_likely = |camera: &Camera| match median_count(light, *camera) {
        ..VERY_FEW => true,
        count => count < FEW && found.camera.is_some() && found.psf_error <= MOST_PSF_ERROR,
    };
    let shown =
        Counts::find_camera(light).filter(|_| !options.known().has_camera()).filter(is_likely);
    if let (None, Some(camera)) = (shown, found.camera)
        && !found.is_coloured
        && light.iter().all(|y| y.is_nan() || y.fract() == 0.0)
        && are_very_few(light, camera)
    {
        warnings.push(Warning::FewPhotons);
    }
    shown
}

/// Whether a single photon may pass for a hot pixel, and darkness for constant fill.
pub(super) fn are_very_few(light: ArrayView2<f64>, camera: Camera) -> bool {
    median_count(light, camera) + (camera.read_noise / camera.gain).powi(2) < VERY_FEW
}

/// Refuses `light` that `camera` cannot have counted.
pub(super) fn check(
    light: ArrayView2<f64>,
    camera: Camera,
    warnings: &mut Vec<Warning>,
) -> Result<(), Error> {
    let least = camera.offset - 6.0 * camera.read_noise - 0.01 * camera.gain;
    let negative = light.iter().filter(|&&y| y < least).count();
    if negative as f64 > MOST_NEGATIVE * light.len() as f64 {
        return Err(Error::Options(format!(
            "{negative} pixels lie further below the offset {} than read noise explains, so they are \
             no counts: lower `offset`, give `read_noise`, or set `noise=camera` if a sky was subtracted",
            camera.offset
        )));
    }
    let counts = Counts::new(light, camera);
    let Scatter { ratio, error, .. } = counts.scatter();
    if error < 0.25 && !(OTHER_UNITS.recip()..=OTHER_UNITS).contains(&ratio) {
        let Camera { gain, offset, .. } = camera;
        let doubt = Warning::DoubtfulGain { variance_ratio: ratio, gain, offset };
        if !counts.is_whole() {
            return Err(Error::Options(doubt.to_string()));
        }
        warnings.push(doubt);
    }
    Ok(())
}

/// `psf` without negative values, which would take photons away.
pub(super) fn without_negative_values(psf: &Psf) -> Result<Psf, Error> {
    let clipped: Array2<f64> = psf.values().mapv(|value| value.max(0.0));
    Ok(if clipped == psf.values() { psf.clone() } else { Psf::new(clipped.view())? })
}

fn median_count(light: ArrayView2<f64>, camera: Camera) -> f64 {
    let mut values = Vec::from_iter(light.iter().copied().filter(|y| !y.is_nan()));
    let middle = values.len() / 2;
    (*values.select_nth_unstable_by(middle, f64::total_cmp).1 - camera.offset) / camera.gain
}
