//! A Gaussian blur, round or elliptical.

use super::Psf;
use super::kind::{Kind, Parameters};
use crate::error::Error;

pub(super) const KIND: Kind = Kind {
    name: "gaussian",
    parameters: &["sigma", "fwhm", "sigma_x", "sigma_y", "angle", "radius"],
    example: "gaussian:sigma=2",
    build,
};

/// The default cut-off in standard deviations, as in `scipy.ndimage.gaussian_filter`.
const CUT_OFF_SIGMAS: f64 = 4.0;

fn build(parameters: &Parameters) -> Result<Psf, Error> {
    let is_round = parameters.get("sigma_x").or(parameters.get("sigma_y")).is_none();
    let has_both_axes = parameters.get("sigma").or(parameters.get("fwhm")).is_some();
    let sigma = |own_name| {
        let names = ["sigma", "fwhm", own_name];
        let (name, value) =
            parameters.one_of(&names[if is_round || has_both_axes { 0 } else { 2 }..])?;
        Ok(if name == "fwhm" { value / (8.0 * std::f64::consts::LN_2).sqrt() } else { value })
    };
    let (along, across): (f64, f64) = (sigma("sigma_x")?, sigma("sigma_y")?);
    let (sin, cos) = parameters.direction();
    let extent = |a: f64, b: f64| (CUT_OFF_SIGMAS * a.hypot(b)).round();
    let radius = (extent(along * sin, across * cos), extent(along * cos, across * sin));
    Psf::sampled(parameters.radius_or(radius)?, |x, y| {
        let (u, v) = ((x * cos + y * sin) / along, (y * cos - x * sin) / across);
        libm::exp(-0.5 * (u * u + v * v))
    })
}
