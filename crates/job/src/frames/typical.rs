//! What a typical frame shows about all of them, before any is done.

use mlwg_formats::StackAxis;
use mlwg_pipeline::{Needs, Run};

use super::list::{Frame, Frames};
use crate::error::refuse;
use crate::load::{Earlier, FoundPsf, Loaded, Shared};
use crate::remarks::colour;
use crate::volume::{LoadedVolume, VolumeInfo};
use crate::{Command, Front, Job, Note, Plan, Result, Warning, plan};

pub(super) enum Typical {
    Picture(Box<Loaded>),
    /// What was read of a volume of each channel, with its voxels and its plan.
    Volumes(Vec<(VolumeInfo, usize, Plan)>),
}

/// What the stored job keeps of it.
pub(super) struct FrameNeeds {
    pub(super) shared: Option<Shared>,
    pub(super) pixels: usize,
    pub(super) memory: u64,
    /// Whether it is a picture in tiles, which has no chains to save.
    pub(super) is_tiled: bool,
}

impl Typical {
    pub(super) fn of(job: &Job, frames: &Frames, front: &Front) -> Result<Self> {
        if !job.settings.volume {
            return Ok(Self::Picture(Box::new(picture(job, &frames.list, front)?)));
        }
        let of_channel = |channel: usize| {
            let own = Vec::from_iter(frames.list.iter().skip(channel).step_by(frames.channels));
            let loaded =
                first_readable(&own, |frame| LoadedVolume::new(job, frame.picture.clone()))?;
            let (voxels, plan) =
                (loaded.volume.stack().data.len(), loaded.plan(1, rayon::current_num_threads()));
            Ok((loaded.info, voxels, plan))
        };
        (0..frames.channels).map(of_channel).collect::<Result<_>>().map(Self::Volumes)
    }

    /// Tells what was read. For frames that are new, it finds the model that they share, if they do.
    pub(super) fn needs(
        &self,
        job: &Job,
        frames: &Frames,
        is_new: bool,
        front: &Front,
    ) -> Result<FrameNeeds> {
        let typical = match self {
            Self::Picture(typical) => typical,
            Self::Volumes(channels) => {
                for (index, (info, ..)) in channels.iter().enumerate() {
                    info.announce(&front.about(&if channels.len() > 1 {
                        format!("channel {index}")
                    } else {
                        String::new()
                    }));
                }
                let (_, pixels, plan) = channels[0];
                return Ok(FrameNeeds {
                    shared: None,
                    pixels,
                    memory: plan.memory,
                    is_tiled: false,
                });
            }
        };
        typical.announce(front);
        let is_tiled = typical.request.tile_side.is_some();
        if is_tiled && is_new {
            front.note(Note::Plan(Plan::new(typical, frames.list.len(), front)?));
        }
        if frames.axes.iter().flatten().any(StackAxis::is_depth) {
            front.warn(Warning::PlanesAlongDepth);
        }
        let shared =
            (is_new && job.settings.shared_model).then(|| share(typical, front)).transpose()?;
        let untiled = Needs::of(typical.data.shape(), &typical.psf, &job.settings.options()).memory;
        let memory = match is_tiled {
            true => plan::most_memory_of_a_task(typical),
            false => untiled.saturating_mul(typical.options.len() as u64),
        };
        Ok(FrameNeeds { shared, pixels: typical.data.channels[0].len(), memory, is_tiled })
    }
}

/// A frame that `load` can read, from the middle on. If there is none, every frame would fail.
fn first_readable<T>(frames: &[&Frame], load: impl Fn(&Frame) -> Result<T>) -> Result<T> {
    let (before, after) = frames.split_at(frames.len() / 2);
    let mut attempts = after.iter().chain(before).map(|frame| load(frame));
    match attempts.next() {
        None => refuse!("there are no frames"),
        Some(Err(error)) if !error.ends_all_work() => attempts.find_map(Result::ok).ok_or(error),
        Some(first) => first,
    }
}

/// A typical picture. It is an error if the settings are refused.
pub(super) fn picture(job: &Job, frames: &[Frame], front: &Front) -> Result<Loaded> {
    let load = |frame: &Frame| Loaded::new(job, frame.picture.clone(), Earlier::default(), front);
    let loaded = first_readable(&Vec::from_iter(frames), load)?;
    if loaded.request.tile_side.is_some() {
        loaded.frame(0, &loaded.options).check()?;
    } else if job.command == Command::Deblur {
        Run::check_options(&loaded.psf, &loaded.options[0])?;
    } else {
        Run::check_options_for_map(&loaded.options[0])?;
    }
    Ok(loaded)
}

/// The model of one frame, for all.
fn share(loaded: &Loaded, front: &Front) -> Result<Shared> {
    let options = Vec::from_iter(loaded.options.iter().map(|own| own.clone().for_sharing()));
    let of_channel = |index: usize| {
        let front = front.about("shared model").about(colour(index, options.len()));
        let (frame, control) = (loaded.frame(index, &options), front.control());
        let model = match loaded.request.tile_side {
            Some(_) => frame.model(&control)?,
            None => mlwg_pipeline::map(frame.data, frame.psf, frame.options, &control)?.model,
        };
        front.announce(&model);
        Ok(model)
    };
    let models = (0..options.len()).map(of_channel).collect::<Result<_>>()?;
    Ok(Shared {
        psf: loaded.request.psf_fitted.clone(),
        // Each exposure has a shake of its own.
        found: FoundPsf { psf_of_shake: None, ..loaded.request.found.clone() },
        transfer: Some(loaded.request.transfer),
        models,
    })
}
