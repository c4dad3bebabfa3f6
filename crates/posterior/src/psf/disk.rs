//! The even disk of a lens that is out of focus.

use super::Psf;
use super::kind::{Kind, Parameters};
use crate::error::Error;

pub(super) const KIND: Kind =
    Kind { name: "disk", parameters: &["radius", "diameter"], example: "disk:radius=4.5", build };

/// Each pixel gets the area of it that the disk covers.
fn build(parameters: &Parameters) -> Result<Psf, Error> {
    let radius = match parameters.one_of(&["radius", "diameter"])? {
        ("diameter", diameter) => 0.5 * diameter,
        (_, radius) => radius,
    };
    // Any smaller disk lies within one pixel too.
    let radius = radius.max(0.5);
    Psf::sampled((radius - 0.5, radius - 0.5), |x, y| {
        let nearest = (x.abs() - 0.5).max(0.0).hypot((y.abs() - 0.5).max(0.0));
        let to = |dx: f64, dy: f64| area_from_centre(radius, x + dx, y + dy);
        if nearest >= radius {
            0.0
        } else {
            to(0.5, 0.5) - to(-0.5, 0.5) - to(0.5, -0.5) + to(-0.5, -0.5)
        }
    })
}

/// The signed area of the disk within the rectangle between its centre and `(x, y)`.
fn area_from_centre(radius: f64, x: f64, y: f64) -> f64 {
    let (width, height) = (x.abs().min(radius), y.abs().min(radius));
    let rim = |t: f64| (radius * radius - t * t).sqrt();
    let under_rim = |t: f64| 0.5 * (t * rim(t) + radius * radius * libm::asin(t / radius));
    let full = rim(height).min(width);
    x.signum() * y.signum() * (full * height + under_rim(width) - under_rim(full))
}
