//! PNG files in the data's own units.

use ndarray::Array2;
use png::{BitDepth, ColorType};

use super::common_shape;
use crate::{Error, Result};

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
