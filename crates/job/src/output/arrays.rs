//! Arrays, as `.npy` and in the input's own format.

use mlwg_formats::{
    Format, Image, PngDepth, encode_fits, encode_png, encode_tiff, with_photo_tags,
};
use ndarray::Array2;

use super::{Destination, has_unit};
use crate::Result;

/// Writes an array, and the same as TIFF or FITS if `like` is one. One without channels is left out.
pub(crate) fn write_array(
    to: &mut dyn Destination,
    name: &str,
    channels: &[Array2<f64>],
    like: Option<&Image>,
) -> Result<()> {
    if channels.is_empty() {
        return Ok(());
    }
    to.array(name, channels)?;
    let unitless = like.filter(|_| !has_unit(name)).cloned().map(Image::without_unit);
    match unitless.as_ref().or(like).map(|like| native(channels, like)).transpose()?.flatten() {
        Some((ending, bytes)) => to.bytes(&format!("{name}.{ending}"), &bytes),
        None => Ok(()),
    }
}

/// The ending of files in the format of `like`, if that has floats and is not `.npy`.
pub(crate) fn native_ending(like: &Image) -> Option<&'static str> {
    match like.format() {
        Format::Tiff => Some("tif"),
        Format::Fits => Some("fits"),
        _ => None,
    }
}

/// Whether `file` is a TIFF of at most 16 bits. `f32` rounds its results by less than a hundredth of a level.
pub(crate) fn is_single_precision_tiff(file: &Image) -> bool {
    file.format() == Format::Tiff
        && file.type_maximum().is_some_and(|maximum| maximum <= u16::MAX.into())
}

/// That ending, and the bytes of such a file.
fn native(channels: &[Array2<f64>], like: &Image) -> Result<Option<(&'static str, Vec<u8>)>> {
    let encode = if like.format() == Format::Fits { encode_fits } else { encode_tiff };
    native_ending(like).map(|ending| Ok((ending, encode(channels, Some(like))?))).transpose()
}

/// A file of one pixel from which the metadata of `template` can be read back, if results keep any.
pub(crate) fn metadata_file(template: &Image) -> Result<Option<Vec<u8>>> {
    // A colour profile is kept only with as many channels as it is for.
    let pixel =
        if template.has_photo_tags() { template.channels() } else { &template.channels()[..1] };
    Ok(match native(pixel, template)? {
        Some((_, bytes)) => Some(bytes),
        None if template.has_photo_tags() => {
            Some(with_photo_tags(&encode_png(pixel, PngDepth::Eight)?, template)?)
        }
        None => None,
    })
}
