//! PNG files in the data's own units.

use std::io::Write;

use flate2::write::ZlibEncoder;
use flate2::{Compression, Crc};
use ndarray::Array2;
use png::{BitDepth, ColorType};

use super::{common_shape, exif};
use crate::{Error, Image, Result};

/// The bytes of a file's signature and header, and the place of its colour type among them.
const HEADER_BYTES: usize = 33;
const COLOUR_TYPE_AT: usize = 25;

/// The bits in a sample of a PNG file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PngDepth {
    /// Values from 0 to 255.
    Eight,
    /// Values from 0 to 65535.
    Sixteen,
}

/// A PNG file of the values, rounded and clipped to the depth's range but not scaled.
///
/// A pixel that is not finite in some channel becomes transparent, so it reads back as missing.
pub fn encode_png(channels: &[Array2<f64>], depth: PngDepth) -> Result<Vec<u8>> {
    let shape = common_shape(channels)?;
    let has_alpha = channels.iter().flatten().any(|value| !value.is_finite());
    let mut samples = Vec::new();
    for pixel in ndarray::indices(shape) {
        let values = channels.iter().map(|channel| channel[pixel]);
        let alpha = if values.clone().all(f64::is_finite) { f64::MAX } else { 0.0 };
        // The casts saturate.
        for value in values.chain(has_alpha.then_some(alpha)).map(f64::round) {
            match depth {
                PngDepth::Eight => samples.push(value as u8),
                PngDepth::Sixteen => samples.extend((value as u16).to_be_bytes()),
            }
        }
    }
    let colour = match (channels.len(), has_alpha) {
        (1, false) => ColorType::Grayscale,
        (1, true) => ColorType::GrayscaleAlpha,
        (_, false) => ColorType::Rgb,
        (_, true) => ColorType::Rgba,
    };
    encode_samples(&samples, shape, colour, depth, &[])
}

/// A `png` file of this crate's, with the colour profile and the Exif tags of `like`.
pub fn with_photo_tags(png: &[u8], Image { metadata, .. }: &Image) -> Result<Vec<u8>> {
    let (header, rest) =
        png.split_at_checked(HEADER_BYTES).ok_or_else(|| Error::encode("it is no PNG file"))?;
    let is_grey = header[COLOUR_TYPE_AT] & ColorType::Rgb as u8 == 0;
    let mut tagged = header.to_vec();
    if let Some(profile) = metadata.photo.profile_for(is_grey) {
        // The profile's name ends in a 0, and another 0 says that it is compressed by zlib.
        let mut chunk = ZlibEncoder::new(b"ICC profile\0\0".to_vec(), Compression::default());
        chunk.write_all(profile)?;
        add_chunk(&mut tagged, b"iCCP", &chunk.finish()?)?;
    } else if metadata.is_srgb {
        const PERCEPTUAL_INTENT: u8 = 0;
        add_chunk(&mut tagged, b"sRGB", &[PERCEPTUAL_INTENT])?;
    }
    if let Some(block) = exif::block(metadata)?.filter(|_| metadata.photo.has_exif()) {
        add_chunk(&mut tagged, b"eXIf", &block)?;
    }
    tagged.extend_from_slice(rest);
    Ok(tagged)
}

fn add_chunk(png: &mut Vec<u8>, name: &[u8; 4], content: &[u8]) -> Result<()> {
    let (length, mut check) = (u32::try_from(content.len()).map_err(Error::encode)?, Crc::new());
    [name, content].iter().for_each(|part| check.update(part));
    png.extend([&length.to_be_bytes(), name, content, &check.sum().to_be_bytes()].concat());
    Ok(())
}

pub(super) fn encode_samples(
    samples: &[u8],
    (rows, columns): (usize, usize),
    colour: ColorType,
    depth: PngDepth,
    palette: &[[u8; 3]],
) -> Result<Vec<u8>> {
    let side = |size: usize| u32::try_from(size).map_err(Error::encode);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, side(columns)?, side(rows)?);
    encoder.set_color(colour);
    if colour == ColorType::Indexed {
        encoder.set_palette(palette.as_flattened());
    }
    encoder.set_depth(if depth == PngDepth::Eight { BitDepth::Eight } else { BitDepth::Sixteen });
    let mut writer = encoder.write_header().map_err(Error::encode)?;
    writer.write_image_data(samples).map_err(Error::encode)?;
    writer.finish().map_err(Error::encode)?;
    Ok(bytes)
}
