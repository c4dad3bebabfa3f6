//! Doing the frames, several at a time if they are small.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use mlwg_pipeline::store;

use super::Batch;
use super::stored::Ending;
use crate::error::{at, refusal};
use crate::folder::{Folder, state};
use crate::load::Loaded;
use crate::{Command, Error, Front, Result, Warning, deblur, map, output};

/// Frames run side by side as long as they have no more pixels than this between them.
const MOST_PIXELS_AT_ONCE: usize = 1 << 20;

impl Batch {
    pub(super) fn side_by_side(&self, threads: usize) -> usize {
        (MOST_PIXELS_AT_ONCE / self.stored.pixels.max(1)).clamp(1, threads.max(1))
    }

    pub(super) fn do_frames(&self, numbers: &[usize], front: &Front) -> Result<()> {
        let (threads, count) = (rayon::current_num_threads(), numbers.len());
        let workers = self.side_by_side(threads).min(count).max(1);
        let (taken, done, meter) = (AtomicUsize::new(0), AtomicUsize::new(0), front.meter());
        let show =
            |done| meter("frames", format!("{done} of {count} frames"), done as u64, count as u64);
        show(0);
        let worker = |index: usize| -> Result<()> {
            let pool = rayon::ThreadPoolBuilder::new().num_threads((threads + index) / workers);
            let pool = pool.build().map_err(refusal)?;
            while let Some(&number) = numbers.get(taken.fetch_add(1, Ordering::Relaxed)) {
                let outcome = pool.install(|| self.do_frame(number, front));
                // The others then take no further frame.
                outcome.inspect_err(|_| taken.store(count, Ordering::Relaxed))?;
                show(done.fetch_add(1, Ordering::Relaxed) + 1);
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let workers = Vec::from_iter((0..workers).map(|i| scope.spawn(move || worker(i))));
            workers.into_iter().try_for_each(|worker| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })
    }

    /// It is an error only if no other frame could go on either.
    fn do_frame(&self, number: usize, front: &Front) -> Result<()> {
        if front.is_stopped() {
            return Err(Error::Stopped);
        }
        let (frame, silent) = (&self.frames.list[number], front.clone().on_event(drop));
        let (folder, loaded) = (self.out.join(&frame.folder), self.load(frame, &silent));
        let ending = match (Ending::load(&self.out, number)?, loaded) {
            (_, Err(error)) if error.ends_all_work() => return Err(error),
            (Some(Ending::Finished(was)), loaded) if folder.join(output::SUMMARY).exists() => {
                if !loaded.is_ok_and(|loaded| fingerprint(&loaded) == was) {
                    return Err(Error::changed(format!(
                        "frame {} or its PSF has changed",
                        frame.name
                    )));
                }
                Ending::Finished(was)
            }
            (_, loaded) => match loaded.and_then(|loaded| fill(loaded, &folder, &silent)) {
                Ok(hash) => Ending::Finished(hash),
                Err(error) if error.ends_all_work() => return Err(error),
                Err(error) => {
                    let (frame, cause) = (frame.name.clone(), error.to_string());
                    front.warn(Warning::FrameFailed { frame, cause });
                    Ending::Failed(front.spell(error))
                }
            },
        };
        ending.save(&self.out, number)?;
        if matches!(ending, Ending::Finished(_)) && state(&folder).exists() {
            std::fs::remove_dir_all(state(&folder)).map_err(at(&folder))?;
        }
        Ok(())
    }
}

/// Writes one frame's results to `out`, or carries on with what that holds. Gives its fingerprint.
fn fill(loaded: Loaded, out: &Path, front: &Front) -> Result<String> {
    let hash = fingerprint(&loaded);
    if loaded.request.job.command == Command::Map {
        return map::fill(loaded, out, front).map(|_| hash);
    }
    deblur::check(&loaded, out, &front.clone().shares_out(false))?;
    let mut folder = Folder::set_up(out, &loaded, true, front)?;
    drop(loaded);
    folder.can_resume = false;
    folder.finish(front).map(|_| hash)
}

fn fingerprint(Loaded { data, psf, .. }: &Loaded) -> String {
    let images = data.channels.iter().map(|channel| channel.view()).chain([psf.values()]);
    store::sha256(String::from_iter(images.map(store::fingerprint)).as_bytes())
}
