//! What a job has read or chosen.

use std::fmt::{self, Display};
use std::path::PathBuf;

use mlwg_formats::Format;
use mlwg_pipeline::{Extension, Model};

use super::{Finding, Verdict, figure};
use crate::{Job, NoiseMapKind, Plan};

/// News that asks nothing of the user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Note {
    /// The input has been read.
    #[non_exhaustive]
    Read {
        /// Its format.
        format: Format,
        /// Its rows and columns.
        shape: (usize, usize),
        /// Whether it has three channels.
        is_colour: bool,
        /// The share of its pixels that have no value.
        missing: f64,
    },
    /// The PSF's description, with the values that were fitted.
    FittedPsf(String),
    /// The PSF has been found in the image's stars.
    #[non_exhaustive]
    StarPsf {
        /// The number of those that were used.
        stars: usize,
        /// About their full width at half maximum, in pixels.
        width: f64,
        /// That of the polynomial by which the PSF varies over the image.
        degree: usize,
        /// The relative standard deviation that it adds to every flux.
        flux_error: f64,
    },
    /// The picture shows a camera's shake.
    #[non_exhaustive]
    Shake {
        /// That of a straight streak with the same spread, in pixels.
        length: f64,
    },
    /// The picture is deblurred in linear light, since it fits that better.
    FoundSrgb,
    /// So many of the PSF file's pixels, down and across, make one of the image's.
    RebinnedPsf([f64; 2]),
    /// This folder was to be resumed, but holds no run.
    NothingToResume(PathBuf),
    /// The model has been chosen.
    Model(Box<Model>),
    /// What the image has shown.
    Found(Finding),
    /// The chains go on.
    FurtherRound(Extension),
    /// The result can be used.
    Verdict(Verdict),
    /// What the tiles are expected to take.
    Plan(Plan),
    /// How far the tiles differ where they meet, beyond Monte Carlo error.
    #[non_exhaustive]
    Seams {
        /// The pixels by which each reaches beyond its core.
        halo: usize,
        /// The root mean square over all seams, in posterior standard deviations.
        step: f64,
        /// The same of the worst seam.
        worst_step: f64,
        /// Whether the tiles are those of a MAP, whose steps are in noise levels.
        is_map: bool,
    },
    /// A z-stack has been read.
    #[non_exhaustive]
    ReadVolume {
        /// Its format.
        format: Format,
        /// Its planes, rows and columns.
        shape: [usize; 3],
        /// The distances between those in µm, if they are known.
        voxel: Option<[f64; 3]>,
    },
    /// The description of the optics that were taken, with what the file and the defaults have filled in.
    Optics(String),
    /// The PSF has been found in so many beads.
    Beads(usize),
    /// The PSF has been resampled. So many of its voxels make one of the stack's, along each axis.
    ResampledPsf([f64; 3]),
    /// The full widths at half maximum of a volume's PSF along each axis, in voxels.
    PsfWidths([f64; 3]),
    /// This one of several FITS extensions of a name has been read, such as `SCI:2`.
    Extension(String),
    /// The noise map's file says that it holds this.
    NoiseMap(NoiseMapKind),
}

impl Note {
    /// That on a noise map which is taken to hold this `kind`, unless that goes without saying.
    pub(crate) fn of_noise_map(job: &Job, kind: Option<NoiseMapKind>) -> Option<Self> {
        kind.filter(|&kind| job.settings.noise_map_kind.is_none() && kind != NoiseMapKind::Std)
            .map(Self::NoiseMap)
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Read { format, shape: (rows, columns), is_colour, missing } => {
                let colour = if *is_colour { "colour" } else { "grey" };
                write!(f, "{format} {colour} image, {rows} rows by {columns} columns")?;
                if *missing > 0.0 { write!(f, ", {:.2}% missing", 100.0 * missing) } else { Ok(()) }
            }
            Self::FittedPsf(description) => write!(f, "fitted `psf={description}`"),
            Self::StarPsf { stars, width, degree, flux_error } => {
                write!(f, "found the PSF in {stars} stars: it is about {width:.1} pixels wide, ")?;
                match degree {
                    0 => f.write_str("is the same everywhere")?,
                    _ => write!(f, "varies as a polynomial of degree {degree}")?,
                }
                write!(f, ", and leaves fluxes uncertain by {:.1}%", 100.0 * flux_error)
            }
            Self::Shake { length } => write!(f, "found a shake of about {length:.0} pixels"),
            Self::FoundSrgb => f.write_str(
                "`transfer=srgb`: the file says that it is sRGB, and the picture fits that",
            ),
            Self::RebinnedPsf(factors) => {
                let [down, across] = factors.map(figure);
                write!(
                    f,
                    "rebinned the PSF, of which {down} by {across} pixels make one of the image's"
                )
            }
            Self::NothingToResume(out) => {
                write!(f, "{} holds no run to resume, so this one starts", out.display())
            }
            Self::Model(model) => {
                let [noise, delta, epsilon] =
                    [model.noise_std, model.delta, model.epsilon].map(figure);
                write!(f, "`noise_std={noise}`, prior {}, delta {delta}", model.prior.name())?;
                if model.prior.has_epsilon() { write!(f, ", epsilon {epsilon}") } else { Ok(()) }
            }
            Self::Found(finding) => finding.fmt(f),
            Self::FurtherRound(round) => {
                let Extension { least_ess, slowest_pixel: (row, column), cycles_done, .. } = round;
                let plan = match round.starts_again {
                    true => "starts again with a longer warm-up, for",
                    false => "goes on for",
                };
                write!(
                    f,
                    "the smallest ESS is {least_ess:.0} after {cycles_done} cycles, and mixing is \
                     slowest around row {row}, column {column}: each chain {plan} {} cycles",
                    round.cycles_left
                )
            }
            Self::Verdict(verdict) => verdict.fmt(f),
            Self::Extension(name) => write!(f, "read the extension {name}"),
            Self::NoiseMap(kind) => write!(
                f,
                "`noise_map_kind={}`: the noise map's name or header says so",
                kind.name()
            ),
            Self::Plan(plan) => plan.fmt(f),
            Self::ReadVolume { format, shape: [planes, rows, columns], voxel } => {
                write!(f, "{format} volume, {planes} planes by {rows} rows by {columns} columns")?;
                voxel.map_or(Ok(()), |voxel| {
                    write!(f, ", with voxels of {} µm", voxel.map(figure).join(" by "))
                })
            }
            Self::Optics(description) => write!(f, "took `psf={description}`"),
            Self::Beads(count) => {
                write!(f, "found the PSF in {count} {}", if *count == 1 { "bead" } else { "beads" })
            }
            Self::ResampledPsf(factors) => {
                write!(
                    f,
                    "resampled the PSF, of which {} voxels make one of the stack's",
                    factors.map(figure).join(" by ")
                )
            }
            Self::PsfWidths([depth, down, across]) => {
                write!(
                    f,
                    "the PSF is {depth:.1} planes deep and {down:.1} by {across:.1} pixels wide, at half its height"
                )
            }
            Self::Seams { halo, step, worst_step, is_map } => {
                let unit = if *is_map { "noise levels" } else { "standard deviations" };
                write!(
                    f,
                    "with a halo of {halo} pixels, the tiles differ by {step:.2} {unit} at their \
                     seams, and by {worst_step:.2} at the worst"
                )
            }
        }
    }
}
