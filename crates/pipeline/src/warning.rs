//! What a user should know about a model, as values that a front end can word.

use std::fmt;

use mlwg_survey::{Defect, Misfit, ShakeDoubt};
use serde::{Deserialize, Serialize};

/// An interval that is off by this many standard deviations holds 86% where it should hold 90%.
#[cfg(feature = "unstable")]
const GRAVE_STEP: f64 = 0.5;

/// Up to this share of sound tiles are doubted by chance. The study `verdicts` finds 12 of 500 images.
#[cfg(feature = "unstable")]
const CHANCE_SHARE: f64 = 0.03;

const AVOID_SEAMS: &str = "take figures near a seam from a `crop` around them, or set `tile=off`";

/// A doubt about a [`Model`](crate::Model). Its sentence names options in backticks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Warning {
    /// The image seems to hold so few photons that Gaussian noise describes it badly.
    FewPhotons,
    /// These defects count as data.
    UnmaskedDefects(Vec<Defect>),
    /// The PSF is wider than the blur.
    PsfTooWide {
        /// About the share of its width that the data suit.
        share: f64,
    },
    /// The given noise is far from what the image shows.
    DoubtfulNoise {
        /// The given level, or the median of the given map.
        given: f64,
        /// The level that the image shows.
        shown: f64,
        /// Whether a map was given.
        is_map: bool,
    },
    /// The data do not scatter as this camera's counts would.
    DoubtfulGain {
        /// Their variance over that of counts.
        variance_ratio: f64,
        /// The camera's gain.
        gain: f64,
        /// The camera's offset.
        offset: f64,
    },
    /// The data do not bear out the camera that their file states, so it is not used.
    StatedCameraDisagrees {
        /// The stated gain, in the data's units for one photon.
        gain: f64,
        /// The read noise that goes with it, in the data's units.
        read_noise: Option<f64>,
    },
    /// The law of counts takes the PSF's negative values as 0.
    NegativePsf,
    /// The data look like a colour sensor's mosaic, and are taken for a grey image.
    Mosaic,
    /// The search for `δ` did not settle.
    UnsettledDelta {
        /// Where it stopped.
        delta: f64,
    },
    /// The given `ε` is much larger than the choice of `δ` assumed.
    LargeEpsilon {
        /// The largest `ε` that the choice assumed.
        assumed: f64,
    },
    /// The search for the MAP did not meet its tolerance.
    UnconvergedMap {
        /// The iterations that it took.
        iterations: usize,
    },
    /// The MAP shows that the model cannot explain the data.
    Misfit(Misfit),
    /// The result rings, as if the image had been sharpened already or had less blur than the PSF.
    ImageTooSharp,
    /// A warning that an earlier release stored as text.
    Stored(String),
    /// The PSF is the shake that the picture shows, and may be wrong.
    Shake(ShakeDoubt),
    /// A few tiles of a frame have a doubt that the others do not have.
    #[non_exhaustive]
    InTiles {
        /// Their number.
        count: usize,
        /// The number of all tiles with data.
        of: usize,
        /// The row and column at which the first starts.
        place: (usize, usize),
        /// Its doubt.
        warning: Box<Warning>,
    },
    /// Neighbouring tiles disagree where they meet.
    #[non_exhaustive]
    Seams {
        /// The number of seams at which they do.
        failed: usize,
        /// The largest step, in posterior standard deviations or, for a MAP, in noise levels.
        step: f64,
        /// The row and column of that seam's middle.
        place: (usize, usize),
        /// Whether the tiles are those of a MAP.
        is_map: bool,
    },
    /// Neighbouring tiles disagree strongly over a few pixels, as at a star on their seam.
    #[non_exhaustive]
    LocalSteps {
        /// The number of such places.
        count: usize,
        /// The largest step, in posterior standard deviations.
        step: f64,
        /// Its row and column.
        place: (usize, usize),
    },
    /// Under the law of counts that the frame has, so many pixels of a tile are below no photons.
    BelowOffset(usize),
    /// Some tiles have nothing to deblur.
    #[non_exhaustive]
    BlankTiles {
        /// Their number.
        count: usize,
        /// The number of all tiles.
        of: usize,
    },
    /// In a widefield stack, so many regions are wide and flat. The data cannot tell which plane such
    /// light comes from.
    MissingCone(usize),
    /// So many voxels that are hot or constant fill count as data.
    UnmaskedVoxels(usize),
    /// The prior of a volume is uniform or has a given `δ`, so its intervals are too narrow in objects.
    UncalibratedVolumePrior,
    /// The edge of a volume's PSF has this share of its peak.
    PsfPedestal(f64),
    /// A widefield stack is so faint that the sums of its small objects do not hold.
    FaintSums,
    /// Neighbouring voxels of a volume's residual have this correlation, which noise would not.
    SmoothResidual(f64),
    /// A volume's PSF does not explain a smooth haze, whose root mean square is this share of the light's.
    UnexplainedHaze(f64),
    /// This share of a widefield stack's light comes from far outside it, so its sums may be too high.
    FarLight(f64),
    /// The MAPs of a volume's tiles differ by this share of the scene where they meet.
    VolumeSeams(f64),
}

