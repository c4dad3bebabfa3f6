//! JPEG, as a file and inside TIFF. The data are checked here, and decoded by libraries.

mod bits;
mod frame;
mod pixels;
mod scan;
mod segments;

use std::fmt::Display;

use ndarray::Array2;

use self::pixels::Output;
use self::segments::Segments;
use super::exif::Exif;
use super::icc;
use super::raster::Raster;
use super::source::Source;
use crate::limits::checked_bytes;
use crate::metadata::Metadata;
use crate::photo::Photo;
use crate::{Error, Format, MAX_DECODED_BYTES, Result, Selection};

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let colour = selection.resolve(&[])?.colour;
    let size = source.size()?;
    checked_bytes(size, MAX_DECODED_BYTES, "the JPEG file", "save a part of the image")?;
    let bytes = source.bytes_at(0, size)?;
    let segments = Segments::read(&bytes)?;
    let pixels = pixels::decode(&bytes, &segments, Output::GreyOrRgb)?;

    let shape = segments.frame.shape;
    let samples = pixels.len() / (shape.0 * shape.1);
    let plane = |sample| {
        Array2::from_shape_fn(shape, |(row, column)| {
            f64::from(pixels[(row * shape.1 + column) * samples + sample])
        })
    };
    let exif = segments.exif.map(Exif::read).unwrap_or_default();
    let is_srgb = match &segments.profile[..] {
        [] => exif.is_srgb,
        profile => icc::is_srgb(profile),
    };
    Ok(Raster {
        type_maximum: Some(255.0),
        orientation: exif.orientation,
        colour,
        metadata: Metadata {
            is_srgb,
            warnings: segments.warnings(),
            photo: Photo { profile: segments.profile, ..exif.photo },
            ..Metadata::default()
        },
        ..Raster::from_planes((0..samples).map(plane).collect())
    })
}

/// The samples of a TIFF strip or tile, with no change of colours. It must have this many columns
/// and samples a pixel.
pub(super) fn decode_chunk(bytes: &[u8], columns: usize, samples: usize) -> Result<Vec<u8>> {
    let segments = Segments::read(bytes)?;
    if (segments.frame.shape.1, segments.frame.components.len()) != (columns, samples) {
        return Err(damaged("a strip or tile has the wrong size"));
    }
    pixels::decode(bytes, &segments, Output::AsStored)
}

fn damaged(reason: impl Display) -> Error {
    Error::damaged(Format::Jpeg, reason)
}

fn unsupported(what: impl Display) -> Error {
    Error::Unsupported(format!("cannot read JPEG with {what}; convert it to PNG or plain TIFF"))
}
