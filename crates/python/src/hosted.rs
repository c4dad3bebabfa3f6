//! Work inside the interpreter: without its lock, open to Ctrl-C, and with no panic let through.

use std::collections::HashMap;
use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mlwg_cli::command;
use mlwg_cli::console::{Console, FailedFrames, Message};
use mlwg_cli::files::Files;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

pyo3::import_exception!(mlwg._errors, Error);

/// Python gets to look at its signals this often.
const POLL: Duration = Duration::from_millis(100);
/// After Ctrl-C the work has this long to save and stop. A step that takes longer ends by itself.
const GRACE: Duration = Duration::from_millis(700);

enum Event {
    Message(Message),
    End(std::thread::Result<anyhow::Result<()>>),
}

/// Runs a command line, whose paths may name `files` in memory. `listener` gets the kind of each
/// message, its text, and the share that is done.
#[pyfunction]
pub(crate) fn run(
    python: Python,
    words: Vec<OsString>,
    files: HashMap<PathBuf, Vec<u8>>,
    listener: &Bound<PyAny>,
) -> PyResult<()> {
    let ((sender, events), stop) = (channel(), Arc::new(AtomicBool::new(false)));
    let (of_messages, events) = (sender.clone(), Mutex::new(events));
    // Nobody listens any more once Python has moved on.
    let console = Console::heard_by(
        move |message| drop(of_messages.send(Event::Message(message))),
        stop.clone(),
    );
    std::thread::Builder::new().spawn(move || {
        let mut in_memory = Files::default();
        files.into_iter().for_each(|(name, bytes)| in_memory.insert(name, bytes));
        let outcome = catch_unwind(AssertUnwindSafe(|| command::run(&words, &in_memory, &console)));
        sender.send(Event::End(outcome)).ok();
    })?;

    let relay = || loop {
        python.check_signals()?;
        let (messages, end) = python.detach(|| gather(&events, POLL));
        for message in messages {
            listener.call1(match message {
                Message::Line(line) => ("line", line, 0.0),
                Message::Warning(line) => ("warning", line, 0.0),
                Message::Progress(line, share) => ("progress", line, share),
            })?;
        }
        if let Some(outcome) = end {
            return Ok(outcome);
        }
    };
    match relay() {
        Ok(Ok(Err(error))) if error.is::<FailedFrames>() => {
            listener.call1(("warning", error.to_string(), 0.0)).map(drop)
        }
        Ok(outcome) => explained(outcome),
        Err(interruption) => {
            stop.store(true, Ordering::Relaxed);
            python.detach(|| gather(&events, GRACE));
            Err(interruption)
        }
    }
}

/// Runs short `work` without the interpreter's lock.
pub(crate) fn guarded<T: Send>(
    python: Python,
    work: impl FnOnce() -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    explained(python.detach(|| catch_unwind(AssertUnwindSafe(work))))
}

fn explained<T>(outcome: std::thread::Result<anyhow::Result<T>>) -> PyResult<T> {
    let outcome = outcome.map_err(|panic| {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        PyRuntimeError::new_err(format!("mlwg has a bug: {}", cause.unwrap_or("it has panicked")))
    })?;
    outcome.map_err(|error| Error::new_err(format!("{error:#}")))
}

/// The messages of the next `period`, of whose progress only the latest is kept, and the end if it comes.
fn gather(
    events: &Mutex<Receiver<Event>>,
    period: Duration,
) -> (Vec<Message>, Option<std::thread::Result<anyhow::Result<()>>>) {
    let (events, until) =
        (events.lock().unwrap_or_else(PoisonError::into_inner), Instant::now() + period);
    let mut messages = Vec::new();
    while let Some(left) = until.checked_duration_since(Instant::now()) {
        match events.recv_timeout(left) {
            Ok(Event::Message(message)) => {
                messages.pop_if(|last| matches!(last, Message::Progress(..)));
                messages.push(message);
            }
            Ok(Event::End(outcome)) => return (messages, Some(outcome)),
            Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => break,
        }
    }
    (messages, None)
}
