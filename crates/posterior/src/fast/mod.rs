//! The fast path: `f32` vector kernels, chosen at run time.
//!
//! **Not public API.** This module serves the other `mlwg` crates, which depend on this exact
//! version, and it changes without notice.
//!
//! Inside, an image is centred and measured in units of the noise, so `λ = 1`. With `G = AᵀA` over
//! the observed pixels, a [`State`] caches the pull of the data `h = Aᵀ(y − A x)`. A move `Δ` then
//! changes the likelihood term by `−Δᵀh + ½ ΔᵀGΔ`, and its gradient is `GΔ − h`: a proposal
//! costs one `G` on the block alone, and only an accepted one touches the frame around it.
//!
//! Every kernel works on 16 lanes whatever the processor's width, and sums in a fixed order.

mod block;
mod engine;
mod filter;
mod gram;
mod joint;
mod lanes;
mod langevin;
mod leapfrog;
mod matmul;
mod patch;
mod random;
mod state;
mod sweep;
mod threads;
mod tile;
mod tv;
mod unchecked;

pub use block::Block;
pub use engine::Engine;
pub use joint::JointProposal;
pub use lanes::VectorLevel;
pub use leapfrog::Trajectory;
pub use random::Stream;
pub use state::{State, Window};
pub use threads::join;
pub use tile::Tile;

pub use crate::rect::{Rect, Span};
