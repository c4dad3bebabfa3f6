//! The orientation and colour space that Exif tags state.

use std::io::Cursor;

use tiff::tags::Tag;

use super::icc;
use super::ifd::Page;
use super::source::Source;

/// Whether a page is sRGB, by its colour profile or, if it has none, by its Exif colour space.
pub(super) fn is_srgb(source: &mut dyn Source, page: &Page) -> bool {
    const COLOUR_SPACE_TAG: Tag = Tag::Unknown(0xa001);
    if let Some((profile, _)) = page.bytes(source, Tag::IccProfile) {
        return icc::is_srgb(&profile);
    }
    let exif = page.child(source, Tag::ExifDirectory);
    exif.is_some_and(|exif| exif.integer(source, COLOUR_SPACE_TAG) == Some(1))
}

/// What the Exif block of a JPEG or PNG file says.
#[derive(Default)]
pub(super) struct Exif {
    pub(super) orientation: Option<u64>,
    pub(super) is_srgb: bool,
}

impl Exif {
    /// The block is laid out as a TIFF file. One that is damaged says nothing.
    pub(super) fn read(block: &[u8]) -> Self {
        // Some blocks end without the offset of a next page.
        let source = &mut Cursor::new([block, &[0; 4]].concat());
        let Ok(page) = Page::read_first(source) else { return Self::default() };
        Self {
            orientation: page.integer(source, Tag::Orientation),
            is_srgb: is_srgb(source, &page),
        }
    }
}
