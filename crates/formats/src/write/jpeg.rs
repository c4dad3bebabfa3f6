//! JPEG files.

use jpeg_encoder::{ColorType, Encoder, SamplingFactor};
use ndarray::Array2;

use super::{common_shape, exif, interleaved};
use crate::{Error, Image, Result};

/// At this quality the compression hides little of the detail that has been restored.
const QUALITY: u8 = 95;

/// A JPEG file of the values, rounded and clipped to 0 to 255, with the colour profile and the Exif tags of
/// `like`. Its colours have the full resolution. A value that is NaN becomes 0.
pub fn encode_jpeg(channels: &[Array2<f64>], like: Option<&Image>) -> Result<Vec<u8>> {
    let ((rows, columns), is_grey) = (common_shape(channels)?, channels.len() == 1);
    let side = |size: usize| {
        u16::try_from(size).map_err(|_| Error::encode("JPEG holds at most 65,535 pixels a side"))
    };
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, QUALITY);
    encoder.set_sampling_factor(SamplingFactor::F_1_1);
    if let Some(Image { metadata, .. }) = like {
        if let Some(block) = exif::block(metadata)? {
            encoder.add_exif_metadata(&block).map_err(Error::encode)?;
        }
        if let Some(profile) = metadata.photo.profile_for(is_grey) {
            encoder.add_icc_profile(profile).map_err(Error::encode)?;
        }
    }
    // The cast saturates.
    let samples = Vec::from_iter(interleaved(channels).map(|value| value.round() as u8));
    let colours = if is_grey { ColorType::Luma } else { ColorType::Rgb };
    encoder.encode(&samples, side(columns)?, side(rows)?, colours).map_err(Error::encode)?;
    Ok(bytes)
}
