//! The native half of `mlwg.Posterior`.

use std::sync::Arc;

use mlwg_job::{Method, ResolvedPosterior, Result};
use mlwg_pipeline::{Error, Options};
use ndarray::{ArrayD, ArrayViewD};
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use crate::arrays::Item;
use crate::hosted::{self, guarded_on_this_thread, refusal};

#[pyclass(frozen, module = "mlwg._native")]
pub(crate) struct Posterior(pub(crate) Arc<ResolvedPosterior>);

impl From<ResolvedPosterior> for Posterior {
    fn from(posterior: ResolvedPosterior) -> Self {
        Self(Arc::new(posterior))
    }
}

/// The arguments of `Posterior.sample`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Lengths {
    sampler: String,
    chains: usize,
    warmup: Option<u64>,
    draws: usize,
    thin: Option<u64>,
    seed: u64,
}

impl Lengths {
    fn options(&self) -> Result<Options> {
        let sampler = [Method::Hmc, Method::Mlwg, Method::Mala]
            .into_iter()
            .find(|one| one.name() == self.sampler);
        let sampler = sampler.ok_or_else(|| {
            refusal(format!("sampler must be hmc, mlwg or mala, but is {:?}", self.sampler))
        })?;
        let options =
            Options::new().sampler(sampler).chains(self.chains).draws(self.draws).seed(self.seed);
        Ok(self
            .thin
            .into_iter()
            .fold(self.warmup.into_iter().fold(options, Options::warmup), Options::thin))
    }
}

impl Posterior {
    /// Gives `work` a copy of `array`, since another thread may change that once the lock is released.
    fn on<T: Send>(
        &self,
        array: PyReadonlyArrayDyn<f64>,
        work: fn(&ResolvedPosterior, ArrayViewD<f64>) -> std::result::Result<T, Error>,
    ) -> PyResult<T> {
        let copy = array.as_array().to_owned();
        guarded_on_this_thread(array.py(), || Ok(work(&self.0, copy.view())?))
    }
}

#[pymethods]
impl Posterior {
    #[new]
    fn from_bytes(python: Python, bytes: &[u8]) -> PyResult<Self> {
        guarded_on_this_thread(python, || Ok(ResolvedPosterior::from_bytes(bytes)?.into()))
    }

    fn to_bytes(&self) -> Item {
        Item::File(self.0.to_bytes())
    }

    fn shape(&self) -> Vec<usize> {
        self.0.shape()
    }

    /// The start and the end along each axis.
    fn frame(&self) -> Vec<(usize, usize)> {
        self.0.frame().into_iter().map(|range| (range.start, range.end)).collect()
    }

    /// As JSON.
    fn parameters(&self) -> String {
        serde_json::json!(self.0.parameters()).to_string()
    }

    /// One of the model's arrays, or none if it has none of that name.
    fn array(&self, python: Python, name: &str) -> PyResult<Option<Item>> {
        let find = || -> Option<ArrayD<f64>> {
            match name {
                "map" => Some(self.0.map()),
                "data" => Some(self.0.data()),
                "background" => Some(self.0.background()),
                "noise_std" => Some(self.0.noise_std()),
                "clipped" => Some(self.0.clipped()),
                "psf" => Some(self.0.psf()),
                "weights" => self.0.weights(),
                "rates" => self.0.rates(),
                _ => None,
            }
        };
        guarded_on_this_thread(python, || Ok(find().map(Item::Array)))
    }

    fn log_density(&self, x: PyReadonlyArrayDyn<f64>) -> PyResult<f64> {
        self.on(x, ResolvedPosterior::log_density)
    }

    fn log_density_and_gradient(&self, x: PyReadonlyArrayDyn<f64>) -> PyResult<(f64, Item)> {
        let (log_density, gradient) = self.on(x, ResolvedPosterior::log_density_and_gradient)?;
        Ok((log_density, Item::Array(gradient)))
    }

    fn blur(&self, x: PyReadonlyArrayDyn<f64>) -> PyResult<Item> {
        self.on(x, ResolvedPosterior::blur).map(Item::Array)
    }

    fn adjoint(&self, y: PyReadonlyArrayDyn<f64>) -> PyResult<Item> {
        self.on(y, ResolvedPosterior::adjoint).map(Item::Array)
    }

    fn sample(&self, lengths: Lengths, threads: usize, listener: &Bound<PyAny>) -> PyResult<Item> {
        let posterior = self.0.clone();
        let work = move |host: hosted::Host| {
            Ok(posterior.sample(&lengths.options()?, &host.front.control())?)
        };
        hosted::run(threads, listener, work).map(Item::Array)
    }
}
