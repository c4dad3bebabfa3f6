//! A job's PSF: from a description or an image.

use mlwg_formats::Image;
use mlwg_pipeline::{Origin, Psf, Transfer, fit_psf_with, has_auto, rebin};

use super::Data;
use crate::error::{ensure, refusal, refuse};
use crate::{Error, Front, Job, PsfOrigin, Result, Warning};

/// Pixel sizes that differ by less than this share count as the same, since headers round them.
const SAME_SIZE: f64 = 0.02;

/// The PSF, and how it was made from what the user gave.
pub(super) struct LoadedPsf {
    pub(super) psf: Psf,
    /// The description with its fitted values, if it had `auto` in it.
    pub(super) fitted: Option<String>,
    /// The file's pixels in one of the image's, down and across.
    pub(super) oversampling: [f64; 2],
}

/// The PSF for `data`, whose values follow `transfer`. A run that is carried on passes the
/// oversampling that it has `stored`, which holds whatever the files state.
pub(super) fn load(
    job: &Job,
    data: &mut Data,
    transfer: Transfer,
    stored: Option<[f64; 2]>,
    front: &Front,
) -> Result<LoadedPsf> {
    let given = job.settings.psf_oversampling;
    if let Some(description) = description(job) {
        ensure!(
            given.is_none_or(|factor| factor == 1.0),
            "`psf_oversampling` is for a PSF file: give a description in the image's pixels"
        );
        // Of a colour image, green has the most detail.
        let fit = || {
            let values = data.unclipped(data.channels.len() / 2, job);
            fit_psf_with(transfer.to_light(values.view()).view(), description, &front.control())
        };
        let fitted = has_auto(description).then(fit).transpose()?;
        let psf = fitted.as_deref().unwrap_or(description).parse().map_err(refusal)?;
        return Ok(LoadedPsf { psf, fitted, oversampling: [1.0; 2] });
    }
    let (psf, file) = read(job, &mut data.warnings)
        .map_err(|error| error.about(format!("cannot use the PSF {}", job.psf)))?;
    let oversampling = match given.map(|factor| [factor; 2]).or(stored) {
        Some(factors) => factors,
        None => stated_oversampling(&data.file, &file)?,
    };
    let psf = match oversampling {
        [1.0, 1.0] => psf,
        factors => {
            let values = rebin(psf.values(), factors.into()).map_err(refusal)?;
            Psf::new(values.view()).map_err(refusal)?
        }
    };
    Ok(LoadedPsf { psf, fitted: None, oversampling })
}

/// Whether a parameter of the job's PSF is `auto`.
pub(crate) fn is_to_be_fitted(job: &Job) -> bool {
    description(job).is_some_and(has_auto)
}

fn read(job: &Job, warnings: &mut Vec<Warning>) -> Result<(Psf, Image)> {
    let selection = job.settings.psf_plane.selection(job.settings.psf_channel)?;
    let file = job.psf.matrix(&job.directory, &selection).map_err(|error| {
        let cause = error.to_string();
        Error::Refused(cause.replace("`plane", "`psf_plane").replace("`channel", "`psf_channel"))
    })?;
    let origin = match job.settings.psf_origin {
        PsfOrigin::Centre => Origin::Centre,
        PsfOrigin::Corner => Origin::Corner,
    };
    let (psf, doubts) = Psf::from_measured(file.channels()[0].view(), origin).map_err(refusal)?;
    warnings.extend(doubts.into_iter().map(Warning::Psf));
    Ok((psf, file))
}

fn stated_oversampling(image: &Image, psf: &Image) -> Result<[f64; 2]> {
    let Some((image, psf)) = image.pixel_size().zip(psf.pixel_size()) else { return Ok([1.0; 2]) };
    let tidy = |ratio: f64| {
        if (ratio / ratio.round() - 1.0).abs() < SAME_SIZE { ratio.round() } else { ratio }
    };
    match image.ratio_to(&psf).unwrap_or([1.0; 2]).map(tidy) {
        ratios if ratios.iter().all(|ratio| (1.0..=100.0).contains(ratio)) => Ok(ratios),
        _ => refuse!(
            "the PSF's pixel size is {psf} and the image's is {image}: resample the PSF to the \
             image's, or pass `psf_oversampling=1` if a header is wrong"
        ),
    }
}

/// The job's PSF as text, if it starts with a word like `gaussian` and names no file.
fn description(Job { psf, directory, .. }: &Job) -> Option<&str> {
    let is_word = |kind: &str| kind.len() > 1 && kind.trim().chars().all(char::is_alphabetic);
    let text = psf.name.to_str().filter(|text| text.split(':').next().is_some_and(is_word));
    text.filter(|text| !directory.join(text).exists())
}
