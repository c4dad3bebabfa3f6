//! The sRGB transfer curve of IEC 61966-2-1, between a file's values and linear light.
//!
//! Both run from 0 for black to 1 for white. Past those the curve goes on, straight below black, so
//! that an estimate's noise and ringing pass through it and keep their order.

/// The straight part near black has this slope, and ends at this value, where it meets the curve.
const SLOPE: f64 = 12.92;
const KNEE: f64 = 0.040_448_236_277_108_2;
const LIFT: f64 = 0.055;
const GAMMA: f64 = 2.4;

/// The light that a file's value stands for.
pub fn to_linear(value: f64) -> f64 {
    if value <= KNEE { value / SLOPE } else { libm::pow((value + LIFT) / (1.0 + LIFT), GAMMA) }
}

/// The value that a file has for some light.
pub fn from_linear(light: f64) -> f64 {
    if light <= KNEE / SLOPE {
        light * SLOPE
    } else {
        (1.0 + LIFT) * libm::pow(light, GAMMA.recip()) - LIFT
    }
}
