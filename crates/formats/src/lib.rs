//! Images and point spread functions in and out of PNG, JPEG, TIFF, FITS, `.npy` and text.
//!
//! Readers recognise a format by content and give `f64` values in the file's own units, with NaN
//! at missing pixels. Writers return bytes, so that the caller decides how a file is put in place.
//!
//! ```
//! use mlwg_formats::{Selection, decode, encode_tiff};
//!
//! let grey = [ndarray::array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.5]]];
//! let image = decode(&encode_tiff(&grey, None)?, &Selection::default())?;
//! assert_eq!(image.channels(), grey);
//! # Ok::<(), mlwg_formats::Error>(())
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | Read an image | [`read()`], [`read_with`] or [`decode`], with a [`Selection`] for a stack |
//! | Read a PSF or a mask, which may be text | [`read_matrix`] or [`decode_matrix`] |
//! | Take either from an [`Array`] in memory | [`from_array`] or [`matrix_from_array`] |
//! | Read a PSF that may vary over the image | [`read_psf`], [`read_psf_stack`] or [`psf_stack_from_array`] |
//! | Read a table of sources, and place it on an image | [`Catalogue`] and [`Image::sky`] |
//! | Write values, with the input's metadata where the format has room | [`encode_npy`], [`encode_tiff`], [`encode_fits`], [`encode_png`] |
//! | Write many planes, one at a time | [`Stack`] |
//! | Draw a picture to look at | [`Preview`] with a [`ColourMap`], and [`encode_colour_bar`] |

mod error;
mod format;
mod geo;
mod header;
mod image;
mod limits;
mod metadata;
mod photo;
mod pixel_size;
mod psf;
mod read;
mod selection;
mod write;

pub use crate::error::{Error, Result};
pub use crate::format::Format;
pub use crate::header::sky::Sky;
pub use crate::image::Image;
use crate::limits::{MAX_DECODED_BYTES, MAX_SIDE, MAX_TEXT_BYTES};
pub use crate::metadata::Extension;
pub use crate::pixel_size::PixelSize;
pub use crate::psf::{PsfFile, PsfModel};
pub use crate::read::{
    Array, Catalogue, decode, decode_matrix, from_array, matrix_from_array, psf_stack_from_array,
    read, read_matrix, read_psf, read_psf_stack, read_with,
};
pub use crate::selection::Selection;
pub use crate::write::{
    ColourMap, PngDepth, Preview, Stack, StackAxis, encode_colour_bar, encode_fits, encode_jpeg,
    encode_npy, encode_png, encode_psf_grid, encode_tiff, needs_double_precision, with_photo_tags,
};
