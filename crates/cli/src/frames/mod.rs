//! Many frames in one command. Each is a run of its own, in a folder of its own.

mod list;
mod overview;
mod stacks;
mod stored;
mod work;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, bail, ensure};
use mlwg_pipeline::Error;
use mlwg_pipeline::store::{self, Lock};

use self::list::{Frame, Frames};
use self::overview::Overview;
use self::stored::{Ending, Stored, VERSION};
pub(crate) use self::stored::{holds_frames, refuse_frames, stored_command};
pub(crate) use self::work::Work;
use crate::cluster::Cluster;
use crate::console::{Console, Saving};
use crate::folder::state;
use crate::output;
use crate::problem::Loaded;
use crate::slurm::largest_array;

const LOCK: &str = "folder";
/// Frames run side by side as long as they have no more pixels than this between them.
const SIDE_BY_SIDE: usize = 1 << 20;

/// Frames that are set up, in a folder that no process outside this run is working in.
pub(crate) struct Batch<'a> {
    work: Work<'a>,
    out: PathBuf,
    frames: Frames,
    stored: Stored,
    console: &'a Console,
    lock: Lock,
}

impl<'a> Batch<'a> {
    /// Sets up new frames or, with `resume`, checks that `out` holds these. `words` are the command's.
    pub(crate) fn set_up(
        work: Work<'a>,
        out: &Path,
        words: &[OsString],
        resume: bool,
        console: &'a Console,
    ) -> Result<Self> {
        output::check_folder_name(out)?;
        let frames = Frames::of(work.problem, work.files)?;
        let (typical, memory) = work.typical(&frames.list)?;
        let is_new = !holds_frames(out);
        if is_new {
            output::refuse_clashes(out)?;
            let folders = frames.list.iter().filter_map(|frame| frame.folder.to_str());
            output::refuse_any(out, folders.chain([output::FRAMES, output::REGIONS]))?;
            ensure!(
                store::is_vacant(&state(out))?,
                "{} is in the way: choose another --out",
                state(out).display()
            );
        }
        typical.announce(console);
        if frames.axes.iter().flatten().any(|axis| axis.is_depth()) {
            console.warn("the planes along z are deblurred one by one, which is not 3-D deconvolution: light from other depths stays");
        }
        console.catch_signals()?;
        let share =
            || work.problem.shared_model.then(|| Work::share(&typical, console)).transpose();
        let shared = if is_new { share()? } else { None };

        store::create_folder(&state(out))?;
        let (lock, settings) = (Lock::exclusive(&state(out), LOCK)?, work.settings());
        let stored = match Stored::load(out)? {
            Some(stored) => {
                let has_begun = frames.list.iter().any(|frame| out.join(&frame.folder).exists());
                let change = store::first_difference(&stored.settings, &settings, &[]);
                ensure!(
                    resume || !(has_begun || change.is_some()),
                    "{} already holds a run: choose another --out, or carry it on with --resume",
                    out.display()
                );
                change.map_or(Ok(stored), |change| Err(Error::Changed(change)))?
            }
            None => Stored {
                format_version: VERSION,
                words: Vec::new(),
                directory: OsString::new(),
                settings,
                shared,
                pixels: typical.input.channels[0].len(),
                memory,
                shares: 1,
            },
        };
        let stored =
            Stored { words: words.to_vec(), directory: std::env::current_dir()?.into(), ..stored };
        stored.save(out)?;
        Ok(Self { work, out: out.to_owned(), frames, stored, console, lock })
    }

    /// Opens a folder as it stands: `alone`, or beside others that do their shares.
    pub(crate) fn open(
        work: Work<'a>,
        out: &Path,
        alone: bool,
        console: &'a Console,
    ) -> Result<Self> {
        console.catch_signals()?;
        let lock = if alone {
            Lock::exclusive(&state(out), LOCK)
        } else {
            Lock::shared(&state(out), LOCK)
        }?;
        let frames = Frames::of(work.problem, work.files)?;
        Ok(Self { work, out: out.to_owned(), frames, stored: Stored::open(out)?, console, lock })
    }

    /// Hands the frames to Slurm as an array. If they are too many for one, each task gets several.
    pub(crate) fn submit(mut self, cluster: &Cluster, saving: &Saving) -> Result<()> {
        self.stored.shares = self.frames.list.len().min(largest_array());
        self.stored.save(&self.out)?;
        let out = std::path::absolute(&self.out)?;
        let tasks =
            (0..self.stored.shares).map(|share| saving.chain_command(&out, share)).collect();
        let at_once = self
            .frames
            .list
            .len()
            .div_ceil(self.stored.shares)
            .min(self.side_by_side(cluster.cpus()));
        // The first task may start at once, and needs the lock.
        drop(self.lock);
        let memory = self.stored.memory.saturating_mul(at_once as u64);
        cluster
            .submit(&state(&out), memory, tasks, vec!["finish".into(), out.clone().into()])
            .map(drop)
    }

