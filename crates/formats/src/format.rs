//! The file formats.

use std::fmt;

/// A file format. A gzipped file has the format of its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// PNG, still or animated.
    Png,
    /// JPEG.
    Jpeg,
    /// TIFF or BigTIFF.
    Tiff,
    /// FITS.
    Fits,
    /// NumPy's `.npy`.
    Npy,
    /// A matrix written as text.
    Text,
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Png => "PNG",
            Self::Jpeg => "JPEG",
            Self::Tiff => "TIFF",
            Self::Fits => "FITS",
            Self::Npy => ".npy",
            Self::Text => "text",
        })
    }
}
