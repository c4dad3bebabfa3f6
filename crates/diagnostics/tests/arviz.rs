//! Both layers against ArviZ, on the fixtures that `make_fixtures.py` writes.

use std::collections::HashMap;

use mlwg_diagnostics::*;
use ndarray::Array2;
use serde::Deserialize;

#[derive(Deserialize)]
struct Case {
    name: String,
    credible: f64,
    expected: HashMap<String, Option<f64>>,
    unit: f64,
    multiples: Vec<Vec<f64>>,
}

impl Case {
    fn all() -> Vec<Self> {
        let cases: Vec<Self> = serde_json::from_str(include_str!("fixtures.json")).unwrap();
        assert!(!cases.is_empty());
        cases
    }

    fn draws(&self) -> Array2<f64> {
        let shape = (self.multiples.len(), self.multiples[0].len());
        Array2::from_shape_vec(shape, self.multiples.concat()).unwrap() * self.unit
    }

    /// Holds `found` to 1e-6, both absolutely and relatively.
    fn check(&self, quantity: &str, found: f64) {
        let expected = self.expected[quantity];
        let agrees =
            expected.map_or(found.is_nan(), |x| (found - x).abs() <= 1e-6 * x.abs().min(1.0));
        assert!(agrees, "{quantity} of '{}' is {found}, not {expected:?}", self.name);
    }
}

#[test]
fn plain_functions_match_arviz() {
    for case in Case::all() {
        let draws = case.draws();
        let draws = draws.view();
        case.check("psrf", psrf(draws));
        case.check("rhat", rhat(draws));
        case.check("ess_bulk", ess_bulk(draws));
        case.check("ess_tail", ess_tail(draws));
        case.check("ess_mean", ess_mean(draws));
        case.check("ness", ness(draws));
        case.check("mcse_mean", mcse_mean(draws));
        case.check("mcse_sd", mcse_sd(draws));
        let Interval { lower, upper } = equal_tailed_interval(draws, case.credible);
        case.check("lower", lower);
        case.check("upper", upper);
        let Interval { lower, upper } = highest_density_interval(draws, case.credible);
        case.check("hdi_lower", lower);
        case.check("hdi_upper", upper);
    }
}

#[test]
fn summarizer_matches_arviz() {
    for case in Case::all() {
        let draws = case.draws().mapv(|x| x as f32);
        let summarizer = Summarizer::new(draws.nrows(), draws.ncols(), case.credible).unwrap();
        let summary = summarizer.with_ness().summarize(draws.view());
        case.check("mean", summary.mean);
        case.check("std", summary.std);
        case.check("lower", summary.lower);
        case.check("upper", summary.upper);
        case.check("rhat", summary.rhat);
        case.check("ess_bulk", summary.ess_bulk);
        case.check("ess_tail", summary.ess_tail);
        case.check("ness", summary.ness);
    }
}
