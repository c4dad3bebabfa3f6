//! What an image has shown about itself.

use std::fmt::{self, Display};

use mlwg_pipeline::volume::{NoiseLaw, VolumeResult};
use mlwg_pipeline::{Bound, Camera, Clipped, Defect, Model};

use super::figure;

/// Something about an image that its model allows for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Finding {
    /// The data are counts of photons by this camera.
    Counts(Camera),
    /// The noise is Gaussian, and grows with the signal as this camera's does.
    CameraNoise(Camera),
    /// That camera has the gain of the file's header, which the data bear out.
    StatedCamera,
    /// Neighbouring pixels share their noise.
    ColouredNoise,
    /// The PSF seems off by this many pixels.
    PsfError(f64),
    /// These defects are ignored.
    Masked(Vec<Defect>),
    /// These clipped pixels bound the scene.
    Clipped(Clipped),
    /// The scene has points such as stars.
    Points,
    /// The noise of a volume is Gaussian, with this standard deviation at its median voxel.
    GaussianNoise(f64),
    /// The noise of a volume grows with the light.
    #[non_exhaustive]
    GrowingNoise {
        /// The image's units for one photon.
        gain: f64,
        /// The level at which the noise would vanish. It is the offset less what read noise adds.
        zero: f64,
    },
    /// The level of a volume without its scene, which the scene does not fall below.
    Floor(f64),
    /// So many voxels that are hot or constant fill are ignored.
    MaskedVoxels(usize),
}

impl Finding {
    pub(crate) fn all_of(model: &Model) -> impl Iterator<Item = Self> + use<> {
        let found = &model.findings;
        let has_masked = found.masks_defects && !found.defects.is_empty();
        let all = [
            found.camera.map(if found.is_poisson { Self::Counts } else { Self::CameraNoise }),
            found.uses_stated_camera.then_some(Self::StatedCamera),
            found.is_coloured.then_some(Self::ColouredNoise),
            (found.psf_error > 0.0).then_some(Self::PsfError(found.psf_error)),
            has_masked.then(|| Self::Masked(found.defects.clone())),
            found.has_points.then_some(Self::Points),
        ];
        all.into_iter().flatten().chain(found.clipped.clone().into_iter().map(Self::Clipped))
    }

    pub(crate) fn all_of_volume(result: &VolumeResult) -> Vec<Self> {
        let model = &result.model;
        let noise = match model.noise {
            NoiseLaw::Camera { gain, zero, .. } => Self::GrowingNoise { gain, zero },
            NoiseLaw::White(std) | NoiseLaw::Map(std) => Self::GaussianNoise(std),
        };
        let others = [
            model.is_positive.then_some(Self::Floor(model.floor)),
            (result.masked_voxels > 0).then_some(Self::MaskedVoxels(result.masked_voxels)),
            result.saturated.map(Self::Clipped),
        ];
        [noise].into_iter().chain(others.into_iter().flatten()).collect()
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let numbers = |camera: &Camera| {
            let [gain, offset, noise] = [camera.gain, camera.offset, camera.read_noise].map(figure);
            format!("gain {gain}, offset {offset}, read noise {noise}")
        };
        match self {
            Self::Counts(camera) => {
                write!(f, "the data are counts of photons: {}", numbers(camera))
            }
            Self::CameraNoise(camera) => {
                write!(f, "the noise grows with the signal: {}", numbers(camera))
            }
            Self::StatedCamera => f.write_str(
                "the data agree with the header's gain, so that is used, and the header's read noise if it has one",
            ),
            Self::ColouredNoise => f.write_str(
                "the noise is coloured, as after compression or resampling: its level is measured \
                 at the frequencies that this blur cuts off",
            ),
            Self::PsfError(pixels) => write!(
                f,
                "the PSF seems a little off (`psf_error={0}`, in pixels), so steep parts of the data are trusted less",
                figure(*pixels)
            ),
            Self::Masked(defects) => {
                let (count, list) = (defective_pixels(defects), Defect::describe(defects));
                write!(f, "masked {count} {}: {list}", if count == 1 { "pixel" } else { "pixels" })
            }
            Self::Clipped(Clipped { bound, level, pixels, ignored, .. }) => {
                let (state, side) = match bound {
                    Bound::AtLeast => ("saturated", "least"),
                    Bound::AtMost => ("clipped", "most"),
                };
                let (count, level) = (pixels + ignored, figure(*level));
                let subject = if count == 1 { "pixel is" } else { "pixels are" };
                write!(f, "{count} {subject} {state} at {level}, and taken ")?;
                match (pixels, ignored) {
                    (0, _) => f.write_str("as missing"),
                    (_, 0) => write!(f, "as at {side} that bright"),
                    _ => write!(f, "as at {side} that bright, or as missing ({ignored})"),
                }
            }
            Self::GaussianNoise(std) => {
                write!(f, "the noise is Gaussian, with a standard deviation of {}", figure(*std))
            }
            Self::GrowingNoise { gain, zero } => {
                write!(
                    f,
                    "the noise is that of photons, with a gain of {}, and it would vanish at the level {}",
                    figure(*gain),
                    figure(*zero)
                )
            }
            Self::Floor(level) => write!(
                f,
                "the dark parts of the stack have the level {}, and the scene adds to that",
                figure(*level)
            ),
            Self::MaskedVoxels(count) => {
                write!(
                    f,
                    "masked {count} {} hot or constant fill",
                    if *count == 1 { "voxel that is" } else { "voxels that are" }
                )
            }
            Self::Points => f.write_str(
                "the scene has points such as stars or beads, and the prior keeps them sharp",
            ),
        }
    }
}

pub(crate) fn defective_pixels(defects: &[Defect]) -> usize {
    defects.iter().map(|defect| defect.pixels).sum()
}
