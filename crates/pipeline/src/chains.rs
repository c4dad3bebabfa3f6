//! Running chains to their end: slices of cycles, draws to disk, and checkpoints.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use mlwg_samplers::{Chain, Sampler, Snapshot};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use crate::plan::Length;
use crate::round::Round;
use crate::store::{Checkpoint, Content, DrawFile, DrawWriter, RunFiles};
use crate::{Control, Error, Seconds, Stage};

/// A thread works on one chain for about this long before it checks for a stop and picks again.
const TIME_SLICE: Duration = Duration::from_millis(100);

/// The longest that a thread waits for the others to begin.
const LONGEST_START_WAIT: Duration = Duration::from_millis(10);

/// A chain's checkpoint.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedChain {
    pub(crate) draws: usize,
    pub(crate) seconds: Seconds,
    pub(crate) snapshot: Snapshot,
    /// See [`Length::attempt`].
    #[serde(default)]
    pub(crate) attempt: u32,
}

/// Takes the part of a draw that is kept, where that is not all of the data's frame.
pub(crate) type Cut = Box<dyn Fn(ArrayView2<f32>) -> Array2<f32> + Send>;

/// A chain with its files.
pub(crate) struct Worker {
    chain: Chain,
    draws: usize,
    seconds: Seconds,
    writer: DrawWriter,
    cut: Option<Cut>,
    latest: Checkpoint,
    after_warmup: Checkpoint,
    last_saved: Instant,
}

impl Worker {
    /// Chain number `index` of a run's `round`.
    pub(crate) fn open(round: &Round, index: usize) -> Result<Self, Error> {
        let Round { setup, sampler, length, .. } = round;
        let (files, start) =
            (setup.manifest.files(&setup.folder), || round.sampling().new_chain(index));
        Self::resume((files, index), round.draw_file(index), (sampler, *length), start, None)
    }

    /// The chain as last saved. If its draws have been deleted, it is as warm-up left it, and will
    /// draw them again. If nothing of this attempt is saved, it is as `start` gives it.
    pub(crate) fn resume(
        (files, index): (RunFiles, usize),
        file: DrawFile,
        (sampler, length): (&Sampler, Length),
        start: impl FnOnce() -> Result<Chain, Error>,
        cut: Option<Cut>,
    ) -> Result<Self, Error> {
        let (latest, after_warmup) =
            (files.checkpoint(Content::Chain(index)), files.checkpoint(Content::WarmChain(index)));
        let saved = match latest.load::<SavedChain>()? {
            Some(saved) if saved.draws == 0 || file.path.exists() => Some(saved),
            _ => {
                // It goes first, so that it never counts draws that are not there.
                crate::store::remove(latest.path())?;
                after_warmup.load()?
            }
        };
        let seconds = saved.as_ref().map_or_else(Seconds::default, |saved| saved.seconds);
        let (chain, draws) = match saved.filter(|saved| saved.attempt == length.attempt) {
            Some(SavedChain { draws, snapshot, .. }) => (sampler.restore(snapshot)?, draws),
            None => (start()?, 0),
        };
        let writer = DrawWriter::open(file, draws)?;
        Ok(Self {
            chain,
            draws,
            seconds,
            writer,
            cut,
            latest,
            after_warmup,
            last_saved: Instant::now(),
        })
    }

    /// Runs for one slice, or to the end of warm-up or of the chain.
    fn work(&mut self, length: Length) -> Result<(), Error> {
        let (started, mut batch) = (Instant::now(), 1);
        let end = if self.chain.cycles() < length.warmup { length.warmup } else { length.cycles() };
        while self.chain.cycles() < end && started.elapsed() < TIME_SLICE {
            let next_draw = length.cycle_of(self.draws + 1);
            self.chain.advance(batch.min(next_draw.min(end) - self.chain.cycles()));
            if self.chain.cycles() == next_draw {
                let likelihood = self.chain.engine().posterior().likelihood();
                let frame = likelihood.crop(self.chain.state().x.view());
                let part = self.cut.as_ref().map(|cut| cut(frame));
                self.writer.append(part.as_ref().map_or(frame.view(), |part| part.view()))?;
                self.draws += 1;
            }
            if started.elapsed() < TIME_SLICE / 16 {
                batch = batch.saturating_mul(2);
            }
        }
        Ok(())
    }

