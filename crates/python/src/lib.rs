//! The module `mlwg._native`: keywords to a job, and its outcome to arrays.

mod arrays;
mod diagnostics;
mod hosted;

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use mlwg_cli::{cluster, command};
use mlwg_job::{Command, Form, Front, Input, Job, Outcome, Plane, Settings};
use pyo3::prelude::*;

use self::arrays::{Exported, Given, Item};
use self::hosted::{explained, guarded, refusal};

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
    let set = |all: Settings, (name, given): (String, Given)| all.set(&name, given.into_value());
    let settings = explained(Ok(keywords.into_iter().try_fold(Settings::new(), set)))?;
    let job = Job::new(command_named(command), inputs.into_iter().map(Input::from), psf, settings);
    let Process { out, resume, threads, checkpoint_every } = process;
    let work = move |front: Front, warn: &dyn Fn(String)| {
        let front = front.checkpoint_every(checkpoint_every).illustrator(mlwg_report::draw);
        let outcome = match &out {
            Some(out) => job.run_into(out, resume, &front),
            None => job.run(&front),
        }?;
        if let Outcome::Frames(all) = &outcome
            && !all.is_good()
        {
            warn(all.tally());
        }
        let mut exported = Exported::default();
        if out.is_none() {
            outcome.export(&front, &mut exported)?;
        }
        Ok(exported.0)
    };
    hosted::run(threads, listener, work)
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
        let image = Input::from(&path).read(&plane.unwrap_or_default(), channel)?;
        let warnings = image.warnings().iter().map(|warning| hosted::words().spell(warning));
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
    module.add_function(wrap_pyfunction!(read, module)?)?;
    module.add_function(wrap_pyfunction!(psf, module)?)?;
    module.add_function(wrap_pyfunction!(diagnostics::summarize, module)?)
}
