//! The module `mlwg._native`. The package in `python/mlwg` makes command lines, and this runs them.

mod diagnostics;
mod hosted;

use std::ffi::OsString;
use std::path::PathBuf;

use mlwg_cli::{cluster, command};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// Runs a command line as the whole process, which `program` starts, and gives the exit code.
#[pyfunction]
fn main(python: Python, words: Vec<OsString>, program: Vec<OsString>) -> u8 {
    cluster::PROGRAM.get_or_init(|| program);
    python.detach(|| command::main(words))
}

/// The name and the heading of each option of a subcommand.
#[pyfunction]
fn options(subcommand: &str) -> Vec<(String, String)> {
    let mut definition = command::definition();
    definition.build();
    let arguments = definition
        .find_subcommand(subcommand)
        .into_iter()
        .flat_map(|command| command.get_arguments());
    let described = arguments.filter_map(|option| {
        Some((
            option.get_long()?.to_owned(),
            option.get_help_heading().unwrap_or_default().to_owned(),
        ))
    });
    described.collect()
}

/// One picture of a file as `.npy`, with what the user should know about it.
#[pyfunction]
fn read<'py>(
    python: Python<'py>,
    path: PathBuf,
    plane: &str,
    channel: Option<usize>,
) -> PyResult<(Bound<'py, PyBytes>, Vec<String>)> {
    let (bytes, warnings) = hosted::guarded(python, || {
        let image = mlwg_cli::files::Files::default().picture(&path, plane, channel)?;
        Ok((mlwg_formats::encode_npy(image.channels())?, image.warnings().to_vec()))
    })?;
    Ok((PyBytes::new(python, &bytes), warnings))
}

/// The PSF of a description, as `.npy`.
#[pyfunction]
fn psf<'py>(python: Python<'py>, description: &str) -> PyResult<Bound<'py, PyBytes>> {
    let bytes = hosted::guarded(python, || {
        let psf: mlwg_pipeline::Psf = description.parse()?;
        Ok(mlwg_formats::encode_npy(&[psf.values().to_owned()])?)
    })?;
    Ok(PyBytes::new(python, &bytes))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(options, module)?)?;
    module.add_function(wrap_pyfunction!(read, module)?)?;
    module.add_function(wrap_pyfunction!(psf, module)?)?;
    module.add_function(wrap_pyfunction!(hosted::run, module)?)?;
    module.add_function(wrap_pyfunction!(diagnostics::summarize, module)?)
}
