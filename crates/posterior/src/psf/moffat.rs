//! The Moffat profile of a star seen through the atmosphere.

use super::Psf;
use super::kind::{Kind, Parameters};
use crate::error::{Error, within};

pub(super) const KIND: Kind = Kind {
    name: "moffat",
    parameters: &["fwhm", "beta", "radius"],
    example: "moffat:fwhm=4,beta=2.5",
    build,
};

/// The default cut-off is chosen to leave out this share of the light, up to the radius below.
const LIGHT_CUT_OFF: f64 = 0.005;
const LARGEST_RADIUS_IN_FWHM: f64 = 6.0;

fn build(parameters: &Parameters) -> Result<Psf, Error> {
    let (_, fwhm) = parameters.one_of(&["fwhm"])?;
    let beta = parameters.get("beta").unwrap_or(2.5);
    within(beta > 1.0 && beta <= 1000.0, "beta", "above 1 and at most 1000", beta)?;
    let core = 0.5 * fwhm / (libm::exp2(1.0 / beta) - 1.0).sqrt();
    let radius = (core * (libm::pow(LIGHT_CUT_OFF, 1.0 / (1.0 - beta)) - 1.0).sqrt())
        .min(LARGEST_RADIUS_IN_FWHM * fwhm);
    Psf::sampled(parameters.radius_or((radius, radius))?, |x, y| {
        libm::pow(1.0 + (x.hypot(y) / core).powi(2), -beta)
    })
}
