//! The rule that turns diagnostics into a verdict.

/// The largest R-hat that [`is_converged`] accepts.
///
/// It is looser than the 1.01 usual for a single quantity, because it is applied to the worst of
/// very many noisy estimates.
pub const MAX_RHAT: f64 = 1.05;

/// The smallest effective sample size, over all chains together, that [`is_converged`] accepts.
pub const MIN_ESS: f64 = 100.0;

/// Whether R-hat is at most [`MAX_RHAT`] and the effective sample size at least [`MIN_ESS`].
///
/// A NaN in either is not converged. Beware that `f64::max` and `f64::min` drop NaNs, should you
/// reduce many diagnostics to their worst first.
pub fn is_converged(rhat: f64, ess: f64) -> bool {
    rhat <= MAX_RHAT && ess >= MIN_ESS
}
