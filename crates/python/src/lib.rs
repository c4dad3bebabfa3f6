//! The module `mlwg._native`: keywords to a job, and its outcome to arrays.

mod arrays;
mod diagnostics;
mod executor;
mod hosted;
mod posterior;
mod problems;

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use mlwg_cli::{cluster, command};
use mlwg_job::{Command, Form, Input, Job, Outcome, Plane, Settings};
use pyo3::prelude::*;

use self::arrays::{Exported, Given, Item};
use self::hosted::{Host, explained, guarded, refusal};

/// Runs a command line as the whole process, which `program` starts, and gives the exit code.
#[pyfunction]
fn main(python: Python, words: Vec<OsString>, program: Vec<OsString>) -> u8 {
    cluster::PROGRAM.get_or_init(|| program);
    python.detach(|| command::main(words))
}

fn command_named(name: &str) -> Command {
    match name {
        "deblur" => Command::Deblur,
        "map" => Command::Map,
        _ => Command::Simulate,
    }
}

/// The names of the settings of a command, each with whether it takes an image.
#[pyfunction]
fn settings(command: &str) -> HashMap<&'static str, bool> {
    let own = Settings::DECLARATIONS.iter().filter(|one| one.serves(command_named(command)));
    own.map(|setting| (setting.name, matches!(setting.form, Form::Image | Form::NumberOrImage)))
        .collect()
}

/// Where and how a job runs.
#[derive(FromPyObject)]
struct Process {
    out: Option<PathBuf>,
    resume: bool,
    threads: usize,
    checkpoint_every: Duration,
    /// It hands a tile to an executor.
    submit: Option<Py<PyAny>>,
}

/// Does a job. Without `out`, it gives the arrays and files of the outcome by name. `listener` gets the
/// kind of each event, its text, and the share that is done.
#[pyfunction]
fn run(
    command: &str,
    inputs: Vec<Given>,
    psf: Given,
    keywords: HashMap<String, Given>,
    process: Process,
    listener: &Bound<PyAny>,
) -> PyResult<Vec<(String, Item)>> {
    let job = job(command, inputs, psf, keywords)?;
    let Process { out, resume, threads, checkpoint_every, submit } = process;
    let failure = executor::Failure::default();
    let raised = failure.clone();
    let work = move |Host { front, stop, warn }: Host| {
        let mut front = front.checkpoint_every(checkpoint_every).illustrator(mlwg_report::draw);
        if let Some(submit) = submit {
            front = executor::add(front, submit, stop, failure);
        }
        let outcome = match &out {
            Some(out) => job.run_into(out, resume, &front),
            None => job.run(&front),
        }?;
        if let Outcome::Frames(all) = &outcome
            && (!all.is_good() || all.count_doubtful() > 0)
        {
            warn(all.tally());
        }
        let mut exported = Exported::default();
        if out.is_none() {
            outcome.export(&front, &mut exported)?;
        }
        Ok(exported.0)
    };
    let outcome = hosted::run(threads, listener, work);
    outcome.map_err(|error| raised.get().map_or(error, |first| first.clone_ref(listener.py())))
}

/// The fields of a `Plan` of `mlwg._plan`, in their order.
type Expected = (usize, usize, Option<usize>, Option<f64>, u64, u64, String);

/// What a job is expected to take. The arguments are those of `run`.
#[pyfunction]
fn plan(
    command: &str,
    inputs: Vec<Given>,
    psf: Given,
    keywords: HashMap<String, Given>,
    process: Process,
    listener: &Bound<PyAny>,
) -> PyResult<Expected> {
    let job = job(command, inputs, psf, keywords)?;
    let plan = hosted::run(process.threads, listener, move |host| job.plan(&host.front))?;
    let seconds = plan.time.map(|time| time.as_secs_f64());
    Ok((plan.frames, plan.tiles, plan.tile_side, seconds, plan.memory, plan.disk, plan.to_string()))
}

/// The posterior that a job would sample. The arguments are those of `run`.
#[pyfunction]
fn resolve(
    command: &str,
    inputs: Vec<Given>,
    psf: Given,
    keywords: HashMap<String, Given>,
    process: Process,
    listener: &Bound<PyAny>,
) -> PyResult<posterior::Posterior> {
    let job = job(command, inputs, psf, keywords)?;
    hosted::run(process.threads, listener, move |host| job.posterior(&host.front)).map(Into::into)
}

fn job(
    command: &str,
    inputs: Vec<Given>,
    psf: Given,
    keywords: HashMap<String, Given>,
) -> PyResult<Job> {
    let set = |all: Settings, (name, given): (String, Given)| all.set(&name, given.into_value());
    let settings = explained(Ok(keywords.into_iter().try_fold(Settings::new(), set)))?;
    Ok(Job::new(command_named(command), inputs.into_iter().map(Input::from), psf, settings))
}

/// One picture of a file, with what the user should know about it.
#[pyfunction]
fn read(
    python: Python,
    path: PathBuf,
    plane: Option<&str>,
    channel: Option<usize>,
) -> PyResult<(Item, Vec<String>)> {
    guarded(python, || {
        let plane: Option<Plane> =
            plane.filter(|text| !text.is_empty()).map(str::parse).transpose()?;
        let plane = plane.unwrap_or_default();
        let image = Input::from(&path).read(&plane, channel)?;
        let of_plane = plane.warning_about(&image).map(|warning| warning.to_string());
        let warnings =
            image.warnings().iter().chain(&of_plane).map(|warning| hosted::words().spell(warning));
        Ok((Item::of_channels(image.channels()), warnings.collect()))
    })
}

/// The PSF of a description.
#[pyfunction]
fn psf(python: Python, description: &str) -> PyResult<Item> {
    guarded(python, || {
        let psf: mlwg_pipeline::Psf = description.parse().map_err(refusal)?;
        Ok(Item::of_channels(&[psf.values().to_owned()]))
    })
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(settings, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(plan, module)?)?;
    module.add_function(wrap_pyfunction!(executor::run_tile, module)?)?;
    module.add_function(wrap_pyfunction!(resolve, module)?)?;
    module.add_class::<posterior::Posterior>()?;
    module.add_class::<problems::Problem>()?;
    module.add_function(wrap_pyfunction!(problems::problem_names, module)?)?;
    module.add_function(wrap_pyfunction!(read, module)?)?;
    module.add_function(wrap_pyfunction!(psf, module)?)?;
    module.add_function(wrap_pyfunction!(diagnostics::summarize, module)?)
}
