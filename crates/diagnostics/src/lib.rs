//! Convergence diagnostics and credible intervals for Markov chains.
