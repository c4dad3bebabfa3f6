//! Exact samplers for the posterior of a blurred image: MALA, MALA-within-Gibbs (MLwG) and
//! local HMC.
//!
//! A [`Sampler`] joins a posterior and [`Settings`], and starts any number of [`Chain`]s. Chains
//! run on rayon's current thread pool, and one seed gives the same bits on any number of threads.
//!
//! ```
//! use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior};
//! use mlwg_samplers::{Method, Sampler, Settings};
//! use ndarray::Array2;
//!
//! let data = Array2::from_elem((40, 40), 0.5);
//! let likelihood = Likelihood::new(data.view(), "disk:radius=2".parse()?, 0.01, Boundary::Unknown)?;
//! let posterior = Posterior::new(likelihood, Prior::new(35.0, 1e-5)?);
//! let sampler = Sampler::new(&posterior, Settings::new(Method::Hmc, 100))?;
//!
//! let start = Array2::from_elem(posterior.shape(), 0.5);
//! let mut chain = sampler.chain(start.view(), 7, 0)?;
//! chain.advance(150);
//! assert!(chain.statistics().acceptance > 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptation;
mod any_kernel;
mod chain;
mod error;
mod grid;
mod hmc;
mod kernel;
mod mala;
mod mlwg;
mod moves;
mod sampler;
mod settings;
#[cfg(feature = "unstable")]
mod snapshot;
mod start;
mod statistics;

pub use chain::Chain;
pub use error::Error;
pub use sampler::Sampler;
pub use settings::{Method, Settings, StepSize};
#[cfg(feature = "unstable")]
pub use snapshot::Snapshot;
pub use start::Scatter;
pub use statistics::Statistics;