impl Warning {
    /// Whether it puts the result in doubt, however well the chains have converged.
    #[cfg(feature = "unstable")]
    pub fn is_grave(&self) -> bool {
        match self {
            Self::PsfTooWide { .. } | Self::ImageTooSharp | Self::BelowOffset(_) => true,
            Self::Shake(_)
            | Self::PsfPedestal(_)
            | Self::SmoothResidual(_)
            | Self::UnexplainedHaze(_)
            | Self::FarLight(_)
            | Self::FaintSums
            | Self::MissingCone(_)
            | Self::UncalibratedVolumePrior => true,
            Self::InTiles { warning, .. } if matches!(**warning, Self::Misfit(_)) => true,
            Self::InTiles { warning, count, of, .. } => {
                warning.is_grave() && *count as f64 > CHANCE_SHARE * *of as f64
            }
            Self::Seams { step, .. } => *step > GRAVE_STEP,
            _ => false,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::FewPhotons => f.write_str(
                "the image seems to hold only a few photons a pixel: set `noise=poisson`, with the \
                 camera's `gain`, `offset` and `read_noise`",
            ),
            Self::UnmaskedDefects(defects) => write!(
                f,
                "these defects are not masked, and may spoil the whole result: {}; set `defects=mask`",
                Defect::describe(defects)
            ),
            Self::PsfTooWide { share } => write!(
                f,
                "the PSF is too wide for the data, which suit about {:.0}% of its width: check its \
                 size and its oversampling",
                100.0 * share
            ),
            Self::DoubtfulNoise { given, shown, is_map } => {
                let (name, kind) = match is_map {
                    true => ("noise map's median", " a standard deviation,"),
                    false => ("given noise level", ""),
                };
                write!(
                    f,
                    "the {name} {given:.4e} is far from the {shown:.4e} that the image shows: is \
                     it{kind} in the image's units?"
                )
            }
            Self::DoubtfulGain { variance_ratio, gain, offset } => write!(
                f,
                "the data have {variance_ratio:.2e} times the variance of counts at a gain of {gain} \
                 and an offset of {offset}: set `gain` to the image's units for one photon, and \
                 `offset` to its value without light"
            ),
            Self::Mosaic => f.write_str(
                "the image repeats a pattern of 2 by 2 pixels, as a colour sensor's Bayer mosaic does, \
                 and that spoils the result: give the pattern, such as `mosaic=RGGB`",
            ),
            Self::StatedCameraDisagrees { gain, read_noise } => {
                write!(f, "the header's gain of {gain:.4e} units a photon")?;
                read_noise.map(|std| write!(f, ", with a read noise of {std:.4e} units,")).transpose()?;
                f.write_str(
                    " is not used, since the data's noise does not bear it out, as after stacking, \
                     scaling or resampling: give `gain` and `read_noise` if you know them",
                )
            }
            Self::NegativePsf => {
                f.write_str("the PSF's negative values count as 0, since photons only add")
            }
            Self::UnsettledDelta { delta } => write!(
                f,
                "the choice of delta did not settle and stopped at {delta:.4e}: the image may hold \
                 nothing but noise, or the noise level or the PSF may be wrong"
            ),
            Self::LargeEpsilon { assumed } => write!(
                f,
                "delta was chosen as if epsilon were {assumed:.4e} or less, and the given one is much \
                 larger: give `delta` too, or leave `epsilon` out"
            ),
            Self::UnconvergedMap { iterations } => {
                write!(f, "the MAP has not converged in {iterations} iterations")
            }
            Self::ImageTooSharp => f.write_str(
                "the image is sharper than this PSF allows, so the result may be worse than the data: \
                 check the PSF's size and shape, and use an image that was not sharpened already",
            ),
            Self::Misfit(misfit) => misfit.fmt(f),
            Self::Stored(text) => f.write_str(text),
            Self::Shake(doubt @ ShakeDoubt::Varies) => {
                write!(f, "{doubt}: `crop` to the part that matters")
            }
            Self::Shake(doubt) => write!(f, "{doubt}: look for ringing in the result"),
            Self::InTiles { count, of, place: (row, column), warning } => write!(
                f,
                "in {count} of {of} tiles, of which the first starts at row {row} and column {column}, {warning}"
            ),
            Self::Seams { failed, step, place: (row, column), is_map } => write!(
                f,
                "the tiles disagree at {failed} of their seams, most of all near row {row}, column \
                 {column}, by {step:.2} {}: {AVOID_SEAMS}",
                if *is_map { "noise levels" } else { "standard deviations" }
            ),
            Self::LocalSteps { count, step, place: (row, column) } => write!(
                f,
                "the tiles disagree over a few pixels at {count} places on their seams, most of all near \
                 row {row}, column {column}, by {step:.1} standard deviations: {AVOID_SEAMS}"
            ),
            Self::BelowOffset(pixels) => write!(
                f,
                "{pixels} pixels lie further below the offset than read noise explains, and count as no \
                 photons: lower `offset`, give `read_noise`, or set `noise=camera`"
            ),
            Self::MissingCone(regions) => write!(
                f,
                "{regions} of the regions are wide and flat or fill most of a plane, and a widefield microscope cannot \
                 tell the depth of such even light (the missing cone): their sums may lie far outside their \
                 intervals, so use regions around single objects"
            ),
            Self::UnmaskedVoxels(count) => {
                write!(f, "{count} voxels that are hot or constant fill are not masked, and may spoil the result: set `defects=mask`")
            }
            Self::SmoothResidual(correlation) => write!(
                f,
                "the residual has a pattern (neighbours correlate by {correlation:.2}), so the PSF is probably off and \
                 the intervals too narrow: try the PSF of beads, or the sample's own index and a lower aperture"
            ),
            Self::UnexplainedHaze(share) => write!(
                f,
                "the PSF does not explain a smooth haze of {:.1}% of the scene's brightness, which was subtracted: the PSF may be \
                 cut off or differ from the microscope's, and the intervals do not allow for that",
                100.0 * share
            ),
            Self::FarLight(share) => write!(
                f,
                "about {:.0}% of the light comes from far outside this widefield stack, and can pass for an even glow within \
                 it: sums may be too high by more than their intervals, so record the whole depth of the specimen",
                100.0 * share
            ),
            Self::VolumeSeams(share) => write!(
                f,
                "the tiles differ by {:.0}% of the scene where they meet, so their seams may show: {AVOID_SEAMS}",
                100.0 * share
            ),
            Self::FaintSums => f.write_str(
                "this widefield stack is so faint that light drifts from small objects into the dark, where the data \
                 cannot see it (the missing cone): their sums and fluxes may be too low by more than their intervals, so \
                 compare them only with each other",
            ),
            Self::PsfPedestal(share) => write!(
                f,
                "the PSF's edge has {:.1}% of its peak, as if it were cut short or still had the camera's offset: \
                 give a larger one, or make one of a bead's picture with `mlwg psf` and `psf=beads`",
                100.0 * share
            ),
            Self::UncalibratedVolumePrior => f.write_str(
                "under this prior a volume's light drifts from the objects into the dark, so their intervals and \
                 sums may not hold: to measure, use `prior=steered` and leave out `delta`",
            ),
            Self::BlankTiles { count, of } => write!(
                f,
                "{count} of {of} tiles hold only missing, clipped or constant pixels: they keep their \
                 data, and have no intervals"
            ),
        }
    }
}
