//! The posterior on the `f32` vector kernels: what the samplers and the MAP are written against.
//!
//! **This module is internal.** It needs the feature `unstable`, serves the other `mlwg` crates,
//! which depend on this exact version, and changes without notice.
//!
//! An [`Engine`] centres the image and measures it in units of the reference noise, so `λ = 1`. A
//! [`State`] caches minus the likelihood's gradient, called the *pull* of the data:
//! `h = AᵀW(y − A x)`, where `W` weighs each pixel by its
//! precision. With `G = AᵀWA`, a move `Δ` changes the likelihood term by `−Δᵀh + ½ ΔᵀGΔ`, and its
//! gradient is then `GΔ − h`. So a proposal costs one `G` on the block alone, and only an accepted
//! one touches the frame around it.
//!
//! A move sees a block's [`Target`], and nothing of the operator, prior and noise behind it.

mod block;
mod bounds;
mod counts;
mod data_term;
mod fused;
mod isotropic;
mod majorizer;
mod patch;
mod plan;
mod point;
mod site;
mod staged;
mod state;
mod stiffness;
mod volume;
mod whole;

pub use block::{Block, Target};
pub use data_term::DataTerm;
pub use majorizer::Majorizer;
pub use patch::{Band, Patch};
pub use plan::Engine;
pub use point::Point;
pub use site::{PriorTerm, Site};
pub use state::{Layer, State, Window};
pub use stiffness::Stiffness;

pub use crate::error::positive;
pub use crate::prior::penalty::{Curvature, Scaling};
pub use crate::prior::vector_pass::Terms;
