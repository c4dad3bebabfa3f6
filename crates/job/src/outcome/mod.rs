//! What a job gives.

mod channels;
mod deblur;
#[cfg(feature = "unstable")]
mod details;
mod frames;
mod map;
mod volume;

use mlwg_pipeline::Model;
use mlwg_pipeline::tiles::TileSummary;
use ndarray::{Array2, Array3};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) use self::channels::Channels;
pub(crate) use self::deblur::DataSource;
pub use self::deblur::DeblurOutcome;
#[cfg(feature = "unstable")]
pub use self::details::Details;
pub(crate) use self::frames::Row;
pub use self::frames::{FrameStatus, FramesOutcome};
pub use self::map::MapOutcome;
pub use self::volume::VolumeOutcome;
use crate::output::{self, SUMMARY, Stoppable, summary};
use crate::{Destination, Finding, Front, Note, Remark, Result, Warning};

/// The results of a job, with what is to be said about them.
#[derive(Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// The posterior of one picture.
    Deblur(Box<DeblurOutcome>),
    /// The most probable image of one picture.
    Map(Box<MapOutcome>),
    /// Blurred and noisy data: grey, or red, green and blue.
    Simulated(Vec<Array2<f64>>),
    /// Many frames, whose results are files.
    Frames(Box<FramesOutcome>),
    /// The most probable image of one z-stack, and its posterior if that was asked for.
    Volume(Box<VolumeOutcome>),
    /// A blurred and noisy z-stack, by plane, row and column.
    SimulatedVolume(Array3<f64>),
}

impl Outcome {
    /// The job that has led to it. A simulation keeps none.
    pub(crate) fn job(&self) -> Option<&crate::Job> {
        match self {
            Self::Deblur(found) => Some(&found.request.job),
            Self::Map(found) => Some(&found.request.job),
            Self::Frames(found) => Some(&found.job),
            Self::Volume(found) => Some(&found.info.job),
            Self::Simulated(_) | Self::SimulatedVolume(_) => None,
        }
    }

    /// The model of each channel of one picture.
    pub fn models(&self) -> Vec<&Model> {
        match self {
            Self::Deblur(found) => {
                found.channels_without_images().iter().map(|channel| &channel.model).collect()
            }
            Self::Map(found) => {
                found.channels.without_images.iter().map(|channel| &channel.model).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The tiles of each channel of one picture, if it has any.
    pub(crate) fn tiles(&self) -> &[TileSummary] {
        match self {
            Self::Deblur(found) => &found.channels.tiles,
            Self::Map(found) => &found.channels.tiles,
            _ => &[],
        }
    }

    /// What puts the posterior or the MAP of one picture or one volume in doubt.
    pub(crate) fn doubt(&self) -> Option<Remark<mlwg_pipeline::Warning>> {
        match self {
            Self::Deblur(found) => found.verdict().doubt.clone(),
            Self::Map(found) => found.request.doubt(self.models().into_iter()),
            Self::Volume(found) => found.doubt.clone(),
            _ => None,
        }
    }

    /// What the picture has shown about itself.
    pub fn findings(&self) -> Vec<Remark<Finding>> {
        match self {
            Self::Volume(found) => {
                Finding::all_of_volume(&found.result).into_iter().map(Remark::of_whole).collect()
            }
            _ => Remark::of_channels(self.models().into_iter(), Finding::all_of),
        }
    }

    /// The warnings about the input, then about the models, and then about the chains.
    pub fn warnings(&self) -> Vec<Remark<Warning>> {
        let (of_whole, of_chains) = match self {
            Self::Deblur(found) => (&found.request.warnings[..], found.warnings_about_chains()),
            Self::Map(found) => (&found.request.warnings[..], Vec::new()),
            Self::Frames(found) => (&found.warnings[..], Vec::new()),
            Self::Volume(found) => {
                (&found.info.warnings[..], found.warnings().map(Remark::of_whole).collect())
            }
            Self::Simulated(_) | Self::SimulatedVolume(_) => Default::default(),
        };
        let of_models = Remark::of_channels(self.models().into_iter(), Warning::all_of);
        of_whole.iter().cloned().map(Remark::of_whole).chain(of_models).chain(of_chains).collect()
    }

    /// The content of `summary.json`, in the spelling of `front`. Simulated data have none.
    pub fn summary(&self, front: &Front) -> Value {
        summary::of(self, front)
    }

    /// Hands over all that an output folder holds besides its state, with the summary last. Simulated
    /// data are one array, named `data`.
    ///
    /// # Errors
    /// If `to` fails, the run's own files cannot be read, or `front` stops it.
    pub fn export(&self, front: &Front, to: &mut dyn Destination) -> Result<()> {
        let to = &mut Stoppable { to, front };
        match self {
            Self::Deblur(found) => found.export(to)?,
            Self::Map(found) => found.export(to)?,
            Self::Simulated(data) => return to.array("data", data),
            Self::SimulatedVolume(data) => return output::write_volume_npy(to, "data", data),
            Self::Volume(found) => found.export(to)?,
            Self::Frames(found) => return found.copy_files(to),
        }
        self.conclude(front, to)
    }

    /// Adds the pictures, the page and the summary.
    pub(crate) fn conclude(&self, front: &Front, to: &mut dyn Destination) -> Result<()> {
        (front.illustrator)(self, front, to)?;
        to.bytes(SUMMARY, format!("{:#}\n", self.summary(front)).as_bytes())
    }

    /// Tells the verdict on a picture's chains.
    pub(crate) fn announce(&self, front: &Front) {
        let verdict = match self {
            Self::Deblur(found) => {
                for Remark { subject, content } in found.warnings_about_chains() {
                    front.about(&subject).warn(content);
                }
                found.verdict()
            }
            Self::Volume(found) => {
                self.findings()
                    .into_iter()
                    .for_each(|finding| front.note(Note::Found(finding.content)));
                found.warnings().for_each(|warning| front.warn(warning));
                let Some(verdict) = found.verdict() else { return };
                verdict
            }
            _ => return,
        };
        match verdict.clone() {
            verdict if verdict.is_good() => front.note(Note::Verdict(verdict)),
            verdict => front.warn(Warning::Verdict(verdict)),
        }
    }

    /// The same, holding on to the folder that its draws, its images or its frames are in.
    pub(crate) fn keeping(mut self, folder: TempDir) -> Self {
        match &mut self {
            Self::Deblur(found) => found.temporary = Some(folder),
            Self::Map(found) => found.temporary = Some(folder),
            Self::Frames(found) => found.temporary = Some(folder),
            _ => {}
        }
        self
    }
}
