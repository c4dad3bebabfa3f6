//! Tiles on a Python executor, such as one of `concurrent.futures` or a Dask client.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use mlwg_job::Front;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::hosted::{self, Error, POLL, refusal};

/// The first exception that an executor has raised, other than a refusal. It stops the job.
pub(crate) type Failure = Arc<OnceLock<PyErr>>;

/// `front` with an executor. `submit` takes a tile, and gives a `Pending` of `mlwg._executor`.
pub(crate) fn add(
    front: Front,
    submit: Py<PyAny>,
    stop: Arc<AtomicBool>,
    failure: Failure,
) -> Front {
    front.executor(move |tile| {
        let answer = Python::attach(|python| {
            let pending = submit.call1(python, (PyBytes::new(python, &tile),))?;
            drop(tile);
            while !stop.load(Ordering::Relaxed) {
                let answer = pending.call_method1(python, "answer", (POLL.as_secs_f64(),))?;
                if let Some(answer) = answer.extract::<Option<Bound<PyBytes>>>(python)? {
                    return Ok(Some(answer.as_bytes().to_vec()));
                }
            }
            pending.call_method0(python, "cancel").map(|_| None)
        });
        match answer {
            Ok(answer) => answer.ok_or(mlwg_job::Error::Stopped),
            Err(error) if Python::attach(|python| error.is_instance_of::<Error>(python)) => {
                Err(Python::attach(|python| refusal(error.value(python))))
            }
            Err(error) => {
                failure.get_or_init(|| error);
                stop.store(true, Ordering::Relaxed);
                Err(mlwg_job::Error::Stopped)
            }
        }
    })
}

/// Does one tile on one thread, and gives the answer. An exception from `listener` stops it.
#[pyfunction]
pub(crate) fn run_tile<'py>(
    tile: &[u8],
    listener: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyBytes>> {
    let tile = tile.to_vec();
    let answer = hosted::run(1, listener, move |host| mlwg_job::run_tile(&tile, &host.front))?;
    Ok(PyBytes::new(listener.py(), &answer))
}
