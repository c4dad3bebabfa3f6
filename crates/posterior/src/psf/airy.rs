//! The diffraction pattern of a round aperture.

use super::Psf;
use super::kind::{Kind, Parameters};
use crate::error::Error;

pub(super) const KIND: Kind = Kind {
    name: "airy",
    parameters: &["fwhm", "first_zero", "radius"],
    example: "airy:fwhm=3",
    build,
};

// Where `(2 J₁(t) / t)²` has half its height, its first zero, and its fifth, the default cut-off.
const HALF_HEIGHT: f64 = 1.616_339_948;
const FIRST_ZERO: f64 = 3.831_705_970;
const FIFTH_ZERO: f64 = 16.470_630_05;

fn build(parameters: &Parameters) -> Result<Psf, Error> {
    let unit = match parameters.one_of(&["fwhm", "first_zero"])? {
        ("fwhm", fwhm) => 0.5 * fwhm / HALF_HEIGHT,
        (_, first_zero) => first_zero / FIRST_ZERO,
    };
    let radius = FIFTH_ZERO * unit;
    Psf::sampled(parameters.radius_or((radius, radius))?, |x, y| {
        let t = x.hypot(y) / unit;
        if t == 0.0 { 1.0 } else { (2.0 * libm::j1(t) / t).powi(2) }
    })
}
