//! The orientation and colour space that Exif tags state, and the tags that a result keeps.

use std::io::Cursor;

use tiff::tags::Tag;

use super::icc;
use super::ifd::Page;
use super::source::Source;
use crate::photo::{EXIF_IFD, GPS_IFD, INTEROPERABILITY_IFD, MAIN_TAGS, Photo, STALE_TAGS};

/// A page's colour profile and Exif tags.
pub(super) fn photo(source: &mut dyn Source, page: &Page) -> Photo {
    let [exif, gps] =
        [EXIF_IFD, GPS_IFD].map(|tag| page.child(source, Tag::from_u16_exhaustive(tag)));
    let inner = exif
        .as_ref()
        .and_then(|exif| exif.child(source, Tag::from_u16_exhaustive(INTEROPERABILITY_IFD)));
    let [exif, gps, interoperability] = [exif, gps, inner].map(|directory| {
        directory.map_or(Vec::new(), |directory| {
            directory.fields(source, |tag| !STALE_TAGS.contains(&tag))
        })
    });
    Photo {
        exif,
        gps,
        interoperability,
        main: page.fields(source, |tag| MAIN_TAGS.contains(&tag)),
        profile: page.bytes(source, Tag::IccProfile).unwrap_or_default().0,
    }
}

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
    pub(super) photo: Photo,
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
            photo: photo(source, &page),
        }
    }
}
