//! What a page's tags say of the picture's place and colours.

use std::io::Cursor;

use tiff::tags::Tag;

use super::directory::Page;
use crate::geo::Geo;
use crate::metadata::Resolution;
use crate::read::icc;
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

/// By the page's colour profile or, if it has none, by the colour space of its Exif tags.
pub(super) fn is_srgb(source: &mut dyn Source, page: &Page) -> bool {
    const COLOUR_SPACE: Tag = Tag::Unknown(0xa001);
    if let Some((profile, _)) = page.bytes(source, Tag::IccProfile) {
        return icc::is_srgb(&profile);
    }
    let exif = page.child(source, Tag::ExifDirectory);
    exif.is_some_and(|exif| exif.integer(source, COLOUR_SPACE) == Some(1))
}

/// What the Exif block of a JPEG or PNG file says.
#[derive(Default)]
pub(in crate::read) struct Exif {
    pub(in crate::read) orientation: Option<u64>,
    pub(in crate::read) is_srgb: bool,
}

impl Exif {
    /// The block is laid out as a TIFF file. One that is damaged says nothing.
    pub(in crate::read) fn read(block: &[u8]) -> Self {
        // Some blocks end without the offset of a next page.
        let source = &mut Cursor::new([block, &[0; 4]].concat());
        let Ok(page) = Page::read_first(source) else { return Self::default() };
        Self {
            orientation: page.integer(source, Tag::Orientation),
            is_srgb: is_srgb(source, &page),
        }
    }
}
