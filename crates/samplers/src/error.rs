//! Why a sampler is refused.

/// A sampler or chain that cannot be set up as asked.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The prior has no gradient where the image is flat.
    #[error("sampling needs a positive `epsilon`, such as (0.1/delta)²; only the MAP takes 0")]
    NotSmooth,
    /// Nothing constrains some pixels.
    #[error("`delta` must be positive, except with `boundary=zero` and no missing pixel")]
    Improper,
    /// Blocks of one colour would not be independent.
    #[error("a `block` of side {side} is too small for this PSF and prior: use at least {least}")]
    #[non_exhaustive]
    BlockTooSmall {
        /// The side asked for.
        side: usize,
        /// The smallest side that works.
        least: usize,
    },
    /// The step size is not a positive number.
    #[error("`step_size` is {0}, but a step size must be a positive number")]
    StepSize(f64),
    /// The scales of the problem lie too far apart for `f32`.
    #[error(
        "{what} is {ratio:.1e} times the noise level, and the limit is {limit:.0e}: check the units, and mask any wild pixels"
    )]
    #[non_exhaustive]
    OutOfScale {
        /// What is out of scale.
        what: &'static str,
        /// Its size in units of the noise.
        ratio: f64,
        /// The limit that it passes.
        limit: f64,
    },
    /// The starting image is not finite, lies far beyond the data, is impossible, or has the wrong shape.
    #[error("a chain must start from a finite image of the posterior's shape and units")]
    Start,
    /// A snapshot comes from another problem or sampler.
    #[error("the snapshot belongs to another posterior or other settings")]
    Snapshot,
    /// The sampler cannot keep the scene positive.
    #[error(
        "a positive scene, which Poisson noise implies, needs `sampler=hmc`: a Langevin step of many pixels nearly always takes one below 0, and is then rejected"
    )]
    Wall,
}
