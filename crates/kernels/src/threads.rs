//! Parallel steps that are too short for threads to fall asleep between them.
//!
//! A cycle can last under a millisecond, and waking a thread takes a tenth of that.

use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::thread::LocalKey;
use std::time::{Duration, Instant};

/// The longest that a thread stays awake with nothing to do: about twice the time to wake it.
const LONGEST_IDLE_SPIN: Duration = Duration::from_micros(200);

/// Like [`rayon::join`], but a half that ends while the other is running stays awake and helps.
pub fn join(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    let running = AtomicU8::new(0);
    rayon::join(|| run_and_linger(first, &running), || run_and_linger(second, &running));
}

/// Does `work` on all items in parallel, through [`join`].
pub fn for_each<T: Send>(items: &mut [T], work: &(impl Fn(&mut T) + Sync)) {
    if items.len() < 2 {
        return items.iter_mut().for_each(work);
    }
    let (first, second) = items.split_at_mut(items.len() / 2);
    join(|| for_each(first, work), || for_each(second, work));
}

/// Memory that a thread keeps from one job to the next.
pub type Scratch<S> = Cell<Option<Box<S>>>;

/// Lends this thread's `scratch` to `work`, with whatever its last user left in it. If `work` waits
/// for parallel work, the thread may take up another job meanwhile, which then gets new memory.
#[inline]
pub fn lend<S: Default, T>(
    key: &'static LocalKey<Scratch<S>>,
    work: impl FnOnce(&mut S) -> T,
) -> T {
    let mut scratch = key.take().unwrap_or_default();
    let result = work(&mut scratch);
    key.set(Some(scratch));
    result
}

fn run_and_linger(work: impl FnOnce(), running: &AtomicU8) {
    running.fetch_add(1, Relaxed);
    work();
    if running.fetch_sub(1, Relaxed) == 1 {
        return;
    }
    let mut last_job = Instant::now();
    while running.load(Relaxed) > 0 && last_job.elapsed() < LONGEST_IDLE_SPIN {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            last_job = Instant::now();
        }
    }
}
