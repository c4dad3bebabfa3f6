//! Arrays, as `.npy` and in the input's own format.

use mlwg_formats::{Format, Image, encode_fits, encode_tiff};
use ndarray::Array2;

use super::{BACKGROUND, Destination, FINDINGS, has_unit};
use crate::Result;

/// Writes each channel's noise levels, and its defects as 1 among 0.
pub(crate) fn write_findings<'a>(
    to: &mut dyn Destination,
    channels: impl Iterator<Item = (&'a Array2<f64>, &'a Array2<bool>)>,
    like: Option<&Image>,
) -> Result<()> {
    let (levels, defects): (Vec<_>, Vec<_>) =
        channels.map(|(levels, defects)| (levels.clone(), defects.mapv(f64::from))).unzip();
    write_array(to, FINDINGS[0], &levels, like)?;
    write_array(to, FINDINGS[1], &defects, like)
}

/// Writes each channel's background, if that was found.
pub(crate) fn write_background(
    to: &mut dyn Destination,
    channels: impl Iterator<Item = Option<Array2<f64>>>,
    like: Option<&Image>,
) -> Result<()> {
    let found: Option<Vec<_>> = channels.collect();
    found.map_or(Ok(()), |channels| write_array(to, BACKGROUND, &channels, like))
}

/// Writes an array, and the same as TIFF or FITS if `like` is one.
pub(crate) fn write_array(
    to: &mut dyn Destination,
    name: &str,
    channels: &[Array2<f64>],
    like: Option<&Image>,
) -> Result<()> {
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

/// That ending, and the bytes of such a file.
pub(crate) fn native(
    channels: &[Array2<f64>],
    like: &Image,
) -> Result<Option<(&'static str, Vec<u8>)>> {
    let encode = if like.format() == Format::Fits { encode_fits } else { encode_tiff };
    native_ending(like).map(|ending| Ok((ending, encode(channels, Some(like))?))).transpose()
}
