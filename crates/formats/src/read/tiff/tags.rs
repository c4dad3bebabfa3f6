//! What a page's tags say of the picture's resolution and place on a map.

use tiff::tags::Tag;

use crate::geo::Geo;
use crate::metadata::Resolution;
use crate::read::ifd::Page;
use crate::read::source::Source;

pub(super) fn resolution(source: &mut dyn Source, page: &Page) -> Option<Resolution> {
    const INCH: u64 = 2;
    let density =
        [page.rational(source, Tag::XResolution)?, page.rational(source, Tag::YResolution)?];
    let unit = page.integer(source, Tag::ResolutionUnit).unwrap_or(INCH).try_into().ok()?;
    Some(Resolution { density, unit })
}

pub(super) fn geo(source: &mut dyn Source, page: &Page) -> Geo {
    let keys = page.integers(source, Tag::GeoKeyDirectoryTag);
    Geo {
        scale: page.doubles(source, Tag::ModelPixelScaleTag),
        tie_points: page.doubles(source, Tag::ModelTiepointTag),
        transformation: page.doubles(source, Tag::ModelTransformationTag),
        keys: keys.into_iter().map(|key| key as u16).collect(),
        numbers: page.doubles(source, Tag::GeoDoubleParamsTag),
        text: page.text(source, Tag::GeoAsciiParamsTag),
    }
}
