//! The axes of a stack that is written.

use std::ops::Range;

/// The part of an input's axis that a stack of results covers.
#[derive(Clone, Debug)]
pub struct StackAxis {
    /// The name that [`Error::Stack`](crate::Error::Stack) gives the axis.
    pub(super) name: String,
    pub(super) indices: Range<usize>,
    /// Whether one index was chosen, so that the axis is left out where a format allows that.
    pub(super) is_fixed: bool,
}

impl StackAxis {
    /// These `indices` along the axis that [`Error::Stack`](crate::Error::Stack) calls `name`.
    pub fn range(name: impl Into<String>, indices: Range<usize>) -> Self {
        Self { name: name.into(), indices, is_fixed: false }
    }

    /// One index along it. Only a FITS file keeps such an axis, for its coordinate.
    pub fn fixed(name: impl Into<String>, index: usize) -> Self {
        Self { is_fixed: true, ..Self::range(name, index..index + 1) }
    }

    /// The indices that it covers.
    pub fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    /// Whether it runs through the depth of a specimen.
    pub fn is_depth(&self) -> bool {
        self.name == "z"
    }

    /// Whether it runs through separate images: the series of an OME file, or the extensions of a FITS file.
    pub fn is_of_images(&self) -> bool {
        self.name == "series" || self.name.starts_with("extension")
    }

    /// The letter by which tifffile and OME name the axis.
    pub(super) fn letter(&self) -> char {
        match self.name.as_str() {
            "z" => 'Z',
            "time" => 'T',
            "channel" => 'C',
            "series" => 'R',
            _ => 'Q',
        }
    }

    /// Its number among the axes of a FITS cube, if it is one of those.
    pub(super) fn fits_number(&self) -> Option<usize> {
        self.name.strip_prefix("NAXIS")?.split(' ').next()?.parse().ok()
    }
}
