//! A job's PSF: from a description, a file or the picture itself.

use mlwg_formats::Image;
use mlwg_pipeline::volume::Description;
use mlwg_pipeline::{Edition, Psf, Transfer, bounds_reached, fit_psf_with, has_auto, rebin_around};

use super::{Data, Earlier, FoundPsf, found_psf, optics, psf_centre, psf_file};
use crate::error::{ensure, refusal, refuse};
use crate::volume::BEADS;
use crate::{Crop, Front, Job, PsfOrigin, Result, Warning};

/// Pixel sizes that differ by less than this share count as the same, since headers round them.
const SAME_SIZE: f64 = 0.02;

/// A ratio of two stated sizes, as the whole number that it nearly is, if there is one.
pub(crate) fn tidy_ratio(ratio: f64) -> f64 {
    if (ratio / ratio.round() - 1.0).abs() < SAME_SIZE { ratio.round() } else { ratio }
}

/// The PSF, and how it was made from what the user gave.
pub(super) struct LoadedPsf {
    pub(super) psf: Psf,
    /// The description with its fitted values, if it had `auto` in it.
    pub(super) fitted: Option<String>,
    /// The description of the optics, with what the file has filled in.
    pub(super) optics: Option<String>,
    pub(super) found: FoundPsf,
    /// What is doubtful about what was fitted or found.
    pub(super) warnings: Vec<Warning>,
    /// The file's pixels in one of the image's, down and across.
    pub(super) oversampling: [f64; 2],
}

impl LoadedPsf {
    fn given(psf: Psf) -> Self {
        Self {
            psf,
            fitted: None,
            optics: None,
            found: FoundPsf::default(),
            warnings: Vec::new(),
            oversampling: [1.0; 2],
        }
    }
}

/// The PSF for `data`, whose values follow `transfer`. What was decided `earlier` holds, whatever
/// the files state or the picture shows.
pub(super) fn load(
    job: &Job,
    data: &mut Data,
    transfer: Transfer,
    earlier: Earlier,
    front: &Front,
) -> Result<LoadedPsf> {
    let given = job.settings.psf_oversampling;
    if let Some(description) = description(job) {
        ensure!(
            given.is_none_or(|factor| factor == 1.0),
            "`psf_oversampling` is for a PSF file: give a description in the image's pixels"
        );
        ensure!(
            job.settings.psf_grid.is_none(),
            "`psf_grid` is for a stack of PSFs, but a description gives only one"
        );
        ensure!(
            Description::kind_of(description) != BEADS,
            "`psf=beads` needs `volume=true`: for one plane, give `psf=stars`"
        );
        if Description::is_of_optics(description) {
            let (psf, taken) = optics::of_plane(description, job, Some(&data.template))?;
            return Ok(LoadedPsf { optics: Some(taken), ..LoadedPsf::given(psf) });
        }
        if found_psf::is_asked_for(description) {
            let find = || FoundPsf::new(description, data, transfer, front);
            let found = earlier
                .found
                .filter(|found| found.psf().is_some())
                .cloned()
                .map_or_else(find, Ok)?;
            let is_sharp = found.psf_of_shake.as_ref().is_some_and(|shake| shake.is_sharp());
            let doubt = found.doubt().map(Warning::Model);
            let warnings = is_sharp.then_some(Warning::NoShake).into_iter().chain(doubt).collect();
            let psf = found.psf().expect("one of the two was found").clone();
            return Ok(LoadedPsf { found, warnings, ..LoadedPsf::given(psf) });
        }
        let (mut fitted, mut warnings) = (None, Vec::new());
        if has_auto(description) {
            // Of a colour image, green has the most detail.
            let values = data.unclipped(data.channels.len() / 2, job);
            let light = transfer.to_light(values.view());
            let found = fit_psf_with(light.view(), description, &front.control())?;
            let bounds = bounds_reached(description, &found, light.nrows().min(light.ncols()));
            warnings.extend(
                bounds.into_iter().map(|(value, is_least)| Warning::FitAtBound { value, is_least }),
            );
            fitted = Some(found);
        }
        let psf = fitted.as_deref().unwrap_or(description).parse().map_err(refusal)?;
        return Ok(LoadedPsf { fitted, warnings, ..LoadedPsf::given(psf) });
    }
    let (mut psf, file) = psf_file::read(job, data)
        .map_err(|error| error.about(format!("cannot use the PSF {}", job.psf)))?;
    let oversampling = match (given.map(|factor| [factor; 2]).or(earlier.oversampling), &file) {
        (_, None) => [1.0; 2],
        (Some(factors), _) => factors,
        (None, Some(file)) => stated_oversampling(job, data, file)?,
    };
    let shifts = file.map_or([0.0; 2], |file| centre_shifts(job, &file));
    let [rows, columns] = Crop::window(job.settings.crop, data.whole_shape);
    let is_off_by_half = oversampling == [1.0; 2] && shifts != [0.0; 2];
    let warnings = Vec::from_iter(is_off_by_half.then_some(Warning::PsfBetweenPixels));
    if oversampling != [1.0; 2] {
        let rebinned = |node: &Psf| -> std::result::Result<Psf, mlwg_pipeline::Error> {
            Ok(Psf::new(rebin_around(node.values(), oversampling.into(), shifts)?.view())?)
        };
        psf = psf.try_map(rebinned).map_err(refusal)?;
    }
    Ok(LoadedPsf { oversampling, warnings, ..LoadedPsf::given(psf.within(rows, columns)) })
}