    /// Does one task's frames. One that fails is left for [`Batch::finish`] to tell of.
    pub(crate) fn do_share(&self, share: usize) -> Result<()> {
        let shares = self.stored.shares.max(1);
        ensure!(share < shares, "there is no task {share}: the last is {}", shares - 1);
        self.do_frames(&Vec::from_iter((share..self.frames.list.len()).step_by(shares)))
    }

    /// Does all frames that are not finished, and writes what covers them all.
    pub(crate) fn finish(&self) -> Result<()> {
        self.do_frames(&Vec::from_iter(0..self.frames.list.len()))?;
        store::remove(&self.out.join(output::SUMMARY))?;
        let mut overview = Overview::read(&self.out, &self.frames.list)?;
        if let Some(axes) = &self.frames.axes {
            overview.warnings.extend(stacks::write(
                &self.out,
                axes,
                &self.frames.list,
                &overview.finished(),
                |frame| Ok(self.work.load(frame, self.stored.shared.as_ref())?.input.file),
            )?);
        }
        overview.write(&self.out, &self.stored.settings, self.console)
    }

    fn side_by_side(&self, threads: usize) -> usize {
        (SIDE_BY_SIDE / self.stored.pixels.max(1)).clamp(1, threads)
    }

    fn do_frames(&self, numbers: &[usize]) -> Result<()> {
        let threads = rayon::current_num_threads();
        let workers = self.side_by_side(threads).min(numbers.len()).max(1);
        let (taken, done, meter) = (AtomicUsize::new(0), AtomicUsize::new(0), self.console.meter());
        let show = |done: usize| {
            meter(
                "frames",
                format!("{done} of {} frames", numbers.len()),
                done as u64,
                numbers.len() as u64,
            )
        };
        show(0);
        let worker = |index: usize| -> Result<()> {
            let pool =
                rayon::ThreadPoolBuilder::new().num_threads((threads + index) / workers).build()?;
            while let Some(&number) = numbers.get(taken.fetch_add(1, Ordering::Relaxed)) {
                let outcome = pool.install(|| self.do_frame(number));
                // The others then take no further frame.
                outcome.inspect_err(|_| taken.store(numbers.len(), Ordering::Relaxed))?;
                show(done.fetch_add(1, Ordering::Relaxed) + 1);
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let workers =
                Vec::from_iter((0..workers).map(|index| scope.spawn(move || worker(index))));
            workers.into_iter().try_for_each(|worker| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })
    }

    /// It is an error only if no other frame could go on either.
    fn do_frame(&self, number: usize) -> Result<()> {
        if self.console.is_stopped() {
            bail!(Error::Stopped);
        }
        let (frame, earlier) = (&self.frames.list[number], Ending::load(&self.out, number)?);
        let (folder, loaded) =
            (self.out.join(&frame.folder), self.work.load(frame, self.stored.shared.as_ref()));
        let ending = match (earlier, loaded) {
            (Some(Ending::Finished(was)), loaded) if folder.join(output::SUMMARY).exists() => {
                let is_same = loaded.is_ok_and(|loaded| fingerprint(&loaded) == was);
                ensure!(
                    is_same,
                    Error::Changed(format!("frame {} or its PSF has changed", frame.name))
                );
                Ending::Finished(was)
            }
            (_, loaded) => self.ending_of(frame, loaded)?,
        };
        ending.save(&self.out, number)?;
        if matches!(ending, Ending::Finished(_)) && state(&folder).exists() {
            std::fs::remove_dir_all(state(&folder))
                .with_context(|| folder.display().to_string())?;
        }
        Ok(())
    }

    fn ending_of(&self, frame: &Frame, loaded: Result<Loaded>) -> Result<Ending> {
        let outcome = loaded.and_then(|loaded| {
            let hash = fingerprint(&loaded);
            (self.work.frame)(loaded, &self.out.join(&frame.folder), &self.console.silent())
                .map(|()| hash)
        });
        match outcome {
            Ok(hash) => Ok(Ending::Finished(hash)),
            Err(error)
                if matches!(error.downcast_ref(), Some(Error::Stopped | Error::Io { .. })) =>
            {
                Err(error)
            }
            Err(error) => {
                self.console.warn(&format!("frame {} has failed: {error:#}", frame.name));
                Ok(Ending::Failed(format!("{error:#}")))
            }
        }
    }
}

fn fingerprint(Loaded { input, blur, .. }: &Loaded) -> String {
    let images = input.channels.iter().map(|channel| channel.view()).chain([blur.psf.values()]);
    store::sha256(String::from_iter(images.map(store::fingerprint)).as_bytes())
}
