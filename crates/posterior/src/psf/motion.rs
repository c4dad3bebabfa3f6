//! The streak of a steady, straight motion.

use super::Psf;
use super::kind::{Kind, Parameters};
use crate::error::Error;

pub(super) const KIND: Kind = Kind {
    name: "motion",
    parameters: &["length", "distance", "angle"],
    example: "motion:length=17,angle=45",
    build,
};

/// The streak takes one step a pixel along its longer axis, and each step's light is shared by
/// the two pixels nearest to the line. So at 45° it is the paper's diagonal of `length` pixels.
fn build(parameters: &Parameters) -> Result<Psf, Error> {
    let (sin, cos) = parameters.direction();
    let steep = sin.abs() > cos.abs();
    let slope = if steep { cos / sin } else { sin / cos };
    let length = match parameters.one_of(&["length", "distance"])? {
        ("distance", distance) => distance * sin.abs().max(cos.abs()),
        (_, length) => length,
    };

    let long = (0.5 * length - 0.5).max(0.0).ceil();
    let short = (long * slope.abs() - NEGLIGIBLE_SHARE).max(0.0);
    Psf::sampled(if steep { (long, short) } else { (short, long) }, |x, y| {
        let (along, across) = if steep { (y, x) } else { (x, y) };
        let exposure = (0.5 * length + 0.5 - along.abs()).clamp(0.0, 1.0);
        let share = 1.0 - (across - slope * along).abs();
        if share > NEGLIGIBLE_SHARE { exposure * share } else { 0.0 }
    })
}

/// Shares below this come from the rounding of the sine and cosine.
const NEGLIGIBLE_SHARE: f64 = 1e-9;
