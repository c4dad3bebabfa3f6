//! How the pixels of a positive scene move, without ever meeting the wall at 0.
//!
//! A pixel's height `h` above the wall is taken as `|z|²/2`, for a point `z` of a plane. The ring
//! between two heights has an area in proportion to their difference, so `z` has the same potential as
//! `h`, with no Jacobian and no wall. The leapfrog then follows `z`, where a force `f` on `h` is `f·z`.
//! Its energy error stays of second order, while each bounce off a wall would add one of first order.
//!
//! Nothing depends on the direction of `z`. So with `v` for its velocity, a pixel is three numbers:
//! `h`, `z·v` and `|v|²`.

use fearless_simd::prelude::*;
use mlwg_kernels::lanes::{Vector, splat};

/// A vector of pixels in motion.
#[derive(Clone, Copy)]
pub(super) struct Lifted<S: Simd> {
    /// `h`.
    pub(super) height: Vector<S>,
    /// `z·v`, which is the velocity of `h`.
    pub(super) velocity: Vector<S>,
    /// `|v|²`.
    pub(super) squared_speed: Vector<S>,
}

impl<S: Simd> Lifted<S> {
    /// From the step of `z`, and its momentum along `z` and across it.
    #[inline(always)]
    pub(super) fn new(height: Vector<S>, step: Vector<S>, [along, across]: [Vector<S>; 2]) -> Self {
        let (along, across) = (step * along, step * across);
        Self {
            height,
            velocity: along * (height + height).sqrt(),
            squared_speed: along.mul_add(along, across * across),
        }
    }

    /// After `v ← v + push·z`.
    #[inline(always)]
    pub(super) fn kicked(self, push: Vector<S>) -> Self {
        let velocity = push.mul_add(self.height + self.height, self.velocity);
        let squared_speed = push.mul_add(self.velocity + velocity, self.squared_speed);
        Self { velocity, squared_speed, ..self }
    }

    /// By how much `z ← z + v` raises `h`, and the velocity of `h` afterwards.
    #[inline(always)]
    pub(super) fn drift(self) -> (Vector<S>, Vector<S>) {
        let half = splat(self.height.simd, 0.5);
        (self.squared_speed.mul_add(half, self.velocity), self.velocity + self.squared_speed)
    }

    /// The momentum along `z`, and the square of the whole one. `mobility` is the squared step.
    #[inline(always)]
    pub(super) fn momentum(self, mobility: Vector<S>) -> (Vector<S>, Vector<S>) {
        let simd = mobility.simd;
        let square = self.squared_speed / mobility;
        // Right at the wall, rounding must not make the part larger than the whole.
        let whole = square.max(splat(simd, 0.0)).sqrt();
        let radius = (self.height + self.height).max(splat(simd, f32::MIN_POSITIVE)).sqrt();
        ((self.velocity / radius / mobility.sqrt()).min(whole).max(-whole), square)
    }
}
