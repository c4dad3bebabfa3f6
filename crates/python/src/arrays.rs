//! Arrays on their way from Python to a job, and back.

use std::ffi::OsString;
use std::io::{self, Write};

use mlwg_job::{Array, Destination, Input, Result, Value};
use ndarray::{Array2, Array3, ArrayD};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::hosted::refusal;

/// An argument: text or a path, or an array.
#[derive(FromPyObject)]
pub(crate) enum Given {
    Text(OsString),
    Array(Borrowed),
}

/// A `Borrowed` of `mlwg._arrays`. Only the pictures that the job asks for are ever copied.
#[derive(FromPyObject)]
pub(crate) struct Borrowed {
    name: String,
    shape: Vec<usize>,
    maximum: Option<f64>,
    values: Py<PyAny>,
}

impl Array for Borrowed {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn type_maximum(&self) -> Option<f64> {
        self.maximum
    }

    fn values(&self, at: &[Option<usize>]) -> io::Result<Vec<f64>> {
        let copy = |python: Python| -> PyResult<Vec<f64>> {
            let values = self.values.bind(python).call1((at.to_vec(),))?;
            Ok(values.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
        };
        Python::attach(|python| copy(python).map_err(|cause| io::Error::other(cause.to_string())))
    }
}

impl Given {
    pub(crate) fn into_value(self) -> Value {
        if let Self::Text(text) = self { Value::Text(text) } else { Value::Array(self.into()) }
    }
}

impl From<Given> for Input {
    fn from(given: Given) -> Self {
        match given {
            Given::Text(path) => Self::from(&path),
            Given::Array(array) => Self::array(&array.name.clone(), array),
        }
    }
}

/// One of the results. It becomes a NumPy array or `bytes`.
pub(crate) enum Item {
    Array(ArrayD<f64>),
    File(Vec<u8>),
}

impl Item {
    /// Colours go last.
    pub(crate) fn of_channels(channels: &[Array2<f64>]) -> Self {
        let (rows, columns) = channels[0].dim();
        let value = |(i, j, channel): (usize, usize, usize)| channels[channel][[i, j]];
        Self::Array(match channels {
            [grey] => grey.as_standard_layout().into_owned().into_dyn(),
            _ => Array3::from_shape_fn((rows, columns, channels.len()), value).into_dyn(),
        })
    }
}

impl<'py> IntoPyObject<'py> for Item {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, python: Python<'py>) -> std::result::Result<Self::Output, Self::Error> {
        Ok(match self {
            Self::Array(array) => array.into_pyarray(python).into_any(),
            Self::File(bytes) => PyBytes::new(python, &bytes).into_any(),
        })
    }
}

/// The results of an outcome, by the names of their files.
#[derive(Default)]
pub(crate) struct Exported(pub(crate) Vec<(String, Item)>);

impl Destination for Exported {
    fn file(
        &mut self,
        name: &str,
        write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        write(&mut bytes).map_err(refusal)?;
        self.0.push((name.to_owned(), Item::File(bytes)));
        Ok(())
    }

    fn array(&mut self, name: &str, channels: &[Array2<f64>]) -> Result<()> {
        self.0.push((format!("{name}.npy"), Item::of_channels(channels)));
        Ok(())
    }
}