/// Whether the job's PSF, or a parameter of it, is to be found in the image.
pub(crate) fn is_to_be_fitted(job: &Job) -> bool {
    description(job).is_some_and(has_auto) || is_found_in_image(job)
}

pub(crate) fn is_found_in_image(job: &Job) -> bool {
    description(job).is_some_and(found_psf::is_asked_for)
}

/// How far the centre of the PSF in `file` lies past the pixel at size/2, down and across.
fn centre_shifts(job: &Job, file: &Image) -> [f64; 2] {
    if job.edition < Edition::FIFTH || job.settings.psf_origin == PsfOrigin::Corner {
        return [0.0; 2];
    }
    let (values, is_by_poppy) =
        (file.channels()[0].view(), file.header_number("DET_SAMP").is_some());
    [0, 1].map(|axis| match is_by_poppy && values.shape()[axis].is_multiple_of(2) {
        // It centres its optical axis there, whatever an aberration does to the light.
        true => -0.5,
        false => psf_centre::shift(values, axis),
    })
}

/// The samples in a detector's pixel, as POPPY, WebbPSF and STPSF state them.
fn detector_sampling(psf: &Image) -> Option<f64> {
    let is_rebinned = psf.extension().is_some_and(|extension| extension.name.starts_with("DET_"));
    psf.header_number("DET_SAMP").map(|samples| if is_rebinned { 1.0 } else { samples })
}

/// The pixel sizes come first, since an image may have been resampled from its detector's pixels.
fn stated_oversampling(job: &Job, data: &mut Data, file: &Image) -> Result<[f64; 2]> {
    let sizes = data.template.pixel_size().zip(file.pixel_size());
    let Some((image, psf, ratios)) =
        sizes.and_then(|(image, psf)| Some((image, psf, image.ratio_to(&psf)?)))
    else {
        if let Some(samples) = detector_sampling(file).filter(|_| job.edition >= Edition::FIFTH) {
            return Ok([samples; 2]);
        }
        let is_warned =
            data.warnings.iter().any(|warning| matches!(warning, Warning::PlaneOfModel));
        let stated = file.header_number("OVERSAMP").filter(|&factor| factor > 1.0 && !is_warned);
        data.warnings.extend(stated.map(Warning::MayBeOversampled));
        return Ok([1.0; 2]);
    };
    match ratios.map(tidy_ratio) {
        ratios if ratios.iter().all(|ratio| (1.0..=100.0).contains(ratio)) => Ok(ratios),
        _ => refuse!(
            "the PSF's pixel size is {psf} and the image's is {image}: resample the PSF to the \
             image's, or pass `psf_oversampling=1` if a header is wrong"
        ),
    }
}

/// The job's PSF as text, if it starts with a word like `gaussian` and names no file.
pub(crate) fn description(Job { psf, directory, .. }: &Job) -> Option<&str> {
    let is_word = |kind: &str| kind.len() > 1 && kind.trim().chars().all(char::is_alphabetic);
    let text = psf.name.to_str().filter(|text| text.split(':').next().is_some_and(is_word));
    text.filter(|text| !directory.join(text).exists())
}
