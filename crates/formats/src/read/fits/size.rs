//! The pixel size that a header states.

use super::header::Unit;
use crate::pixel_size::{PixelSize, SizeUnit};

/// Keywords for arcseconds a pixel: down the rows, and across the columns.
const PIXEL_SCALE_KEYWORDS: &[[&str; 2]] = &[
    ["PIXELSCL"; 2],
    ["PIXSCALE"; 2],
    ["PIXSCAL2", "PIXSCAL1"],
    ["PIXSCAL"; 2],
    ["PIXSCL"; 2],
    ["SECPIX2", "SECPIX1"],
    ["SECPIX"; 2],
];

/// World coordinates come first, since programs that resample an image keep only those current.
pub(super) fn pixel_size(header: &Unit) -> Option<PixelSize> {
    let steps = steps(header);
    let by_keyword = |names: &[&str; 2]| {
        let [down, across] = names.map(|name| header.number(name));
        PixelSize::named([(down?, "arcsec"), (across?, "arcsec")])
    };
    // A step of 1 is what programs write when they know none.
    let steps = steps.filter(|steps| steps.iter().any(|step| (step - 1.0).abs() > 1e-9));
    let units = [2, 1].map(|axis| unit_name(header, axis));
    let in_world = match (steps, &units) {
        (Some([down, across]), [Some(a), Some(b)]) => PixelSize::named([(down, a), (across, b)]),
        _ => None,
    };
    in_world
        .or_else(|| PIXEL_SCALE_KEYWORDS.iter().find_map(by_keyword))
        .or_else(|| PixelSize::new(steps.filter(|_| units == [None, None])?, SizeUnit::Unnamed))
}

/// The lengths in the world of one step down the rows and one across the columns.
fn steps(header: &Unit) -> Option<[f64; 2]> {
    let element = |matrix: &str, i: usize, j: usize| {
        let old = || header.number(&format!("{matrix}00{i}00{j}"));
        header.number(&format!("{matrix}{i}_{j}")).or_else(old)
    };
    let has = |matrix| {
        [(1, 1), (1, 2), (2, 1), (2, 2)].iter().any(|&(i, j)| element(matrix, i, j).is_some())
    };
    let entry = |i: usize, j: usize| {
        if has("CD") && !has("PC") {
            return Some(element("CD", i, j).unwrap_or(0.0));
        }
        let step = header.number(&format!("CDELT{i}")).or(has("PC").then_some(1.0))?;
        Some(step * element("PC", i, j).unwrap_or(f64::from(i == j)))
    };
    let length = |j| Some(entry(1, j)?.hypot(entry(2, j)?));
    Some([length(2)?, length(1)?])
}

/// An axis with a projection, such as `RA---TAN`, is in degrees unless it says otherwise.
fn unit_name(header: &Unit, axis: usize) -> Option<String> {
    let kind = header.text(&format!("CTYPE{axis}")).unwrap_or_default();
    let is_on_sky = kind.len() >= 8 && kind.as_bytes()[4] == b'-';
    let name = header.text(&format!("CUNIT{axis}")).filter(|name| !name.is_empty());
    name.or_else(|| is_on_sky.then(|| "deg".to_owned()))
}
