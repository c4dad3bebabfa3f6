//! A PSF from a microscope's optics, with the sizes that go with them.

use mlwg_formats::Image;
use mlwg_pipeline::Psf;
use mlwg_pipeline::volume::{Description, Optics, VolumePsf};
use ndarray::Axis;

use crate::error::{refusal, refuse};
use crate::{Job, Result};

/// The PSF of one plane reaches this many times `λ/NA` from its centre, and holds about 97% of the light.
const PLANE_RADIUS: f64 = 4.0;
const MOST_PLANE_RADIUS: usize = 64;

/// The distances between rows and between columns in µm: as given, or as `file` states them.
pub(crate) fn pixel_size(job: &Job, file: Option<&Image>) -> Option<[f64; 2]> {
    job.settings.voxel.map(|voxel| voxel.pixel).or_else(|| file?.pixel_size()?.in_micrometres())
}

/// The same with the distance between planes before them.
pub(crate) fn voxel_size(job: &Job, file: Option<&Image>) -> Option<[f64; 3]> {
    let depth =
        job.settings.voxel.and_then(|voxel| voxel.depth).or_else(|| file?.plane_spacing())?;
    pixel_size(job, file).map(|[down, across]| [depth, down, across])
}

/// The microscope of the description `text`, which `file` completes. `channel` is an index and the number of all.
pub(crate) fn optics(text: &str, file: Option<&Image>, channel: [usize; 2]) -> Result<Optics> {
    let stated = file.map_or(&[][..], |file| file.stated_optics(channel[0]));
    Description::new(text, channel)
        .and_then(|description| description.optics(stated))
        .map_err(refusal)
}

/// The PSF of a thin specimen in focus, and the description of the optics that it took.
pub(crate) fn of_plane(text: &str, job: &Job, file: Option<&Image>) -> Result<(Psf, String)> {
    let Some([down, across]) = pixel_size(job, file) else {
        refuse!(
            "the optics need the pixel size, which no file states: give it in µm, such as `voxel=0.1`"
        );
    };
    let channel = job.settings.channel.unwrap_or(0);
    // Only one channel is read, so a list of values may have any length that reaches it.
    let listed = text.split(',').map(|parameter| parameter.split('/').count()).max().unwrap_or(1);
    let channels = if job.settings.channel.is_some() { listed.max(channel + 1) } else { 1 };
    let optics = optics(text, file, [channel, channels])?;
    let radius = |size: f64| {
        ((PLANE_RADIUS * optics.wavelength / optics.na / size).ceil() as usize)
            .min(MOST_PLANE_RADIUS)
    };
    let psf: VolumePsf =
        optics.psf([down, down, across], [0, radius(down), radius(across)]).map_err(refusal)?;
    Ok((Psf::new(psf.values().index_axis(Axis(0), 0)).map_err(refusal)?, optics.to_string()))
}
