//! The most probable image (MAP) of a posterior, and the paper's choice of `δ`.
//!
//! ```
//! use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior};
//! use ndarray::Array2;
//!
//! let data = Array2::from_shape_fn((30, 30), |(_, j)| (j as f64 / 4.0 - 3.0).clamp(0.0, 1.0));
//! let likelihood = Likelihood::new(data.view(), "disk:radius=2".parse()?, 0.01, Boundary::Unknown)?;
//! let map = mlwg_map::Solver::new().solve(&Posterior::new(likelihood, Prior::new(35.0, 0.0)?));
//! assert!(map.converged);
//! # Ok::<(), mlwg_posterior::Error>(())
//! ```

mod adaptive;
mod bounded;
mod cg;
mod iterate;
mod solver;
mod start;
mod stopping_rule;
mod tuning;
mod volume;

pub use adaptive::AdaptiveDelta;
pub use solver::{Estimate, Solver};
