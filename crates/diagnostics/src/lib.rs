//! Convergence diagnostics and credible intervals for Markov chains.
//!
//! Draws of one scalar quantity come as an array of shape (chain, draw). There are two layers:
//!
//! - Plain `f64` functions such as [`rhat()`] and [`ess_bulk`] state the definitions, as ArviZ has
//!   them.
//! - A [`Summarizer`] computes the same numbers from `f32` draws, fast enough for every pixel of an
//!   image.
//!
//! A diagnostic is NaN if any chain is constant, holds a non-finite value or has fewer than four
//! draws, and [`is_converged`] takes NaN as not converged.
//!
//! ```
//! use mlwg_diagnostics::{ess_bulk, is_converged, rhat};
//! use ndarray::Array2;
//!
//! // Two chains that never meet.
//! let draws = Array2::from_shape_fn((2, 100), |(chain, draw)| {
//!     10.0 * chain as f64 + (draw as f64).sin()
//! });
//! assert!(!is_converged(rhat(draws.view()), ess_bulk(draws.view())));
//! ```

mod chains;
mod convergence;
mod error;
mod ess;
mod geyer;
mod interval;
mod mcse;
mod ranks;
mod rhat;
mod summary;

pub use convergence::{MAX_RHAT, MIN_ESS, is_converged};
pub use error::Error;
pub use ess::{ess_bulk, ess_mean, ess_tail, ness};
pub use interval::{Interval, equal_tailed_interval, highest_density_interval};
pub use mcse::{mcse_mean, mcse_sd};
pub use rhat::{psrf, rhat};
pub use summary::{Summarizer, Summary};
