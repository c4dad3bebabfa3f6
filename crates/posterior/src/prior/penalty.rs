//! What a prior gives: its term at one pixel, as a function of the squared differences there.

use super::differences::{Differences, Uses};
use super::real::Real;

/// The numbers of a prior.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scales {
    /// `δ`, in 1/unit.
    pub(crate) delta: f64,
    /// `ε`, in unit².
    pub(crate) epsilon: f64,
    /// Student's degrees of freedom, `ν`.
    pub(crate) nu: f64,
}

/// A prior's term at one pixel.
pub(crate) struct Term<T> {
    pub(crate) value: T,
    /// Twice its derivative in each square, so that a difference times its slope is the derivative
    /// in that difference. They are the weights of the MAP's majorizer too, which lies above the
    /// term as long as that is concave in the squares.
    pub(crate) slopes: Differences<T>,
}

/// Rough values of `∂²φ/∂x²` at a pixel of a flat region, from which tuning starts. A Gaussian
/// prior's are exact. The factors of the others are estimates.
#[derive(Clone, Copy, Debug)]
pub struct Curvature {
    /// Its mean in a posterior draw.
    pub typical: f64,
    /// The larger value that limits a Langevin step.
    pub stiff: f64,
}

/// What the automatic choice of `δ` needs to know of a prior.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    /// The power of `δ` with which a typical term grows.
    pub degree: f64,
    /// The automatic `δ` over the one that makes the data most probable.
    pub stiffening: f64,
}

/// What there is to know of a prior besides its formula.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    pub(crate) name: &'static str,
    pub(crate) uses: Uses,
    /// Whether it is a function of `dv² + dh²` alone.
    pub(crate) is_isotropic: bool,
    /// Whether it needs a positive `ε` to have a gradient everywhere.
    pub(crate) has_epsilon: bool,
    pub(crate) scaling: Scaling,
}

/// A prior. With `ε` tied to `1/δ²`, its term must depend on `δ·x` alone: the automatic choice of
/// `δ` rests on that.
pub(crate) trait Penalty {
    const TRAITS: Traits;

    fn term<T: Real>(scales: Scales, squares: Differences<T>) -> Term<T>;

    fn curvature(scales: Scales) -> Curvature;

    /// The term's derivative in `δ`, with `ε` tied to it.
    #[inline(always)]
    fn delta_derivative(scales: Scales, squares: Differences<f64>) -> f64 {
        let along = Self::term(scales, squares).slopes.times(squares).only(Self::TRAITS.uses, 0.0);
        along.to_array().iter().sum::<f64>() / scales.delta.max(f64::MIN_POSITIVE)
    }
}
