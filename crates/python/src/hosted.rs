//! Work inside the interpreter: without its lock, open to Ctrl-C, and with no panic let through.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mlwg_job::{Event, Front, Note, Remark, Result};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

pyo3::import_exception!(mlwg._errors, Error);

/// Python gets to look at its signals this often.
pub(crate) const POLL: Duration = Duration::from_millis(100);

/// The kind, the text and the share done of each event that Python has yet to hear of.
type Unheard = Arc<Mutex<Vec<(&'static str, String, f64)>>>;

/// What hosted work is given.
pub(crate) struct Host<'a> {
    pub(crate) front: Front,
    /// The flag that stops the front.
    pub(crate) stop: Arc<AtomicBool>,
    pub(crate) warn: &'a dyn Fn(String),
}

/// A front that names settings as keywords.
pub(crate) fn words() -> Front {
    Front::new().spelling(|name, value| match value {
        None => name.to_owned(),
        Some("true") => format!("{name}=True"),
        Some(text) if text.starts_with(char::is_lowercase) => format!("{name}=\"{text}\""),
        Some(numbers) if numbers.contains(',') => format!("{name}=({numbers})"),
        Some(number) => format!("{name}={number}"),
    })
}

/// Runs `work` on so many `threads` of its own, or on all cores for 0, and relays its events and
/// warnings to `listener`. After Ctrl-C it waits until those threads have ended, unless a second comes.
pub(crate) fn run<T: Send + 'static>(
    threads: usize,
    listener: &Bound<PyAny>,
    work: impl FnOnce(Host) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (python, stop, unheard) = (listener.py(), Arc::<AtomicBool>::default(), Unheard::default());
    let (caller, queue) = (std::thread::current(), unheard.clone());
    let tell = move |kind, text, share| {
        let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        queue.pop_if(|last| last.0 == "progress");
        queue.push((kind, text, share));
    };
    let (warn, ended) = (tell.clone(), Arc::<AtomicBool>::default());
    let front = words().stop_when(stop.clone()).on_event(move |event| match event {
        Event::Warning(warning) => tell("warning", words().spell(warning), 0.0),
        Event::Progress(progress) => {
            let share = progress.content.done as f64 / progress.content.total.max(1) as f64;
            tell("progress", progress.to_string(), share);
        }
        Event::Note(plan @ Remark { content: Note::Plan(_), .. }) => {
            tell("plan", plan.to_string(), 0.0)
        }
        _ => {}
    });
    let (has_ended, flag) = (ended.clone(), stop.clone());
    let worker = std::thread::Builder::new().spawn(move || {
        let work = || work(Host { front, stop: flag, warn: &|text| warn("warning", text, 0.0) });
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let in_pool = || pool.build_scoped(|thread| thread.run(), |pool| pool.install(work));
        let outcome = catch_unwind(AssertUnwindSafe(|| in_pool().map_err(refusal)?));
        ended.store(true, Ordering::Release);
        caller.unpark();
        outcome
    })?;
    let relay = || loop {
        let is_over = has_ended.load(Ordering::Acquire);
        let events = std::mem::take(&mut *unheard.lock().unwrap_or_else(PoisonError::into_inner));
        events.into_iter().try_for_each(|event| listener.call1(event).map(drop))?;
        if is_over {
            return PyResult::Ok(());
        }
        python.detach(|| std::thread::park_timeout(POLL));
        python.check_signals()?;
    };
    let relayed = relay().inspect_err(|_| stop.store(true, Ordering::Relaxed));
    if relayed.is_err() {
        relay()?;
    }
    let outcome = python.detach(|| worker.join().and_then(|outcome| outcome));
    relayed.and_then(|()| explained(outcome))
}

/// Runs short `work` without the interpreter's lock.
pub(crate) fn guarded<T: Send>(
    python: Python,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    explained(python.detach(|| catch_unwind(AssertUnwindSafe(work))))
}

/// As [`guarded`], on a new thread for each core. Those of a shared pool would not survive a fork.
pub(crate) fn guarded_on_new_threads<T: Send>(
    python: Python,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    guarded(python, || rayon::ThreadPoolBuilder::new().build().map_err(refusal)?.install(work))
}

/// As [`guarded`], with all parallel work on the calling thread. So it needs no thread that a fork would lose, and
/// Python's own threads can each have a core.
pub(crate) fn guarded_on_this_thread<T: Send>(
    python: Python,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    thread_local! {
        // Building it fails only on a thread that belongs to a pool already, and that pool then serves.
        static POOL: Option<rayon::ThreadPool> =
            rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok();
    }
    guarded(python, || POOL.with(|_| work()))
}

pub(crate) fn explained<T>(outcome: std::thread::Result<Result<T>>) -> PyResult<T> {
    let outcome = outcome.map_err(|panic| {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        PyRuntimeError::new_err(format!("mlwg has a bug: {}", cause.unwrap_or("it has panicked")))
    })?;
    outcome.map_err(|error| Error::new_err(words().spell(error)))
}

pub(crate) fn refusal(cause: impl ToString) -> mlwg_job::Error {
    mlwg_job::Error::Refused(cause.to_string())
}
