//! The numbers in which a prior's formula is written, so that one text serves `f64` and vectors.

use std::ops::{Add, Mul};

use fearless_simd::{f64x8, prelude::*};
use mlwg_kernels::functions::{ln, over_rounded_root};
use mlwg_kernels::lanes::{Vector, splat};

pub(crate) trait Real:
    Copy + Add<Output = Self> + Add<f64, Output = Self> + Mul<f64, Output = Self>
{
    /// A number of the same type.
    fn constant(self, value: f64) -> Self;

    fn sqrt(self) -> Self;

    /// `ln(1 + self)`.
    fn ln_1p(self) -> Self;

    /// `numerator / self`.
    fn dividing(self, numerator: f64) -> Self;

    /// `numerator / sqrt(self)`.
    fn root_dividing(self, numerator: f64) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        libm::log1p(self)
    }

    #[inline(always)]
    fn dividing(self, numerator: f64) -> Self {
        numerator / self
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    /// Zero at zero: without smoothing, a flat term adds nothing to the gradient.
    #[inline(always)]
    fn root_dividing(self, numerator: f64) -> Self {
        if self > 0.0 { numerator / self.sqrt() } else { 0.0 }
    }
}

/// Sixteen numbers. Unless `EXACT`, a division by a root is only good to 0.07%.
#[derive(Clone, Copy)]
pub(crate) struct Reals<S: Simd, const EXACT: bool>(pub(crate) Vector<S>);

impl<S: Simd, const EXACT: bool> Real for Reals<S, EXACT> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(splat(self.0.simd, value as f32))
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        // What the sum has rounded away is put back to first order.
        let sum = self.0 + 1.0;
        Self(ln(self.0.simd, sum) + (self.0 - (sum - 1.0)) / sum)
    }

    #[inline(always)]
    fn dividing(self, numerator: f64) -> Self {
        Self(self.constant(numerator).0 / self.0)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn root_dividing(self, numerator: f64) -> Self {
        let (simd, numerator) = (self.0.simd, numerator as f32);
        Self(match EXACT {
            true => splat(simd, numerator) / self.0.sqrt(),
            false => over_rounded_root(simd, numerator, self.0),
        })
    }
}

impl<S: Simd, const EXACT: bool> Add for Reals<S, EXACT> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl<S: Simd, const EXACT: bool> Add<f64> for Reals<S, EXACT> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: f64) -> Self {
        Self(self.0 + other as f32)
    }
}

impl<S: Simd, const EXACT: bool> Mul<f64> for Reals<S, EXACT> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: f64) -> Self {
        Self(self.0 * other as f32)
    }
}

/// Each of the eight lanes gives the same bits as scalar `f64` code.
#[derive(Clone, Copy)]
pub(crate) struct Doubles<S: Simd>(pub(crate) f64x8<S>);

impl<S: Simd> Real for Doubles<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(f64x8::splat(self.0.simd, value))
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        Self(f64x8::from_slice(self.0.simd, &<[f64; 8]>::from(self.0).map(libm::log1p)))
    }

    #[inline(always)]
    fn dividing(self, numerator: f64) -> Self {
        Self(self.constant(numerator).0 / self.0)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn root_dividing(self, numerator: f64) -> Self {
        let zero = self.constant(0.0).0;
        Self(self.0.simd_gt(zero).select(self.sqrt().dividing(numerator).0, zero))
    }
}

impl<S: Simd> Add for Doubles<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl<S: Simd> Add<f64> for Doubles<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: f64) -> Self {
        Self(self.0 + other)
    }
}

impl<S: Simd> Mul<f64> for Doubles<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: f64) -> Self {
        Self(self.0 * other)
    }
}
