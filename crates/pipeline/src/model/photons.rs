//! When data count as photons: on request if they can, and by themselves if they are few.

use mlwg_posterior::Psf;
use mlwg_survey::{Camera, Counts, NoiseModel, Scatter};
use ndarray::{Array2, ArrayView2};

use crate::{Error, Warning};

/// Below this many photons in the median pixel, the law of counts is chosen if the data follow it.
const FEW_PHOTONS: f64 = 50.0;
/// Below this many, Gaussian noise is a poor stand-in. The survey, which assumes it, is not believed.
const VERY_FEW_PHOTONS: f64 = 5.0;
/// A larger error of the PSF matters more than the law of the noise.
const MOST_PSF_ERROR: f64 = 0.15;
/// Counts are in other units if their variance is this many times off.
const OTHER_UNITS_FACTOR: f64 = 4.0;
/// This share of the pixels may be negative beyond the read noise. They count as no photons.
const MOST_NEGATIVE_SHARE: f64 = 1e-3;

/// The camera whose counts the `light` is, if they are few enough for their law to matter. `found` is
/// the Gaussian noise that the survey has found.
pub(super) fn camera(light: ArrayView2<f64>, found: &NoiseModel) -> Option<Camera> {
    Counts::find_camera(light).filter(|&camera| match median_count(light, camera) {
        ..VERY_FEW_PHOTONS => true,
        count => count < FEW_PHOTONS && found.camera.is_some() && found.psf_error <= MOST_PSF_ERROR,
    })
}

/// Whether `light` looks like very few photons under the Gaussian noise that was `found`.
pub(super) fn seem_few(light: ArrayView2<f64>, found: &NoiseModel) -> bool {
    !found.is_coloured
        && light.iter().all(|y| y.is_nan() || y.fract() == 0.0)
        && found.camera.is_some_and(|camera| are_very_few(light, camera))
}

/// Whether a single photon may pass for a hot pixel, and darkness for constant fill.
pub(super) fn are_very_few(light: ArrayView2<f64>, camera: Camera) -> bool {
    median_count(light, camera) + (camera.read_noise / camera.gain).powi(2) < VERY_FEW_PHOTONS
}

/// The number of pixels that lie far below no photons, if they are too many for `light` to be counts.
pub(super) fn below_offset(light: ArrayView2<f64>, camera: Camera) -> Option<usize> {
    let least = camera.offset - 6.0 * camera.read_noise - 0.01 * camera.gain;
    let count = light.iter().filter(|&&y| y < least).count();
    (count as f64 > MOST_NEGATIVE_SHARE * light.len() as f64).then_some(count)
}

/// Refuses `light` that `camera` cannot have counted, and warns if it may not have.
pub(super) fn check(light: ArrayView2<f64>, camera: Camera) -> Result<Option<Warning>, Error> {
    if let Some(negative) = below_offset(light, camera) {
        return Err(Error::Options(format!(
            "{negative} pixels lie further below the offset {} than read noise explains, so they are \
             no counts: lower `offset`, give `read_noise`, or set `noise=camera` if a sky was subtracted",
            camera.offset
        )));
    }
    let counts = Counts::new(light, camera);
    let Scatter { ratio, error, .. } = counts.scatter();
    if error < 0.25 && !(OTHER_UNITS_FACTOR.recip()..=OTHER_UNITS_FACTOR).contains(&ratio) {
        let Camera { gain, offset, .. } = camera;
        let doubt = Warning::DoubtfulGain { variance_ratio: ratio, gain, offset };
        return if counts.is_whole() {
            Ok(Some(doubt))
        } else {
            Err(Error::Options(doubt.to_string()))
        };
    }
    Ok(None)
}

/// `psf` without negative values, which would take photons away.
pub(super) fn without_negative_values(psf: &Psf) -> Result<Psf, Error> {
    psf.try_map(|node| {
        let clipped: Array2<f64> = node.values().mapv(|value| value.max(0.0));
        Ok(if clipped == node.values() { node.clone() } else { Psf::new(clipped.view())? })
    })
}

pub(super) fn has_negative_values(psf: &Psf) -> bool {
    psf.nodes().2.iter().flat_map(Psf::values).any(|&value| value < 0.0)
}

fn median_count(light: ArrayView2<f64>, camera: Camera) -> f64 {
    let mut values = Vec::from_iter(light.iter().copied().filter(|y| !y.is_nan()));
    let middle = values.len() / 2;
    (*values.select_nth_unstable_by(middle, f64::total_cmp).1 - camera.offset) / camera.gain
}
