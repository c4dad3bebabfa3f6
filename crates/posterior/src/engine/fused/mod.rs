//! Total variation's own pass, which hands each vector of its gradient straight to the move.
//!
//! It is the one prior that has such a shortcut, because the paper's samplers spend half their time
//! on it. All others go through `prior/vector_pass.rs`.

mod pass;
mod patch;
mod terms;

pub(super) use pass::FusedPass;
pub(super) use patch::FusedPatch;
pub(super) use terms::TotalVariation;
