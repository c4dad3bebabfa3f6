//! The PSF of a z-stack: from a file, from a description, or from the stack's own beads.

use std::path::Path;

use mlwg_formats::Image;
use mlwg_pipeline::volume::{Description, VolumePsf, pile_up};
use ndarray::{Array3, ArrayView3};

use super::file::{Planes, StackFile};
use super::load;
use crate::error::{ensure, refusal, refuse};
use crate::load::{description, optics, psf_centre, tidy_ratio};
use crate::output::{FileKind, VolumeLike};
use crate::{Front, Job, Note, PsfOrigin, Result, Warning};

pub(crate) const BEADS: &str = "beads";
/// Optics without an image are worked out for a stack of this shape.
const USUAL_SHAPE: [usize; 3] = [32, 128, 128];
/// The voxels of a PSF file may be this many times as small as the stack's, or as large.
const VOXEL_RATIOS: std::ops::RangeInclusive<f64> = 0.2..=100.0;
/// An edge with a larger share of the peak is doubted.
const MOST_PEDESTAL: f64 = 0.01;

/// The stack that a PSF is for.
pub(super) struct Target<'a> {
    pub(super) data: Option<ArrayView3<'a, f64>>,
    pub(super) shape: [usize; 3],
    pub(super) file: Option<&'a Image>,
    /// The index of its channel, and the number of all in its file.
    pub(super) channel: [usize; 2],
    /// Whether the other channels are deblurred too.
    pub(super) is_one_of_channels: bool,
    pub(super) voxel: Option<[f64; 3]>,
}

/// The PSF, and how it was made from what the user gave.
pub(super) struct LoadedPsf {
    pub(super) psf: VolumePsf,
    /// Its voxel once it is resampled, if its file states one.
    pub(super) voxel: Option<[f64; 3]>,
    /// The description of the optics, with what the stack's file has filled in.
    pub(super) optics: Option<String>,
    pub(super) beads: Option<usize>,
    /// The file's voxels in one of the stack's, if it was resampled.
    factors: Option<[f64; 3]>,
    pub(super) warnings: Vec<Warning>,
}

