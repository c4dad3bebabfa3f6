//! Elementary functions of a vector. They use only arithmetic, so all processors give the same bits.

use fearless_simd::{i32x16, prelude::*, u32x16};

use crate::lanes::{Vector, splat};

/// `numerator / sqrt(square)` to 0.07%.
#[inline(always)]
pub fn over_rounded_root<S: Simd>(simd: S, numerator: f32, square: Vector<S>) -> Vector<S> {
    // Halving the exponent guesses 1/root, and one Newton step with Kadlec's constants refines it.
    // The processor's own estimate would be shorter, but its bits differ between makers.
    let guess: Vector<S> =
        (u32x16::splat(simd, 0x5F1F_FFF9) - (square.bitcast::<u32x16<S>>() >> 1)).bitcast();
    let correction = (square * guess).mul_sub(guess, splat(simd, 2.389_244_6));
    correction * (guess * (-0.703_952_25 * numerator))
}

#[inline(always)]
pub(crate) fn float<S: Simd>(whole: i32x16<S>) -> Vector<S> {
    whole.to_float()
}

/// The natural logarithm of a finite `u > 0`, to the precision of `f32`.
#[inline(always)]
pub fn ln<S: Simd>(simd: S, u: Vector<S>) -> Vector<S> {
    minus_two_ln(simd, u) * -0.5
}

/// `−2 ln u` for a finite `u > 0`, to the precision of `f32`.
#[inline(always)]
pub(crate) fn minus_two_ln<S: Simd>(simd: S, u: Vector<S>) -> Vector<S> {
    // u = 2ⁿ · (1 + t), with 1 + t between √½ and √2.
    let bits: i32x16<S> = u.bitcast();
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let t = (bits - (exponent << 23)).bitcast::<Vector<S>>() - 1.0;
    float(exponent).mul_add(
        splat(simd, -2.0 * std::f32::consts::LN_2),
        t * polynomial(simd, t, &LOG_COEFFICIENTS),
    )
}

/// The sine and cosine of an angle within ±π/2, to the precision of `f32`.
#[inline(always)]
pub(crate) fn sin_cos<S: Simd>(simd: S, angle: Vector<S>) -> (Vector<S>, Vector<S>) {
    let square = angle * angle;
    (
        angle * polynomial(simd, square, &SINE_COEFFICIENTS),
        polynomial(simd, square, &COSINE_COEFFICIENTS),
    )
}

// Chebyshev interpolants, highest power first: −2 ln(1 + t) / t, and sin(a) / a and cos(a) in a².
const LOG_COEFFICIENTS: [f32; 9] = [
    -0.17066626,
    0.28538516,
    -0.29954803,
    0.33155987,
    -0.39911866,
    0.50002706,
    -0.66668385,
    0.99999994,
    -2.0,
];
const SINE_COEFFICIENTS: [f32; 5] = [2.6051077e-06, -0.00019809017, 0.00833305, -0.16666658, 1.0];
const COSINE_COEFFICIENTS: [f32; 5] =
    [2.3152417e-05, -0.0013853629, 0.041663572, -0.49999905, 0.99999994];

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(
    simd: S,
    x: Vector<S>,
    coefficients: &[f32; N],
) -> Vector<S> {
    let mut sum = splat(simd, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, splat(simd, coefficient));
    }
    sum
}
