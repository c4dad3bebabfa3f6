//! Many frames in one job. Each is a run of its own, in a folder of its own.

mod each;
mod list;
mod overview;
mod stacks;
mod stored;

use std::path::{Path, PathBuf};

use mlwg_formats::StackAxis;
use mlwg_pipeline::store::{self, Lock};
use mlwg_pipeline::{Edition, Needs, Run};
use serde_json::{Map, Value, json};

use self::list::{Frame, Frames};
use self::stored::{Stored, VERSION};
pub(crate) use self::stored::{holds_frames, holds_untiled_frames};
use crate::error::{at, ensure, refuse};
use crate::folder::{lock, occupied, refuse_used, state};
use crate::load::{Earlier, FoundPsf, Loaded, Shared};
use crate::output::{self, Directory, summary};
use crate::remarks::colour;
use crate::{
    Command, Curve, Error, FrameStatus, FramesOutcome, Front, Job, Note, Outcome, Plan, Result,
    Warning, plan,
};

/// Frames that are set up, in a folder that no process outside this run is working in.
pub(crate) struct Batch {
    out: PathBuf,
    frames: Frames,
    stored: Stored,
    _lock: Lock,
}

impl Batch {
    /// Sets up new frames or, with `resume`, checks that `out` holds these.
    pub(crate) fn set_up(job: &Job, out: &Path, resume: bool, front: &Front) -> Result<Self> {
        output::check_folder_name(out)?;
        let job = &mut job.clone();
        if let Some(Stored { job: earlier, .. }) = Stored::load(out)? {
            job.edition = earlier.edition;
            job.settings.tile = job.settings.tile.or(earlier.settings.tile);
        }
        let frames = Frames::of(job)?;
        let typical = typical(job, &frames.list, front)?;
        let is_new = !holds_frames(out);
        if is_new {
            refuse_used(out)?;
            output::refuse_background_and_psf(out, job)?;
            let folders = frames.list.iter().filter_map(|frame| frame.folder.to_str());
            let sources = job.settings.sources.as_ref().map(|_| output::SOURCES);
            output::refuse_any(
                out,
                folders.chain([output::FRAMES, output::REGIONS]).chain(sources),
            )?;
        }
        typical.announce(front);
        let is_tiled = typical.request.tile_side.is_some();
        if is_tiled && is_new {
            front.note(Note::Plan(Plan::new(&typical, frames.list.len(), front)?));
        }
        if frames.axes.iter().flatten().any(StackAxis::is_depth) {
            front.warn(Warning::PlanesAlongDepth);
        }
        let shared = (is_new && job.settings.shared_model).then(|| share(&typical, front));
        let shared = shared.transpose()?;
        store::create_folder(&state(out))?;
        let (lock, directory) = (lock(out, true)?, std::env::current_dir().map_err(at("."))?);
        let untiled = Needs::of(typical.data.shape(), &typical.psf, &job.settings.options()).memory;
        let memory = match is_tiled {
            true => plan::most_memory_of_a_task(&typical),
            false => untiled.saturating_mul(typical.options.len() as u64),
        };
        let mut stored = Stored {
            format_version: VERSION,
            job: job.clone(),
            directory: directory.into(),
            shared,
            pixels: typical.data.channels[0].len(),
            memory,
            shares: 1,
            is_tiled: Some(is_tiled),
        };
        if let Some(earlier) = Stored::load(out)? {
            let has_begun = frames.list.iter().any(|frame| out.join(&frame.folder).exists());
            match store::first_difference(&settings(&earlier.job), &settings(job), &[]) {
                change if !resume && (has_begun || change.is_some()) => return Err(occupied(out)),
                Some(change) => return Err(Error::changed(change)),
                None => (stored.shared, stored.shares) = (earlier.shared, earlier.shares),
            }
        }
        stored.save(out)?;
        Ok(Self { out: out.to_owned(), frames, stored, _lock: lock })
    }

    /// Opens a folder as it stands: `alone`, or beside others that do their shares.
    pub(crate) fn open(out: &Path, alone: bool) -> Result<Self> {
        let lock = lock(out, alone)?;
        let Some(stored) = Stored::load(out)? else { refuse!("{} holds no frames", out.display()) };
        Ok(Self { out: out.to_owned(), frames: Frames::of(&stored.job)?, stored, _lock: lock })
    }

