//! The encoders. Each takes one channel or red, green and blue, and returns the bytes of a file.

mod axes;
mod description;
mod exif;
mod fits;
mod jpeg;
mod layout;
mod npy;
mod png;
mod preview;
mod psf;
mod stack;
mod tiff;

use ndarray::Array2;

pub use self::axes::StackAxis;
pub use self::fits::encode_fits;
pub use self::jpeg::encode_jpeg;
pub use self::npy::encode_npy;
pub use self::png::{PngDepth, encode_png, with_photo_tags};
pub use self::preview::{ColourMap, Preview, encode_colour_bar};
pub use self::psf::encode_psf_grid;
pub use self::stack::Stack;
pub use self::tiff::encode_tiff;
use crate::{Error, Result};

/// The rows and columns of channels that make a picture.
fn common_shape(
    channels: &[ndarray::ArrayBase<impl ndarray::Data<Elem = f64>, ndarray::Ix2>],
) -> Result<(usize, usize)> {
    let ([first] | [first, _, _]) = channels else {
        return Err(Error::encode(format!("it has {} channels, not 1 or 3", channels.len())));
    };
    if first.is_empty() || channels.iter().any(|channel| channel.dim() != first.dim()) {
        return Err(Error::encode("its channels are empty or differ in shape"));
    }
    Ok(first.dim())
}

/// Whether TIFF and FITS files of these channels are `float64`. They are if `f32` would round a value by a
/// ten-thousandth of their range, as under a large offset or in extreme units.
pub fn needs_double_precision(channels: &[Array2<f64>]) -> bool {
    let values = || channels.iter().flatten().copied().filter(|value| value.is_finite());
    let (least, most) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
    // A constant has no range, so its size takes that place.
    let range = if least == most { most.abs() } else { most - least };
    values().any(|value| (f64::from(value as f32) - value).abs() > 1e-4 * range)
}

/// The values row by row, with a pixel's channels side by side.
fn interleaved(channels: &[Array2<f64>]) -> impl Iterator<Item = f64> {
    let pixels = ndarray::indices(channels[0].dim()).into_iter();
    pixels.flat_map(move |pixel| channels.iter().map(move |channel| channel[pixel]))
}
