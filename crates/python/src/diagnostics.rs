//! The diagnostics of anyone's draws.

use mlwg_diagnostics::{Summarizer, Summary};
use ndarray::ArrayView2;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::hosted::{guarded_on_new_threads, refusal};

/// `values` are native `f64`, by quantity, chain and draw. So is the result, by quantity and then
/// mean, standard deviation, the interval's ends, R-hat, bulk and tail ESS.
#[pyfunction]
pub(crate) fn summarize<'py>(
    python: Python<'py>,
    values: &[u8],
    shape: (usize, usize),
    credible: f64,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let rows = guarded_on_new_threads(python, || {
        let summarizer = Summarizer::new(shape.0, shape.1, credible).map_err(refusal)?;
        let quantities = values.as_chunks().0.par_chunks_exact(shape.0 * shape.1);
        let summarise = |(summarizer, scaled): &mut (Summarizer, Vec<f32>), words: &[[u8; 8]]| {
            // The summarizer works in `f32`, which resolves the draws once they are centred and scaled.
            let draws = || words.iter().map(|&word| f64::from_ne_bytes(word));
            let origin = f64::from_ne_bytes(words[words.len() / 2]);
            let unit =
                draws().fold(f64::MIN_POSITIVE, |unit, draw| unit.max((draw - origin).abs()));
            scaled.clear();
            scaled.extend(draws().map(|draw| ((draw - origin) / unit) as f32));
            let Summary { mean, std, lower, upper, rhat, ess_bulk, ess_tail, .. } =
                summarizer.summarize(ArrayView2::from_shape(shape, scaled).expect("all draws"));
            let [mean, lower, upper] = [mean, lower, upper].map(|value| origin + unit * value);
            [mean, unit * std, lower, upper, rhat, ess_bulk, ess_tail]
        };
        let scratch = || (summarizer.clone(), Vec::new());
        Ok(quantities.with_min_len(32).map_init(scratch, summarise).collect::<Vec<_>>())
    })?;
    Ok(rows.into_flattened().into_pyarray(python))
}
