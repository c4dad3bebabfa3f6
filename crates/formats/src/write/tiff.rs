//! Writing TIFF files.

use std::io::{Cursor, Seek, Write};

use ndarray::Array2;
use tiff::encoder::{
    DirectoryEncoder, Rational, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard,
};
use tiff::tags::{Tag, Type};
use tiff::{Directory, TiffResult};

use super::description::Dialect;
use super::exif::Tags;
use super::interleaved;
use super::layout::{Layout, Planes};
use crate::geo::Geo;
use crate::metadata::Calibration;
use crate::{Error, Image, Result};

/// Pixels of this many bytes go into BigTIFF. Plain offsets end at 4 GiB, and tags need room.
const BIG_TIFF_FROM_BYTES: usize = 3 << 30;

/// An uncompressed TIFF file with the resolution, ImageJ or OME pixel size, colour profile, Exif and
/// GeoTIFF tags of `like`: float32, or float64 where that would round visibly. Red, green and blue
/// are three pages, which ImageJ opens as channels and [`read`](crate::read()) as one colour picture.
pub fn encode_tiff(channels: &[Array2<f64>], like: Option<&Image>) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    write(&mut file, &Layout::of_picture(channels, like)?, &mut |_| Ok(channels.into()))?;
    Ok(file.into_inner())
}

pub(super) fn write(file: impl Write + Seek, layout: &Layout, planes: Planes) -> Result<()> {
    let layout = &mut layout.clone();
    layout.is_f32 |= layout.metadata.is_single_precision;
    if let (Some(Dialect::ImageJ), Some(Calibration::Ome { size })) =
        (layout.dialect(), layout.metadata.calibration.clone())
    {
        layout.metadata.set_imagej_pixel(size);
    }
    match layout.planes() * layout.plane_bytes() {
        ..BIG_TIFF_FROM_BYTES => write_pages::<TiffKindStandard>(file, layout, planes),
        _ => write_pages::<TiffKindBig>(file, layout, planes),
    }
}

/// All pixels come first and in one piece, since ImageJ reads only the first page's offset.
fn write_pages<K: TiffKind>(
    file: impl Write + Seek,
    layout: &Layout,
    planes: Planes,
) -> Result<()> {
    let mut encoder = TiffEncoder::<_, K>::new_generic(file).map_err(failure)?;
    let photo_tags = Tags::begin(&mut encoder, &layout.metadata).map_err(failure)?;
    let (mut offsets, per_picture) = (Vec::new(), pages_per_picture(layout));
    for index in 0..per_picture * layout.planes() {
        let mut page = encoder.image_directory().map_err(failure)?;
        if index == 0 {
            for plane in (0..layout.planes()).map(&mut *planes) {
                let plane = plane?;
                let values: Vec<f64> = match per_picture {
                    1 => interleaved(&plane).collect(),
                    _ => plane.iter().flatten().copied().collect(),
                };
                let offset = match layout.is_f32 {
                    true => page
                        .write_data(&Vec::from_iter(values.iter().map(|&value| value as f32))[..]),
                    false => page.write_data(&values[..]),
                };
                let (first, length) =
                    (offset.map_err(failure)?, layout.plane_bytes() / per_picture);
                offsets.extend((0..per_picture).map(|colour| first + (colour * length) as u64));
            }
            photo_tags.finish(&mut page).map_err(failure)?;
        }
        write_tags(&mut page, layout, offsets[index], index == 0)
            .and_then(|()| page.finish())
            .map_err(failure)?;
    }
    Ok(())
}

/// ImageJ takes colours in floating point only as a grey page each.
fn pages_per_picture(layout: &Layout) -> usize {
    if layout.dialect() == Some(Dialect::ImageJ) { layout.picture.2 } else { 1 }
}

fn write_tags<K: TiffKind>(
    page: &mut DirectoryEncoder<impl Write + Seek, K>,
    layout: &Layout,
    offset: u64,
    is_first: bool,
) -> TiffResult<()> {
    const SAMPLE_FORMAT_FLOAT: u16 = 3;
    let (Layout { metadata, is_f32, .. }, (rows, columns, channels)) = (layout, layout.picture);
    let samples = channels / pages_per_picture(layout);
    for (tag, value) in
        [(Tag::ImageWidth, columns), (Tag::ImageLength, rows), (Tag::RowsPerStrip, rows)]
    {
        page.write_tag(tag, u32::try_from(value)?)?;
    }
    let colours = if samples == 1 { 1 } else { 2 };
    for (tag, value) in [
        (Tag::Compression, 1),
        (Tag::PhotometricInterpretation, colours),
        (Tag::SamplesPerPixel, samples as u16),
    ] {
        page.write_tag(tag, value)?;
    }
    page.write_tag(Tag::BitsPerSample, &[if *is_f32 { 32u16 } else { 64 }; 3][..samples])?;
    page.write_tag(Tag::SampleFormat, &[SAMPLE_FORMAT_FLOAT; 3][..samples])?;
    let length = layout.plane_bytes() / pages_per_picture(layout);
    page.write_tag(Tag::StripOffsets, K::convert_offset(offset)?)?;
    page.write_tag(Tag::StripByteCounts, K::convert_offset(length as u64)?)?;
    let (density, unit) =
        metadata.resolution.map_or(([(1, 1); 2], 1), |tags| (tags.density, tags.unit));
    let [x, y] = density.map(|(n, d)| Rational { n, d });
    page.write_tag(Tag::XResolution, x)?;
    page.write_tag(Tag::YResolution, y)?;
    page.write_tag(Tag::ResolutionUnit, unit)?;
    if !is_first {
        return Ok(());
    }
    if let Some(text) = layout.description() {
        page.write_tag(Tag::ImageDescription, text.as_str())?;
    }
    if let Some(profile) = metadata.photo.profile_for(channels == 1) {
        let entry = page.write_entry_bytes(Type::UNDEFINED, profile)?;
        page.extend_from(&Directory::from_iter([(Tag::IccProfile, entry)]));
    }
    write_geo(page, &metadata.geo)
}

fn failure(error: tiff::TiffError) -> Error {
    match error {
        tiff::TiffError::IoError(cause) => Error::Io(cause),
        other => Error::encode(other),
    }
}

fn write_geo(
    tags: &mut DirectoryEncoder<impl Write + Seek, impl TiffKind>,
    geo: &Geo,
) -> TiffResult<()> {
    for (tag, values) in [
        (Tag::ModelPixelScaleTag, &geo.scale),
        (Tag::ModelTiepointTag, &geo.tie_points),
        (Tag::ModelTransformationTag, &geo.transformation),
        (Tag::GeoDoubleParamsTag, &geo.numbers),
    ] {
        if !values.is_empty() {
            tags.write_tag(tag, &values[..])?;
        }
    }
    if !geo.keys.is_empty() {
        tags.write_tag(Tag::GeoKeyDirectoryTag, &geo.keys[..])?;
    }
    if !geo.text.is_empty() {
        // Keys point into the text by position, so it keeps its length.
        let ascii = geo.text.bytes().map(|byte| if byte.is_ascii() { byte.into() } else { '?' });
        tags.write_tag(Tag::GeoAsciiParamsTag, ascii.collect::<String>().as_str())?;
    }
    Ok(())
}
