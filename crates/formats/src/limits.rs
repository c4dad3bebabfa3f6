//! Bounds on what is read, checked before anything of that size is allocated.
//!
//! They are choices of this crate, not of the formats. A plane at the limit takes 512 MiB as `f64`.

use crate::{Error, Result};

/// The most rows or columns in an image.
pub(crate) const MAX_SIDE: usize = 16_384;

/// The most pixels in one plane. A stack may hold any number of such planes.
const MAX_PIXELS: usize = 1 << 26;

/// The most bytes held at once from a gzip stream, a pipe, a JPEG file, one TIFF strip or tile,
/// or a tile-compressed FITS image.
pub(crate) const MAX_DECODED_BYTES: usize = 1 << 30;

/// The most bytes in a text matrix, or in one TIFF tag.
pub(crate) const MAX_TEXT_BYTES: usize = 1 << 26;

/// Checks the size that a header states, and returns it as (rows, columns).
pub(crate) fn checked_shape(rows: u64, columns: u64) -> Result<(usize, usize)> {
    if rows == 0 || columns == 0 {
        return Err(Error::Unsupported(format!(
            "the image has {rows} rows and {columns} columns, so no pixels"
        )));
    }
    if rows.max(columns) > MAX_SIDE as u64 || rows * columns > MAX_PIXELS as u64 {
        return Err(Error::TooLarge(format!(
            "the image has {rows} rows and {columns} columns, past the limit of {MAX_SIDE} a side \
             and {MAX_PIXELS} pixels; cut it into smaller images first"
        )));
    }
    Ok((rows as usize, columns as usize))
}

/// Checks the size of something that must be held in memory whole.
pub(crate) fn checked_bytes(bytes: u64, limit: usize, what: &str, advice: &str) -> Result<usize> {
    if bytes > limit as u64 {
        let limit = limit >> 20;
        return Err(Error::TooLarge(format!("{what} is past the limit of {limit} MiB; {advice}")));
    }
    Ok(bytes as usize)
}

/// The product of sizes from a header. It saturates, so that it fails any check of length.
pub(crate) fn product(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(1, u64::saturating_mul)
}
