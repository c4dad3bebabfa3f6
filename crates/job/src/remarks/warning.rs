//! What is doubtful about a job's input, its model or its chains.

use std::fmt::{self, Display};

use mlwg_pipeline::{Extension, Model, PsfWarning, Source, SourceDoubt, Summary};

use super::{Note, Verdict};

/// A region that accepts a smaller share of its proposals hardly moves.
const LEAST_ACCEPTANCE: f64 = 0.2;
/// A warning names this many sources.
const MOST_NAMED: usize = 10;

/// Something that the user should know before trusting a result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Warning {
    /// A sentence from a file's reader, or one that a run has stored.
    Text(String),
    /// `unit_range` is set, and the image holds no integers.
    NoIntegers,
    /// This share of the pixels is missing.
    MostlyMissing(f64),
    /// Many pixels hold the largest value of some number of bits.
    #[non_exhaustive]
    AtMaximum {
        /// Their share of all pixels.
        share: f64,
        /// The number of bits.
        bits: u32,
        /// The value, in the data's units.
        level: f64,
    },
    /// This picture starts at its top, and goes with an image that starts at its bottom.
    MayBeFlipped(String),
    /// The file says that it is sRGB, but its values are deblurred as they stand without `transfer` saying so.
    StatesSrgb,
    /// `psf=shake` has found a sharp picture.
    NoShake,
    /// A fitted parameter of the PSF lies at an end of the range that was tried.
    #[non_exhaustive]
    FitAtBound {
        /// Such as `length=1.50`.
        value: String,
        /// Whether that is the lower end.
        is_least: bool,
    },
    /// The greens of a mosaic lie on the other diagonal than its pattern says.
    ShiftedMosaic,
    /// The header's sky coordinates cannot be converted, for this reason.
    NoSkyCoordinates(String),
    /// About the PSF file.
    Psf(PsfWarning),
    /// The PSF's model is of a much larger frame than the image.
    MayBeCutout,
    /// One plane of a gridded PSF model is read as an image, and no sampling is given.
    PlaneOfModel,
    /// About the model of a channel.
    Model(mlwg_pipeline::Warning),
    /// The chains need a further round that is much longer than all before it.
    SlowMixing(Extension),
    /// One region has accepted only this share of its proposals.
    LowAcceptance(f64),
    /// So many proposals have diverged.
    Divergences(u64),
    /// `sources=auto` has found none.
    NoSources,
    /// The figures of some sources should not be taken at their word.
    #[non_exhaustive]
    Sources {
        /// Why not.
        doubt: SourceDoubt,
        /// Their names.
        names: Vec<String>,
    },
    /// The result is not to be trusted as it is.
    Verdict(Verdict),
    /// An executor is given, and the picture has no tiles for it.
    IdleExecutor,
    /// The frames are the planes of a z-stack.
    PlanesAlongDepth,
    /// The frames differ in shape.
    NoStacks,
    /// A frame has no results.
    #[non_exhaustive]
    FrameFailed {
        /// Its name.
        frame: String,
        /// The error's message.
        cause: String,
    },
    /// The planes of a volume lie along an axis that its file has this other name for.
    OtherAxisAsDepth(String),
    /// The size of a volume's voxels is not known.
    NoVoxelSize,
    /// The brightest voxel of a volume's PSF lies so many planes, rows and columns from its centre.
    PsfOffCentre([isize; 3]),
    /// One PSF serves several channels.
    OnePsfForChannels,
    /// An index has chosen a FITS extension whose `EXTVER` is another number.
    #[non_exhaustive]
    OtherVersion {
        /// The extension's name.
        name: String,
        /// The index that was given.
        index: usize,
        /// The version that was read.
        version: u64,
    },
    /// A PSF on the image's own pixels is centred between two of them.
    PsfBetweenPixels,
    /// The PSF's header states this `OVERSAMP`, which is not used.
    MayBeOversampled(f64),
    /// TIFF results must be `float64`.
    DoublePrecisionTiff,
    /// The file says that it is sRGB, and the model needs values in proportion to the light.
    SrgbTakenAsLinear,
}