impl LoadedPsf {
    fn given(psf: VolumePsf) -> Self {
        Self { psf, voxel: None, optics: None, beads: None, factors: None, warnings: Vec::new() }
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = Note> + use<> {
        let origins = [
            self.optics.clone().map(Note::Optics),
            self.beads.map(Note::Beads),
            self.factors.map(Note::ResampledPsf),
        ];
        origins.into_iter().flatten().chain([Note::PsfWidths(self.psf.widths())])
    }
}

pub(crate) fn asks_for_beads(job: &Job) -> bool {
    description(job).is_some_and(|text| Description::kind_of(text) == BEADS)
}

pub(super) fn load(job: &Job, target: &Target) -> Result<LoadedPsf> {
    let Some(text) = description(job) else {
        return of_file(job, target)
            .map_err(|error| error.about(format!("cannot use the PSF {}", job.psf)));
    };
    ensure!(
        job.settings.psf_oversampling.is_none_or(|factor| factor == 1.0),
        "`psf_oversampling` is for a PSF file"
    );
    if asks_for_beads(job) {
        ensure!(!text.contains(':'), "`psf=beads` takes no parameters");
        let Some(data) = target.data else {
            refuse!("the PSF {text} depends on an image: give that too")
        };
        let (psf, count) =
            VolumePsf::of_beads(data, job.settings.saturation.or_else(|| pile_up(data)))
                .map_err(refusal)?;
        return Ok(LoadedPsf { beads: Some(count), ..LoadedPsf::given(psf) });
    }
    if !Description::is_of_optics(text) {
        return Description::gaussian_of(text, target.channel)
            .map(LoadedPsf::given)
            .map_err(refusal);
    }
    let Some(voxel) = target.voxel else {
        refuse!(
            "the optics need the size of a voxel, which no file states in full: give it in µm, such as `voxel=0.25,0.1,0.1`"
        );
    };
    let optics = optics::optics(text, target.file, target.channel)?;
    let psf = optics.psf(voxel, optics.radii(voxel, target.shape)).map_err(refusal)?;
    let is_shared = target.is_one_of_channels
        && text.to_lowercase().contains("wavelength")
        && !text.contains('/');
    Ok(LoadedPsf {
        optics: Some(optics.to_string()),
        warnings: Vec::from_iter(is_shared.then_some(Warning::OnePsfForChannels)),
        ..LoadedPsf::given(psf)
    })
}

fn of_file(job: &Job, target: &Target) -> Result<LoadedPsf> {
    let (settings, [channel, channels]) = (&job.settings, target.channel);
    let file = StackFile::open(&job.psf, &job.directory, &settings.psf_plane)?;
    ensure!(!file.axes.is_empty(), "it has only one plane, and a volume needs a PSF with depth");
    let axes = file
        .choose(&settings.psf_plane)
        .map_err(|error| refusal(error.to_string().replace("`plane", "`psf_plane")))?;
    ensure!(
        axes.iter().filter(|axis| axis.indices().len() > 1).count() == 1,
        "it has several z-stacks: choose one with `psf_plane`"
    );
    let own_channel = match settings.psf_channel {
        Some(given) => given,
        None if file.channels == 1 => 0,
        None if file.channels == channels => channel,
        None => refuse!(
            "it has {} channels, and the image has {channels}: choose one with `psf_channel`",
            file.channels
        ),
    };
    let Planes { mut values, template, .. } = file.read(&axes, own_channel, None)?;
    if settings.psf_origin == PsfOrigin::Corner {
        let (planes, rows, columns) = values.dim();
        let from = |index: usize, len: usize| (index + len - len / 2) % len;
        values = Array3::from_shape_fn(values.dim(), |(k, i, j)| {
            values[[from(k, planes), from(i, rows), from(j, columns)]]
        });
    }
    let psf = VolumePsf::new(values.view()).map_err(refusal)?;
    let pixel = template.pixel_size().and_then(|size| size.in_micrometres());
    let own = [template.plane_spacing(), pixel.map(|pixel| pixel[0]), pixel.map(|pixel| pixel[1])];
    let of_stack = optics::pixel_size(job, target.file);
    let wanted = [
        target.voxel.map(|voxel| voxel[0]),
        of_stack.map(|pixel| pixel[0]),
        of_stack.map(|pixel| pixel[1]),
    ];
    let stated = [0, 1, 2].map(|axis| {
        wanted[axis].zip(own[axis]).map_or(1.0, |(wanted, own)| tidy_ratio(wanted / own))
    });
    let factors = match settings.psf_oversampling {
        None => stated,
        Some(1.0) => [1.0; 3],
        Some(factor) => [stated[0], factor, factor],
    };
    let voxel = own[0].zip(pixel).map(|(depth, [down, across])| {
        [depth * factors[0], down * factors[1], across * factors[2]]
    });
    ensure!(
        factors.iter().all(|factor| VOXEL_RATIOS.contains(factor)),
        "a voxel of the image would be {} of its own: check `voxel`, or pass `psf_oversampling=1` if a header is wrong",
        factors.map(crate::figure).join(" by ")
    );
    let factors = Some(factors).filter(|&factors| factors != [1.0; 3]);
    let shifts = [0, 1, 2].map(|axis| match settings.psf_origin {
        PsfOrigin::Centre => psf_centre::shift(values.view(), axis),
        PsfOrigin::Corner => 0.0,
    });
    let is_off_by_half = (0..3)
        .any(|axis| shifts[axis] != 0.0 && factors.is_none_or(|factors| factors[axis] == 1.0));
    let psf = factors
        .map_or(Ok(psf.clone()), |factors| psf.resampled(factors, shifts))
        .map_err(refusal)?;
    let (offset, widths) = (psf.peak_offset(), psf.widths());
    let warnings = [
        is_off_by_half.then_some(Warning::PsfBetweenPixels),
        (0..3)
            .any(|axis| offset[axis].abs() as f64 > (0.5 * widths[axis]).max(1.0))
            .then_some(Warning::PsfOffCentre(offset)),
        Some(psf.pedestal())
            .filter(|&share| share > MOST_PEDESTAL)
            .map(|share| Warning::Model(mlwg_pipeline::Warning::PsfPedestal(share))),
        (target.is_one_of_channels && (file.channels == 1 || settings.psf_channel.is_some()))
            .then_some(Warning::OnePsfForChannels),
    ];

    Ok(LoadedPsf {
        voxel,
        factors,
        warnings: warnings.into_iter().flatten().collect(),
        ..LoadedPsf::given(psf)
    })
}

/// Writes the PSF that `job` would use to the file `out`.
pub(crate) fn write_psf(job: &Job, kind: FileKind, out: &Path, front: &Front) -> Result<()> {
    let mut job = job.clone();
    job.settings.volume = true;
    let (psf, voxel) = if job.inputs.is_empty() {
        let voxel = optics::voxel_size(&job, None);
        let loaded = load(
            &job,
            &Target {
                data: None,
                shape: USUAL_SHAPE,
                file: None,
                channel: [0, 1],
                is_one_of_channels: false,
                voxel,
            },
        )?;
        loaded.notes().for_each(|note| front.note(note));
        (loaded.psf, voxel.or(loaded.voxel))
    } else {
        job.check()?;
        ensure!(
            !job.has_frames(),
            "a PSF is written for one z-stack: give one input, and choose its `plane` and its `channel`"
        );
        let (info, stack, _) = load::read(&job, job.picture())?;
        info.announce(front);
        (stack.psf, info.like.voxel)
    };
    VolumeLike::of_psf(psf.shape()[0], voxel)?.write_file(psf.values(), kind, out)
}
