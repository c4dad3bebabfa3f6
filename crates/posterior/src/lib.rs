//! The posterior of an image under a blur, a noise model and a prior.
//!
//! Its density is proportional to `exp(−U)`. In the paper, with white noise and total variation,
//!
//! ```text
//! U(x) = λ/2 · Σ (y − A x)²  +  δ · Σ sqrt(dv² + dh² + ε),      λ = 1/σ²
//! ```
//!
//! A [`Psf`] is the blur `A`, a [`Likelihood`] the first term and a [`Prior`] the second.
//! [`Posterior`] and [`Conditional`] evaluate them in plain `f64`, as the paper writes them. The
//! samplers run on `f32` vector kernels, each of which is tested against these.
//!
//! ```
//! use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior, Psf};
//! use ndarray::Array2;
//!
//! let data = Array2::from_elem((20, 30), 0.5);
//! let psf: Psf = "gaussian:sigma=1,radius=3".parse()?;
//! let likelihood = Likelihood::new(data.view(), psf, 0.01, Boundary::Unknown)?;
//! let posterior = Posterior::new(likelihood, Prior::new(35.0, 0.0)?);
//!
//! // The scene goes on past the frame, and a flat one explains flat data.
//! assert_eq!(posterior.shape(), (26, 36));
//! assert!(posterior.potential(Array2::from_elem((26, 36), 0.5).view()) < 1e-12);
//! # Ok::<(), mlwg_posterior::Error>(())
//! ```
// Without the feature, nothing calls the engine.
#![cfg_attr(not(feature = "unstable"), allow(dead_code, unreachable_pub, unused_imports))]

mod boundary;
mod bounds;
mod conditional;
#[cfg(feature = "unstable")]
pub mod engine;
mod error;
mod likelihood;
mod noise;
#[cfg(feature = "unstable")]
pub mod operator;
#[cfg(not(feature = "unstable"))]
mod operator;
mod posterior;
mod prior;
mod psf;

pub use boundary::Boundary;
pub use bounds::Bound;
pub use conditional::Conditional;
pub use error::Error;
pub use likelihood::Likelihood;
pub use noise::NoiseKind;
pub use posterior::Posterior;
pub use prior::{Prior, PriorKind};
pub use psf::{Origin, Psf, PsfWarning};
