//! Writing Exif tags: into a TIFF file, or as the block that JPEG and PNG files hold.

use std::io::{Cursor, Seek, Write};

use tiff::encoder::{DirectoryEncoder, TiffEncoder, TiffKind};
use tiff::tags::{Tag, Type};
use tiff::{Directory, TiffResult};

use crate::metadata::Metadata;
use crate::photo::{EXIF_IFD, Field, GPS_IFD, INTEROPERABILITY_IFD, Photo};
use crate::{Error, Result};

/// The tag of the colour space, and its value for sRGB.
const COLOUR_SPACE: u16 = 0xa001;
const SRGB: u16 = 1;
/// Pictures are turned upright as they are read, so this is their orientation.
const UPRIGHT: u16 = 1;

/// A photograph's tags, whose further directories are in the file already.
pub(super) struct Tags<'a> {
    main: &'a [Field],
    /// The tag that points to each of those, and its offset.
    pointers: Vec<(u16, u64)>,
}

impl<'a> Tags<'a> {
    pub(super) fn begin(
        encoder: &mut TiffEncoder<impl Write + Seek, impl TiffKind>,
        Metadata { photo, is_srgb, .. }: &'a Metadata,
    ) -> TiffResult<Self> {
        let Photo { main, exif, gps, interoperability, profile } = photo;
        let mut exif = exif.clone();
        if *is_srgb && profile.is_empty() {
            exif.push(Field {
                tag: COLOUR_SPACE,
                kind: Type::SHORT.to_u16(),
                values: SRGB.to_ne_bytes().into(),
            });
        }
        let mut write = |fields: &[Field]| -> TiffResult<u64> {
            let mut directory = encoder.extra_directory()?;
            write_fields(&mut directory, fields)?;
            Ok(directory.finish_with_offsets()?.pointer.0)
        };
        if !interoperability.is_empty() {
            let values = u32::try_from(write(interoperability)?)?.to_ne_bytes().into();
            exif.push(Field { tag: INTEROPERABILITY_IFD, kind: Type::LONG.to_u16(), values });
        }
        let mut pointers = Vec::new();
        for (tag, fields) in [(EXIF_IFD, &exif), (GPS_IFD, gps)] {
            if !fields.is_empty() {
                pointers.push((tag, write(fields)?));
            }
        }
        Ok(Self { main, pointers })
    }

    /// Writes the rest into the picture's own directory.
    pub(super) fn finish<K: TiffKind>(
        &self,
        page: &mut DirectoryEncoder<impl Write + Seek, K>,
    ) -> TiffResult<()> {
        if self.main.is_empty() && self.pointers.is_empty() {
            return Ok(());
        }
        write_fields(page, self.main)?;
        for &(tag, offset) in &self.pointers {
            page.write_tag(Tag::from_u16_exhaustive(tag), K::convert_offset(offset)?)?;
        }
        page.write_tag(Tag::Orientation, UPRIGHT)
    }
}

/// The Exif block, which is laid out as a TIFF file. There is none if it would say nothing.
pub(super) fn block(metadata: &Metadata) -> Result<Option<Vec<u8>>> {
    let write = || -> TiffResult<Vec<u8>> {
        let mut file = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut file)?;
        let tags = Tags::begin(&mut encoder, metadata)?;
        let mut page = encoder.image_directory()?;
        tags.finish(&mut page).and_then(|()| page.finish())?;
        Ok(file.into_inner())
    };
    let states_srgb = metadata.is_srgb && metadata.photo.profile.is_empty();
    (metadata.photo.has_exif() || states_srgb).then(write).transpose().map_err(Error::encode)
}

fn write_fields(
    to: &mut DirectoryEncoder<impl Write + Seek, impl TiffKind>,
    fields: &[Field],
) -> TiffResult<()> {
    let mut directory = Directory::empty();
    for Field { tag, kind, values } in fields {
        if let Some(kind) = Type::from_u16(*kind) {
            directory
                .extend([(Tag::from_u16_exhaustive(*tag), to.write_entry_bytes(kind, values)?)]);
        }
    }
    to.extend_from(&directory);
    Ok(())
}
