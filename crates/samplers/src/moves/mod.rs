//! The proposals. They see a block's target, and nothing of the prior and the noise behind it.

mod dynamics;
mod joint;
mod langevin;
mod leapfrog;

#[cfg(test)]
mod checker;

pub(crate) use joint::JointProposal;
pub(crate) use langevin::propose_langevin;
pub(crate) use leapfrog::{Alternation, StepLimits, Trajectory, with_particle};
