//! The `f32` vector machinery under `mlwg`. It knows no model: no prior, no noise and no sampler.
//!
//! Every kernel works on 16 lanes whatever the processor's width, and sums in a fixed order. The
//! instruction set is chosen at run time.
//!
//! **This crate is internal.** The other `mlwg` crates depend on this exact version, and it changes
//! without notice.

mod filter;
pub mod functions;
pub mod lanes;
mod matmul;
mod matrix;
mod random;
mod rect;
mod stencil;
pub mod threads;
pub mod tile;
mod unchecked;
pub mod volume;

pub use filter::{Filter, FilterBank, FilterScratch, Member};
pub use lanes::VectorLevel;
pub use random::Stream;
pub use rect::{Rect, Span};
pub use stencil::Stencil;
pub use tile::Tile;
pub use unchecked::Prefetch;
