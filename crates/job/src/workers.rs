//! Pieces of work that run side by side.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Result;
use crate::error::refusal;

/// Does `work` on each of the `pieces`, with this many `workers`, who share the threads between them.
/// After an error, no further piece is begun.
pub(crate) fn share_threads<T: Sync>(
    pieces: &[T],
    workers: usize,
    work: impl Fn(&T) -> Result<()> + Sync,
) -> Result<()> {
    let (threads, workers) = (rayon::current_num_threads(), workers.min(pieces.len()).max(1));
    let pool = |index: usize| {
        let own = ((threads + index) / workers).max(1);
        rayon::ThreadPoolBuilder::new().num_threads(own).build().map_err(refusal)
    };
    let pools = (0..workers).map(pool).collect::<Result<Vec<_>>>()?;
    side_by_side(pieces, workers, |worker, piece| pools[worker].install(|| work(piece)))
}

/// The same with a plain thread for each worker. `work` takes the worker's number too.
pub(crate) fn side_by_side<T: Sync>(
    pieces: &[T],
    workers: usize,
    work: impl Fn(usize, &T) -> Result<()> + Sync,
) -> Result<()> {
    let taken = AtomicUsize::new(0);
    let worker = |index: usize| -> Result<()> {
        while let Some(piece) = pieces.get(taken.fetch_add(1, Ordering::Relaxed)) {
            work(index, piece).inspect_err(|_| taken.store(pieces.len(), Ordering::Relaxed))?;
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let spawn = |index| scope.spawn(move || worker(index));
        Vec::from_iter((0..workers.min(pieces.len())).map(spawn)).into_iter().try_for_each(
            |worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    })
}
