//! Doing the frames, several at a time if they are small.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use mlwg_pipeline::store;

use super::Batch;
use super::list::Frame;
use super::stored::Ending;
use crate::chains::Chains;
use crate::error::at;
use crate::folder::state;
use crate::front::FramePlace;
use crate::load::Loaded;
use crate::tiles::Tiles;
use crate::volume::{LoadedVolume, VolumeWork};
use crate::{Command, Error, Front, Outcome, Result, Warning, deblur, map, output, workers};

/// Frames run side by side as long as they have no more pixels than this between them.
const MOST_PIXELS_AT_ONCE: usize = 1 << 20;

impl Batch {
    pub(super) fn side_by_side(&self, threads: usize) -> usize {
        (MOST_PIXELS_AT_ONCE / self.stored.pixels.max(1)).clamp(1, threads.max(1))
    }

    pub(super) fn do_frames(&self, numbers: &[usize], front: &Front) -> Result<()> {
        let (count, done, meter) = (numbers.len(), AtomicUsize::new(0), front.meter());
        let show =
            |done| meter("frames", format!("{done} of {count} frames"), done as u64, count as u64);
        show(0);
        workers::share_threads(
            numbers,
            self.side_by_side(rayon::current_num_threads()),
            |&number| {
                self.do_frame(number, front)
                    .map(|()| show(done.fetch_add(1, Ordering::Relaxed) + 1))
            },
        )
    }

    fn prepare(&self, frame: &Frame, front: &Front) -> Result<Prepared> {
        Ok(match self.stored.job.settings.volume {
            true => Prepared::Volume(Box::new(LoadedVolume::new(
                &self.stored.job,
                frame.picture.clone(),
            )?)),
            false => Prepared::Picture(Box::new(self.load(frame, front)?)),
        })
    }

    fn place(&self, index: usize) -> FramePlace {
        let named = |index: Option<usize>| {
            self.frames.list.get(index?).map(|frame| (frame.name.clone(), frame.folder.clone()))
        };
        let around = [index.checked_sub(1), Some(index), Some(index + 1)].map(named);
        FramePlace { index, count: self.frames.list.len(), around }
    }

    /// It is an error only if no other frame could go on either.
    fn do_frame(&self, number: usize, front: &Front) -> Result<()> {
        front.go_on()?;
        let (frame, silent) = (&self.frames.list[number], front.clone().on_event(drop));
        let (folder, loaded) = (self.out.join(&frame.folder), self.prepare(frame, &silent));
        let ending = match (Ending::load(&self.out, number)?, loaded) {
            (_, Err(error)) if error.ends_all_work() => return Err(error),
            (Some(Ending::Finished(was)), loaded) if folder.join(output::SUMMARY).exists() => {
                if !loaded.is_ok_and(|loaded| loaded.fingerprint() == was) {
                    return Err(Error::changed(format!(
                        "frame {} or its PSF has changed",
                        frame.name
                    )));
                }
                Ending::Finished(was)
            }
            (_, loaded) => match loaded
                .and_then(|loaded| loaded.fill(&folder, &silent.for_frame(self.place(number))))
            {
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

/// A frame that has been read.
enum Prepared {
    Picture(Box<Loaded>),
    Volume(Box<LoadedVolume>),
}

impl Prepared {
    /// Writes its results to `out`, or carries on with what that holds. Gives its fingerprint.
    fn fill(self, out: &Path, front: &Front) -> Result<String> {
        let hash = self.fingerprint();
        match self {
            Self::Picture(loaded) => fill_picture(*loaded, out, front),
            Self::Volume(loaded) => {
                let mut work = VolumeWork::set_up(out, *loaded, true, front)?;
                work.can_resume = false;
                work.finish(front)
            }
        }
        .map(|_| hash)
    }

    fn fingerprint(&self) -> String {
        match self {
            Self::Picture(loaded) => {
                let images =
                    loaded.data.channels.iter().map(|channel| store::fingerprint(channel.view()));
                store::sha256(
                    String::from_iter(images.chain([store::psf_fingerprint(&loaded.psf)]))
                        .as_bytes(),
                )
            }
            Self::Volume(loaded) => loaded.volume.fingerprint(),
        }
    }
}

fn fill_picture(loaded: Loaded, out: &Path, front: &Front) -> Result<Outcome> {
    if loaded.request.job.command == Command::Map {
        return map::fill(loaded, out, front);
    }
    if loaded.request.tile_side.is_some() {
        let mut tiles = Tiles::set_up(out, loaded, true, front)?;
        tiles.folder.can_resume = false;
        return tiles.finish(front);
    }
    deblur::check(&loaded, out, front)?;
    let mut chains = Chains::set_up(out, &loaded, true, front)?;
    drop(loaded);
    chains.folder.can_resume = false;
    chains.finish(front)
}