    /// Gives each frame a task. If they are more than `most`, each task gets several.
    pub(crate) fn share_out(&mut self, most: usize) -> Result<usize> {
        self.stored.shares = self.frames.list.len().min(most.max(1));
        self.stored.save(&self.out).map(|()| self.stored.shares)
    }

    /// The memory of one task on this many threads.
    pub(crate) fn memory(&self, threads: usize) -> u64 {
        let of_a_task = self.frames.list.len().div_ceil(self.stored.shares.max(1));
        self.stored.memory.saturating_mul(of_a_task.min(self.side_by_side(threads)) as u64)
    }

    /// Does one task's frames. One that fails is left for [`Batch::finish`] to tell of.
    pub(crate) fn do_share(&self, share: usize, front: &Front) -> Result<()> {
        let shares = self.stored.shares.max(1);
        ensure!(share < shares, "there is no task {share}: the last is {}", shares - 1);
        self.do_frames(&Vec::from_iter((share..self.frames.list.len()).step_by(shares)), front)
    }

    /// Does all frames that are not finished, and writes what covers them all.
    pub(crate) fn finish(&self, front: &Front) -> Result<Outcome> {
        let (out, frames) = (&self.out, &self.frames.list);
        self.do_frames(&Vec::from_iter(0..frames.len()), front)?;
        store::remove(&out.join(output::SUMMARY))?;
        let rows = frames.iter().enumerate().map(|(number, one)| overview::row(out, number, one));
        let rows = rows.collect::<Result<Vec<_>>>()?;
        let mut warnings = Vec::new();
        if let Some(axes) = &self.frames.axes {
            let finished = Vec::from_iter(rows.iter().map(|row| row.status != FrameStatus::Failed));
            let template = |frame: &Frame| Ok(self.load(frame, front)?.data.template);
            warnings.extend(stacks::write(out, axes, frames, &finished, template)?);
        }
        warnings.iter().for_each(|warning| front.warn(warning.clone()));
        overview::write_tables(out, &rows)?;
        let (folder, settings) = (out.clone(), settings(&self.stored.job));
        let found = FramesOutcome { folder, rows, settings, warnings, temporary: None };
        let outcome = Outcome::Frames(Box::new(found));
        outcome.conclude(front, &mut Directory(out))?;
        Ok(outcome)
    }

    fn load(&self, frame: &Frame, front: &Front) -> Result<Loaded> {
        let earlier = Earlier::of_frames(self.stored.shared.as_ref());
        Loaded::new(&self.stored.job, frame.picture.clone(), earlier, front)
    }
}

/// A typical frame of `job`, and the number of all.
pub(crate) fn typical_and_count(job: &Job, front: &Front) -> Result<(Loaded, usize)> {
    let frames = Frames::of(job)?;
    Ok((typical(job, &frames.list, front)?, frames.list.len()))
}

/// A frame that can be read, from the middle on. If there is none, or the settings are refused, every
/// frame would fail.
fn typical(job: &Job, frames: &[Frame], front: &Front) -> Result<Loaded> {
    let (before, after) = frames.split_at(frames.len() / 2);
    let load = |frame: &Frame| Loaded::new(job, frame.picture.clone(), Earlier::default(), front);
    let mut attempts = after.iter().chain(before).map(load);
    let Some(first) = attempts.next() else { refuse!("there are no frames") };
    let loaded = match first {
        Err(error) if !error.ends_all_work() => attempts.find_map(Result::ok).ok_or(error),
        first => first,
    }?;
    if loaded.request.tile_side.is_some() {
        loaded.frame(0, &loaded.options).check()?;
    } else if job.command == Command::Deblur {
        Run::check_options(&loaded.psf, &job.settings.options())?;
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

/// All that is given, by name. It must stay the same when the frames are carried on.
fn settings(job: &Job) -> Map<String, Value> {
    let by_default = if job.edition >= Edition::FOURTH { Curve::Auto } else { Curve::Linear };
    let own = json!({
        "command": job.command,
        "inputs": Vec::from_iter(job.inputs.iter().map(|input| input.to_string())),
        "transfer": job.settings.transfer.filter(|&curve| curve != by_default),
        "aperture": job.settings.aperture,
        "regions": null,
        "regions_plane": [],
    });
    let mut described = job.described();
    described.remove("transfer");
    summary::merged([json!(job.settings.options()), own, described.into()])
}
