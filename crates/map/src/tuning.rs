//! Choices that change how fast the MAP is found, and its place only within the solver's tolerance. They are not
//! fitted: a few values were timed, and the MAP's rows of `cargo xtask compare --only release` measure the result.

use mlwg_posterior::PriorKind;
use mlwg_posterior::engine::Engine;

#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// The steps of conjugate gradients on each majorizer.
    pub(crate) cg_steps: usize,
    /// The momentum reaches one half after this many iterations.
    momentum_delay: f64,
    /// The preconditioner takes the blur to be at least this sharp. Where the prior is weak, the true
    /// diagonal is far below the curvature of smooth shapes, which would then limit every step.
    pub(crate) least_sharpness: f64,
}

impl Tuning {
    pub(crate) const PLAIN: Self = Self { cg_steps: 8, momentum_delay: 3.0, least_sharpness: 0.0 };

    pub(crate) fn of(engine: &Engine) -> Self {
        match engine.posterior().prior().kind() {
            // Its majorizer changes little from one iteration to the next, so a longer solve pays.
            PriorKind::Steered => Self { cg_steps: 16, momentum_delay: 1.0, least_sharpness: 0.2 },
            _ => Self::PLAIN,
        }
    }

    /// Nesterov's momentum after so many iterations downhill.
    pub(crate) fn momentum(self, age: f64) -> f64 {
        age / (age + self.momentum_delay)
    }
}
