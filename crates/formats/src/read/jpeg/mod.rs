//! JPEG, as a file and inside TIFF. We check that the data is whole, and libraries decode it.

mod bits;
mod outline;
mod pixels;
mod scan;

use std::fmt::Display;

use ndarray::Array2;

use self::outline::Outline;
use self::pixels::Output;
use super::icc;
use super::raster::Raster;
use super::source::Source;
use super::tiff::Exif;
use crate::limits::checked_bytes;
use crate::metadata::Metadata;
use crate::{Error, Format, MAX_DECODED_BYTES, Result, Selection};

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let colour = selection.resolve(&[])?.colour;
    let size = source.size()?;
    checked_bytes(size, MAX_DECODED_BYTES, "the JPEG file", "save a part of the image")?;
    let bytes = source.bytes_at(0, size)?;
    let outline = Outline::read(&bytes)?;
    let pixels = pixels::decode(&bytes, &outline, Output::GreyOrRgb)?;

    let shape = outline.frame.shape;
    let samples = pixels.len() / (shape.0 * shape.1);
    let plane = |sample| {
        Array2::from_shape_fn(shape, |(row, column)| {
            f64::from(pixels[(row * shape.1 + column) * samples + sample])
        })
    };
    let exif = outline.exif.map(Exif::read).unwrap_or_default();
    let is_srgb = match &outline.profile[..] {
        [] => exif.is_srgb,
        profile => icc::is_srgb(profile),
    };
    Ok(Raster {
        type_maximum: Some(255.0),
        orientation: exif.orientation,
        colour,
        metadata: Metadata { is_srgb, warnings: outline.warnings(), ..Metadata::default() },
        ..Raster::from_planes((0..samples).map(plane).collect())
    })
}

/// The samples of a TIFF strip or tile, with no change of colours. It must have this many columns
/// and samples a pixel.
pub(super) fn decode_chunk(bytes: &[u8], columns: usize, samples: usize) -> Result<Vec<u8>> {
    let outline = Outline::read(bytes)?;
    if (outline.frame.shape.1, outline.frame.components.len()) != (columns, samples) {
        return Err(damaged("a strip or tile has the wrong size"));
    }
    pixels::decode(bytes, &outline, Output::AsStored)
}

fn damaged(reason: impl Display) -> Error {
    Error::damaged(Format::Jpeg, reason)
}

fn unsupported(what: impl Display) -> Error {
    Error::Unsupported(format!("cannot read JPEG with {what}; convert it to PNG or plain TIFF"))
}
