//! The two libraries that decode JPEG.
//!
//! `zune-jpeg` garbles a baseline image in several scans, and unusual subsampling, so those go to
//! `jpeg-decoder`. All others stay with `zune-jpeg`, because the two round differently, and a stored
//! run resumes only on the very pixels that it began with.

use jpeg_decoder::ColorTransform;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::segments::Segments;
use super::{damaged, unsupported};
use crate::Result;

/// The samples wanted for each pixel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Output {
    GreyOrRgb,
    AsStored,
}

/// The pixels row by row, with a pixel's samples side by side.
pub(super) fn decode(bytes: &[u8], segments: &Segments, output: Output) -> Result<Vec<u8>> {
    let (frame, components) = (&segments.frame, &segments.frame.components);
    let is_for_zune = (frame.is_progressive || segments.scans == 1)
        && matches!(components[0].sampling, (1 | 2, 1 | 2 | 4))
        && components[1..].iter().all(|component| component.sampling == (1, 1));
    let pixels = if is_for_zune {
        with_zune(bytes, output)
    } else {
        with_jpeg_decoder(bytes, segments, output)
    }?;
    let samples =
        if output == Output::AsStored { components.len() } else { components.len().min(3) };
    if pixels.len() != frame.shape.0 * frame.shape.1 * samples {
        return Err(unsupported("this arrangement of colours"));
    }
    Ok(pixels)
}

fn with_zune(bytes: &[u8], output: Output) -> Result<Vec<u8>> {
    let options = DecoderOptions::default().set_strict_mode(false);
    let mut decoder = zune_jpeg::JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    let refusal = |error: zune_jpeg::errors::DecodeErrors| damaged(error.to_string().trim_end());
    decoder.decode_headers().map_err(refusal)?;
    let is_kept = |space: &ColorSpace| output == Output::AsStored || *space == ColorSpace::Luma;
    let space = decoder.input_colorspace().filter(is_kept).unwrap_or(ColorSpace::RGB);
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    decoder.decode().map_err(refusal)
}

fn with_jpeg_decoder(bytes: &[u8], segments: &Segments, output: Output) -> Result<Vec<u8>> {
    let mut decoder = jpeg_decoder::Decoder::new(bytes);
    let is_cmyk = segments.frame.components.len() == 4;
    match output {
        Output::GreyOrRgb => {}
        Output::AsStored if is_cmyk => return Err(unsupported("four subsampled components")),
        Output::AsStored => decoder.set_color_transform(ColorTransform::RGB),
    }
    let pixels = decoder.decode().map_err(|error| match error {
        jpeg_decoder::Error::Unsupported(feature) => {
            unsupported(format!("the feature {feature:?}"))
        }
        other => damaged(other),
    })?;
    if !is_cmyk {
        return Ok(pixels);
    }
    let to_rgb = |&[cyan, magenta, yellow, black]: &[u8; 4]| {
        let light = |ink: u8| u16::from(255 - ink);
        [cyan, magenta, yellow].map(|ink| ((light(ink) * light(black) + 127) / 255) as u8)
    };
    Ok(pixels.as_chunks().0.iter().flat_map(to_rgb).collect())
}
