//! The setting `transfer`: how a picture's values follow the light.

use mlwg_pipeline::{Edition, Psf, Transfer, is_blurred_in_linear_light};

use super::Data;
use crate::error::refuse;
use crate::{Command, Curve, Job, Noise, NumberOrAuto, Result, Warning};

/// Values in floating point count as running from 0 to 1 if none is above this.
const NEARLY_ONE: f64 = 1.5;

/// The curve that the user has named, if any.
pub(super) fn given(job: &Job) -> Option<Curve> {
    job.settings.transfer.filter(|&curve| curve != Curve::Auto)
}

/// Warns if a file that says it is sRGB gets the `transfer` linear without being asked to.
pub(super) fn warning(job: &Job, data: &Data, transfer: Transfer) -> Option<Warning> {
    let is_unasked = given(job).is_none() && job.command != Command::Simulate;
    let warning =
        if needs_linear(job, data) { Warning::SrgbTakenAsLinear } else { Warning::StatesSrgb };
    (is_unasked && transfer == Transfer::Linear && data.template.is_srgb()).then_some(warning)
}

/// The transfer of a `curve`. One that is still open is linear.
pub(super) fn of_curve(curve: Option<Curve>, job: &Job, data: &Data) -> Result<Transfer> {
    if curve != Some(Curve::Srgb) {
        return Ok(Transfer::Linear);
    }
    match white(job, data) {
        Some(white) => Ok(Transfer::Srgb { white }),
        None => refuse!(
            "`transfer=srgb` needs to know white: the image must hold integers of up to 32 bits, or values from 0 \
             to 1, but it holds others up to {}",
            data.top()
        ),
    }
}

/// Whether the picture itself is to choose between the two curves.
pub(super) fn is_to_be_detected(job: &Job, data: &Data) -> bool {
    let given = &job.settings;
    // These are meant for the file's values, or are measured in them.
    let is_pinned = given.keeps_first_release_model()
        || matches!(given.noise_std, Some(NumberOrAuto::Number(_)))
        || given.noise_map.is_some()
        || given.gain.or(given.offset).or(given.read_noise).is_some()
        || given.measures_sums();
    let is_asked_for = match given.transfer {
        None => !is_pinned && job.edition >= Edition::FOURTH,
        Some(curve) => curve == Curve::Auto,
    };
    is_asked_for
        && !needs_linear(job, data)
        && data.template.is_srgb()
        && white(job, data).is_some()
}

/// Whether the model holds only for values in proportion to the light.
fn needs_linear(job: &Job, data: &Data) -> bool {
    job.command == Command::Simulate
        || job.settings.background.is_some()
        || job.settings.noise == Some(Noise::Poisson)
        || data.is_mosaic
}

/// Whether the picture, or the green of a colour one, fits a blur of the light by `psf` better than one of
/// its values.
pub(super) fn fits_srgb(job: &Job, data: &Data, psf: &Psf) -> bool {
    white(job, data).is_some_and(|white| {
        is_blurred_in_linear_light(
            (data.unclipped(data.channels.len() / 2, job) / white).view(),
            psf,
        )
    })
}

fn white(job: &Job, data: &Data) -> Option<f64> {
    let Some((used, stored)) = data.maximum.zip(data.template.type_maximum()) else {
        return (data.top() <= NEARLY_ONE).then_some(1.0);
    };
    if job.edition < Edition::FIFTH {
        return Some(used);
    }
    // A wider type mostly holds a picture of 8 or 16 bits, as NumPy's default integers do.
    let top = (data.top() / used * stored).round();
    match [u8::MAX.into(), u16::MAX.into()].into_iter().find(|&white: &f64| top <= white) {
        Some(white) if stored > u16::MAX.into() => Some(white * (used / stored)),
        _ => Some(used).filter(|_| stored <= u32::MAX.into()),
    }
}