impl Warning {
    pub(crate) fn all_of(model: &Model) -> impl Iterator<Item = Self> + use<> {
        model.typed_warnings().into_iter().map(Self::Model)
    }

    pub(crate) fn about_sources(names: &[String], sources: &[Source]) -> Vec<Self> {
        let warning = |doubt| {
            let doubted = names.iter().zip(sources).filter(|(_, one)| one.doubt == Some(doubt));
            let names = Vec::from_iter(doubted.map(|(name, _)| name.clone()));
            (!names.is_empty()).then_some(Self::Sources { doubt, names })
        };
        let doubts = [
            SourceDoubt::Outside,
            SourceDoubt::NoData,
            SourceDoubt::Unresolved,
            SourceDoubt::NoRoom,
            SourceDoubt::AtEdge,
        ];
        doubts.into_iter().filter_map(warning).collect()
    }

    pub(crate) fn about_chains(summary: &Summary) -> impl Iterator<Item = Self> + use<> {
        let Summary { min_acceptance, divergences, .. } = *summary;
        let stuck =
            (min_acceptance < LEAST_ACCEPTANCE).then_some(Self::LowAcceptance(min_acceptance));
        stuck.into_iter().chain((divergences > 0).then_some(Self::Divergences(divergences)))
    }
}

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(sentence) => f.write_str(sentence),
            Self::NoIntegers => {
                f.write_str("`unit_range` does nothing, because the image does not hold integers")
            }
            Self::MostlyMissing(share) => write!(
                f,
                "{:.0}% of the pixels are missing; a mask is non-zero at the pixels to ignore",
                100.0 * share
            ),
            Self::AtMaximum { share, bits, level } => write!(
                f,
                "{:.1}% of the pixels sit at the maximum of {bits} bits; if they are saturated, pass \
                 `saturation={level}`",
                100.0 * share
            ),
            Self::MayBeFlipped(name) => write!(
                f,
                "the top row of {name} goes with the image's first row, which FITS viewers show at \
                 the bottom: flip it if it was drawn on an upright picture"
            ),
            Self::StatesSrgb => f.write_str(
                "the file says that it is sRGB, but its values are deblurred as they stand: pass \
                 `transfer=srgb` if a lens or a motion blurred it, or `transfer=linear` if software did",
            ),
            Self::NoShake => f.write_str("the picture shows no shake, so it is only cleared of noise"),
            Self::FitAtBound { value, is_least } => {
                let end = if *is_least { "least" } else { "most" };
                write!(f, "the fitted {value} is the {end} that is tried, so the blur is probably of another kind or size: ")?;
                f.write_str("for a shaken photograph, give `psf=shake`")
            }
            Self::ShiftedMosaic => f.write_str(
                "the mosaic's greens seem to lie on the other diagonal, which would spoil the result: \
                 give `mosaic` with its two rows swapped, such as GBRG for RGGB",
            ),
            Self::NoSkyCoordinates(cause) => write!(f, "{cause}; so sources.csv has no ra and dec"),
            Self::Psf(doubt @ PsfWarning::InCorners) => write!(f, "{doubt} (`psf_origin=corner`)"),
            Self::Psf(doubt) => doubt.fmt(f),
            Self::MayBeCutout => f.write_str(
                "the PSF's model is of a much larger frame, and the image is taken to start at its first \
                 pixel: in place of a cutout, give the whole frame and `crop`",
            ),
            Self::PlaneOfModel => f.write_str(
                "one plane of a gridded PSF model is used as it stands, but such planes are mostly \
                 oversampled: give `psf_oversampling`, or no index in `psf_plane` to use the whole model",
            ),
            Self::Model(doubt) => doubt.fmt(f),
            Self::SlowMixing(round) => write!(
                f,
                "{}; to be quicker, mask or crop that region, or lower `target_ess`",
                Note::FurtherRound(*round)
            ),
            Self::LowAcceptance(share) => write!(
                f,
                "one region accepted only {:.0}% of its proposals: try a longer `warmup`",
                100.0 * share
            ),
            Self::Divergences(count) => write!(f, "{count} proposals diverged and were rejected"),
            Self::NoSources => f.write_str("no source was found, so sources.csv is empty"),
            Self::Sources { doubt, names } => {
                f.write_str(match doubt {
                    SourceDoubt::Outside => "these sources lie outside the image, and have no figures",
                    SourceDoubt::NoData => "these sources lie in a tile without data, and have no figures",
                    SourceDoubt::AtEdge => "the stack ends inside the apertures of these sources, so their fluxes are too low",
                    SourceDoubt::Unresolved => {
                        "these sources are too near another, so only the sum of their fluxes \
                         can be trusted"
                    }
                    _ => {
                        "the prior leaves these sources no room, so their fluxes may be too low and \
                         their intervals too narrow; a new run with `sources` and `prior=steered` \
                         leaves it"
                    }
                })?;
                write!(f, ": {}", names[..names.len().min(MOST_NAMED)].join(", "))?;
                match names.len().saturating_sub(MOST_NAMED) {
                    0 => Ok(()),
                    more => write!(f, " and {more} more"),
                }
            }
            Self::Verdict(verdict) => verdict.fmt(f),
            Self::IdleExecutor => f.write_str(
                "the executor is not used, since it spreads tiles and this image has none: set `tile` to a side",
            ),
            Self::PlanesAlongDepth => f.write_str(
                "the planes along z are deblurred one by one, which is not 3-D deconvolution: light \
                 from other depths stays, and sums miss most of an object's light; pass `volume=true`, with a `psf` that has depth",
            ),
            Self::OtherAxisAsDepth(name) => write!(f, "the file has no axis z, so its axis {name:?} is taken as the depth"),
            Self::NoVoxelSize => f.write_str(
                "the size of a voxel is not known, so the PSF is taken to have the stack's planes, and the \
                 results state no voxel: give `voxel`",
            ),
            Self::PsfOffCentre([planes, rows, columns]) => write!(
                f,
                "the PSF's peak lies {planes} planes, {rows} rows and {columns} columns from its centre, which \
                 shifts the result: centre it with `mlwg psf` and `psf=beads`, or check `psf_origin`"
            ),
            Self::OnePsfForChannels => f.write_str(
                "the same PSF serves all channels: give a file with one for each, or values such as wavelength=0.52/0.6",
            ),
            Self::OtherVersion { name, index, version } => write!(
                f,
                "{name},{index} counts from 0, and is the extension with EXTVER {version}: for EXTVER {index}, give \
                 `plane={name}:{index}`"
            ),
            Self::PsfBetweenPixels => f.write_str(
                "the PSF has an even side and is centred between two pixels, so the result is moved by half a pixel: \
                 to avoid that, give one with odd sides, or one that is oversampled",
            ),
            Self::MayBeOversampled(factor) => write!(
                f,
                "the PSF's header has OVERSAMP = {factor}, but the PSF is used as it stands: if it is sampled that much \
                 more finely than the image, give `psf_oversampling={factor}`"
            ),
            Self::DoublePrecisionTiff => f.write_str(
                "32 bits would round these values visibly, so TIFF results have 64, which ImageJ cannot open: take off \
                 the image's offset with `background`, or rescale it",
            ),
            Self::SrgbTakenAsLinear => f.write_str(
                "the file says that it is sRGB, but a background, counts or a mosaic need values in proportion to the \
                 light, so its own are taken as such: give a linear image if you have one",
            ),
            Self::NoStacks => f.write_str(
                "the frames differ in shape, so their results are not joined into stacks",
            ),
            Self::FrameFailed { frame, cause } => write!(f, "frame {frame} has failed: {cause}"),
        }
    }
}
