//! JPEG, through the `image` crate.

use std::io::Cursor;

use image::codecs::jpeg::JpegDecoder;
use image::{ImageDecoder, ImageError};
use ndarray::Array2;

use super::icc;
use super::raster::Raster;
use super::source::Source;
use super::tiff::exif_says_srgb;
use crate::limits::{checked_bytes, checked_shape};
use crate::metadata::Metadata;
use crate::{Error, Format, MAX_DECODED_BYTES, Result, Selection};

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let colour = selection.resolve(&[])?.colour;
    let size = source.size()?;
    checked_bytes(size, MAX_DECODED_BYTES, "the JPEG file", "save a part of the image")?;
    let bytes = source.bytes_at(0, size)?;

    let mut decoder = JpegDecoder::new(Cursor::new(&bytes)).map_err(refusal)?;
    let (width, height) = decoder.dimensions();
    let shape = checked_shape(height.into(), width.into())?;
    // The decoder would fill in what a truncated file lacks.
    if !reaches_end_marker(&bytes) {
        return Err(Error::damaged(Format::Jpeg, "it has no end marker"));
    }
    let orientation = decoder.orientation().ok();
    let is_srgb = match decoder.icc_profile().ok().flatten() {
        Some(profile) => icc::is_srgb(&profile),
        None => decoder.exif_metadata().ok().flatten().as_deref().is_some_and(exif_says_srgb),
    };
    let metadata = Metadata { is_srgb, ..Metadata::default() };
    let samples = usize::from(decoder.color_type().channel_count());
    let mut pixels = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut pixels).map_err(refusal)?;

    let plane = |sample| {
        Array2::from_shape_fn(shape, |(row, column)| {
            f64::from(pixels[(row * shape.1 + column) * samples + sample])
        })
    };
    let planes = (0..samples).map(plane).collect();
    Ok(Raster {
        type_maximum: Some(255.0),
        orientation,
        colour,
        metadata,
        ..Raster::from_planes(planes)
    })
}

/// Walks the segments, so that the end of an embedded thumbnail does not count.
fn reaches_end_marker(mut bytes: &[u8]) -> bool {
    loop {
        bytes = match bytes {
            [] => return false,
            [0xff, 0xd9, ..] => return true,
            [0xff, 0xc0..=0xcf | 0xda..=0xfe, high, low, ..] => {
                let length = usize::from(u16::from_be_bytes([*high, *low]));
                bytes.get(2 + length..).unwrap_or_default()
            }
            [_, rest @ ..] => rest,
        };
    }
}

fn refusal(error: ImageError) -> Error {
    match error {
        ImageError::Unsupported(cause) => {
            Error::Unsupported(format!("cannot read this JPEG file ({cause}); convert it to PNG"))
        }
        other => Error::damaged(Format::Jpeg, other.to_string().trim_end()),
    }
}