    fn save(&mut self, length: Length, control: &Control) -> Result<(), Error> {
        if control.durable {
            self.writer.sync()?;
        }
        let (snapshot, attempt) = (self.chain.snapshot(), length.attempt);
        let saved = SavedChain { draws: self.draws, seconds: self.seconds, snapshot, attempt };
        if self.chain.cycles() == length.warmup {
            self.after_warmup.save(&saved)?;
        }
        self.latest.save(&saved)?;
        self.last_saved = Instant::now();
        Ok(())
    }
}

/// What the threads share.
struct Queue {
    /// The chains that are unfinished and that no thread has.
    waiting: Vec<Worker>,
    cycles_done: u64,
    /// The process's processor time up to the last slice.
    cpu: ProcessTime,
    failure: Option<Error>,
}

/// Runs chains to their end, or until `control` stops, and saves them.
///
/// A free thread takes the chain that is farthest behind, so any number of chains keeps all
/// threads busy. Threads beyond the number of chains help with the blocks.
pub(crate) fn run(
    mut workers: Vec<Worker>,
    length: Length,
    control: &Control,
) -> Result<(), Error> {
    let total = workers.len() as u64 * length.cycles();
    let cycles_done = workers.iter().map(|worker| worker.chain.cycles().min(length.cycles())).sum();
    workers.retain(|worker| worker.chain.cycles() < length.cycles());
    let threads = rayon::current_num_threads().min(workers.len());
    let queue =
        Mutex::new(Queue { waiting: workers, cycles_done, cpu: ProcessTime::now(), failure: None });

    let slice = |mut worker: Worker| -> Result<(), Error> {
        let (started, before) = (Instant::now(), worker.chain.cycles());
        worker.work(length)?;
        let stage = if before < length.warmup { Stage::Warmup } else { Stage::Sampling };
        let now = worker.chain.cycles();
        {
            let mut queue = locked(&queue);
            queue.cycles_done += now - before;
            worker.seconds.chains_cpu +=
                std::mem::replace(&mut queue.cpu, ProcessTime::now()).elapsed().as_secs_f64();
            control.report(stage, queue.cycles_done, total);
        }
        let seconds = if stage == Stage::Warmup {
            &mut worker.seconds.warmup
        } else {
            &mut worker.seconds.sampling
        };
        *seconds += started.elapsed().as_secs_f64() / threads as f64;

        if now == length.warmup
            || now == length.cycles()
            || worker.last_saved.elapsed() >= control.checkpoint_every
        {
            worker.save(length, control)?;
        }
        if now < length.cycles() {
            locked(&queue).waiting.push(worker);
        }
        Ok(())
    };
    let next = || {
        let mut queue = locked(&queue);
        let behind =
            (0..queue.waiting.len()).min_by_key(|&index| queue.waiting[index].chain.cycles())?;
        (queue.failure.is_none() && !control.is_stopped())
            .then(|| queue.waiting.swap_remove(behind))
    };
    let (begun, since) = (AtomicUsize::new(0), Instant::now());
    rayon::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|_| {
                // A thread that waits inside a block update would take up a loop that has not begun,
                // and hold that update's chain back until the loop ends.
                begun.fetch_add(1, Ordering::Relaxed);
                while begun.load(Ordering::Relaxed) < threads
                    && since.elapsed() < LONGEST_START_WAIT
                {
                    std::thread::yield_now();
                }
                if let Err(error) = std::iter::from_fn(next).try_for_each(slice) {
                    locked(&queue).failure.get_or_insert(error);
                }
            });
        }
    });

    let Queue { mut waiting, failure, .. } =
        queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    let saved = waiting.iter_mut().try_for_each(|worker| worker.save(length, control));
    match failure {
        Some(error) => Err(error),
        None if waiting.is_empty() => Ok(()),
        None => saved.and(Err(Error::Stopped)),
    }
}

fn locked(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}
