//! Many frames in one job. Each is a run of its own, in a folder of its own.

mod each;
mod hyperstacks;
mod list;
mod overview;
mod stacks;
mod stored;
mod typical;

use std::path::{Path, PathBuf};

use mlwg_pipeline::Edition;
use mlwg_pipeline::store::{self, Lock};
use serde_json::{Map, Value, json};

use self::list::{Frame, Frames};
use self::stored::{Stored, VERSION};
pub(crate) use self::stored::{holds_frames, holds_untiled_frames};
use self::typical::{FrameNeeds, Typical};
use crate::error::{at, ensure, refuse};
use crate::folder::{lock, occupied, refuse_used, state};
use crate::load::{Data, Earlier, Loaded, Picture};
use crate::output::{self, Directory, summary};
use crate::volume::LoadedVolume;
use crate::{Curve, Error, FrameStatus, FramesOutcome, Front, Job, Outcome, Result};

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
        let typical = Typical::of(job, &frames, front)?;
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
        let FrameNeeds { shared, pixels, memory, is_tiled } =
            typical.needs(job, &frames, is_new, front)?;
        store::create_folder(&state(out))?;
        let (lock, directory) = (lock(out, true)?, std::env::current_dir().map_err(at("."))?);
        let mut stored = Stored {
            format_version: VERSION,
            job: job.clone(),
            directory: directory.into(),
            shared,
            pixels,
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
            let job = &self.stored.job;
            if job.settings.volume {
                let like =
                    |frame: &Frame| Ok(LoadedVolume::new(job, frame.picture.clone())?.info.like);
                hyperstacks::write(out, (axes, self.frames.channels), frames, &finished, like)?;
            } else {
                let template =
                    |frame: &Frame| Ok(Data::load(&frame.picture.clone().job(job))?.template);
                warnings.extend(stacks::write(out, axes, frames, &finished, template)?);
            }
        }
        warnings.iter().for_each(|warning| front.warn(warning.clone()));
        overview::write_tables(out, &rows)?;
        let (folder, settings) = (out.clone(), settings(&self.stored.job));
        let found = FramesOutcome {
            folder,
            job: self.stored.job.clone(),
            rows,
            settings,
            warnings,
            temporary: None,
        };
        let outcome = Outcome::Frames(Box::new(found));
        outcome.conclude(front, &mut Directory(out))?;
        Ok(outcome)
    }

    fn load(&self, frame: &Frame, front: &Front) -> Result<Loaded> {
        let earlier = Earlier::of_frames(self.stored.shared.as_ref());
        Loaded::new(&self.stored.job, frame.picture.clone(), earlier, front)
    }
}

/// A typical frame of a `job` of pictures, and the number of all.
pub(crate) fn typical_and_count(job: &Job, front: &Front) -> Result<(Loaded, usize)> {
    let frames = Frames::of(job)?;
    Ok((typical::picture(job, &frames.list, front)?, frames.list.len()))
}

/// The first frame of `job`, and the number of all.
pub(crate) fn first_and_count(job: &Job) -> Result<(Picture, usize)> {
    let list = Frames::of(job)?.list;
    let Some(first) = list.first() else { refuse!("there are no frames") };
    Ok((first.picture.clone(), list.len()))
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
