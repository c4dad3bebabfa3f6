//! Arrays, as `.npy` and in the input's own format.

use std::path::Path;

use anyhow::Result;
use mlwg_formats::{Format, Image, encode_fits, encode_npy, encode_tiff};
use mlwg_pipeline::store;
use ndarray::Array2;

use super::names::FINDINGS;

/// Writes each channel's noise levels, and its defects as 1 among 0.
pub(crate) fn write_findings<'a>(
    folder: &Path,
    levels: &[Array2<f64>],
    defects: impl Iterator<Item = &'a Array2<bool>>,
    like: Option<&Image>,
) -> Result<()> {
    write_array(folder, FINDINGS[0].0, levels, like)?;
    let defects = Vec::from_iter(defects.map(|marks| marks.mapv(f64::from)));
    write_array(folder, FINDINGS[1].0, &defects, like.cloned().map(Image::without_unit).as_ref())
}

/// Writes `name.npy`, and the same as TIFF or FITS if `like` is one.
pub(crate) fn write_array(
    folder: &Path,
    name: &str,
    channels: &[Array2<f64>],
    like: Option<&Image>,
) -> Result<()> {
    store::write(&folder.join(format!("{name}.npy")), &encode_npy(channels)?)?;
    match like.map(|like| native(channels, like)).transpose()?.flatten() {
        Some((ending, bytes)) => {
            Ok(store::write(&folder.join(format!("{name}.{ending}")), &bytes)?)
        }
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
