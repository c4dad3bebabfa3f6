//! The native half of `mlwg.benchmarks`.

use mlwg_problems::{Reference, Score};
use ndarray::ArrayViewD;
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;
use serde_json::json;

use crate::arrays::Item;
use crate::hosted::{guarded_on_new_threads, guarded_on_this_thread, refusal};
use crate::posterior::Posterior;

#[pyfunction]
pub(crate) fn problem_names() -> Vec<&'static str> {
    mlwg_problems::names()
}

#[pyclass(frozen, module = "mlwg._native")]
pub(crate) struct Problem(mlwg_problems::Problem);

/// Draws are scored where they are, since they may fill the memory.
#[derive(FromPyObject)]
enum Draws<'py> {
    Single(PyReadonlyArrayDyn<'py, f32>),
    Double(PyReadonlyArrayDyn<'py, f64>),
}

impl Problem {
    fn score_of<T: Copy + Into<f64> + Sync>(
        &self,
        python: Python,
        draws: ArrayViewD<T>,
    ) -> PyResult<Score> {
        guarded_on_new_threads(python, || {
            self.0.reference.score(draws, &self.0.posterior).map_err(refusal)
        })
    }
}

#[pymethods]
impl Problem {
    #[new]
    fn load(python: Python, name: &str) -> PyResult<Self> {
        guarded_on_this_thread(python, || mlwg_problems::load(name).map(Self).map_err(refusal))
    }

    fn description_and_version(&self) -> (&'static str, u32) {
        (self.0.description, self.0.version)
    }

    fn posterior(&self) -> Posterior {
        self.0.posterior.clone().into()
    }

    /// The mean, the standard deviation and the mean's Monte Carlo error; each quantile after its probability; and the
    /// other fields as JSON.
    fn reference(&self) -> ([Item; 3], Vec<(f64, Item)>, String) {
        let Reference {
            mean,
            std,
            quantiles,
            mean_mcse,
            quantile_mcse,
            ess,
            draws,
            seed,
            version,
            confirmation,
            ..
        } = self.0.reference.clone();
        let others = json!({
            "quantile_mcse": quantile_mcse, "ess": ess, "draws": draws, "seed": seed, "version": version,
            "confirmation": confirmation,
        });
        let quantiles =
            Reference::PROBABILITIES.into_iter().zip(quantiles.map(Item::Array)).collect();
        ([mean, std, mean_mcse].map(Item::Array), quantiles, others.to_string())
    }

    /// As JSON, with null for NaN.
    fn score(&self, python: Python, draws: Draws) -> PyResult<String> {
        let score = match &draws {
            Draws::Single(draws) => self.score_of(python, draws.as_array()),
            Draws::Double(draws) => self.score_of(python, draws.as_array()),
        }?;
        Ok(json!(score).to_string())
    }
}
