//! Monte Carlo standard errors: how far an estimate may be from that of endless chains.

use ndarray::ArrayView2;

use crate::chains::{can_diagnose, pooled_mean, split};
use crate::ess::{ess, ess_mean};

/// The Monte Carlo standard error of the mean of the pooled draws.
pub fn mcse_mean(draws: ArrayView2<f64>) -> f64 {
    if !can_diagnose(draws) {
        return f64::NAN;
    }
    (draws.var(1.0) / ess_mean(draws)).sqrt()
}

/// The Monte Carlo standard error of the standard deviation of the pooled draws.
///
/// The variance is the mean of the squared deviations, and has the error of a mean. The delta
/// method carries that to its square root, with no assumption of normality.
pub fn mcse_sd(draws: ArrayView2<f64>) -> f64 {
    if !can_diagnose(draws) {
        return f64::NAN;
    }
    let mean = pooled_mean(draws);
    let squares = draws.mapv(|x| (x - mean).powi(2));
    let variance = pooled_mean(squares.view());
    let variance_error = (squares.var(0.0) / ess(split(squares.view()).view())).sqrt();
    variance_error / (2.0 * variance.sqrt())
}
