//! Every public item of `mlwg-map` 0.1.0.

use std::fmt::Debug;

use mlwg_map::{AdaptiveDelta, Estimate, Solver};
use mlwg_posterior::{Likelihood, Posterior};
use ndarray::{Array2, ArrayView2};

use crate::Plain;

fn _adaptive_delta() {
    implements!(AdaptiveDelta: Plain + Clone + Debug);
    let _: fn(AdaptiveDelta) -> f64 = |it| it.delta;
    let _: fn(AdaptiveDelta) -> Estimate = |it| it.map;
    let _: fn(AdaptiveDelta) -> bool = |it| it.converged;
}

fn _estimate() {
    implements!(Estimate: Plain + Clone + Debug);
    let _: fn(Estimate) -> Array2<f64> = |it| it.image;
    let _: fn(Estimate) -> bool = |it| it.converged;
    let _: fn(Estimate) -> usize = |it| it.iterations;
}

fn _solver() {
    implements!(Solver: Plain + Clone + Debug + Default);
    fn _adaptive_delta(
        solver: &Solver,
        likelihood: &Likelihood,
        range: f64,
        stop: impl Fn() -> bool + Sync,
    ) -> Result<AdaptiveDelta, mlwg_posterior::Error> {
        Solver::adaptive_delta(solver, likelihood, range, stop)
    }
    let _: fn() -> Solver = Solver::new;
    let _: fn(Solver, f64) -> Solver = Solver::tolerance;
    let _: fn(Solver, usize) -> Solver = Solver::max_iterations;
    let _: fn(&Solver, &Posterior) -> Estimate = Solver::solve;
    fn _solve_until(
        solver: &Solver,
        posterior: &Posterior,
        start: Option<ArrayView2<'_, f64>>,
        stop: impl Fn() -> bool + Sync,
    ) -> Estimate {
        Solver::solve_until(solver, posterior, start, stop)
    }
}
