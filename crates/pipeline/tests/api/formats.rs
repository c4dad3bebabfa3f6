//! Every public item of `mlwg-formats` 0.1.0.

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::path::Path;

use mlwg_formats::{
    Error, Format, Image, PngDepth, Result, Selection, decode, encode_fits, encode_npy, encode_png,
    encode_tiff, read, read_matrix, read_with,
};
use ndarray::Array2;

use crate::Plain;

fn _error() {
    implements!(Error: Send + Sync + Unpin + Debug + std::error::Error + Display + From<std::io::Error>);
    let _: fn(std::io::Error) -> Error = Error::Io;
    let _: Error = Error::Empty;
    let _: Error = Error::UnknownFormat;
    variant!(Error::Damaged { format: Format, reason: String });
    let _: fn(String) -> Error = Error::Unsupported;
    let _: fn(String) -> Error = Error::TooLarge;
    variant!(Error::Stack { axes: String, options: String });
    let _: fn(String) -> Error = Error::Selection;
    variant!(Error::Text { line: usize, problem: String });
    let _: fn(String) -> Error = Error::Encode;
}

fn _format() {
    implements!(Format: Plain + Clone + Copy + Debug + PartialEq + Eq + Display);
    const {
        assert!(
            Format::Png as u8 == 0
                && Format::Jpeg as u8 == 1
                && Format::Tiff as u8 == 2
                && Format::Fits as u8 == 3
                && Format::Npy as u8 == 4
                && Format::Text as u8 == 5
        )
    };
}

fn _image() {
    implements!(Image: Plain + Clone + Debug);
    let _: fn(&Image) -> &[Array2<f64>] = Image::channels;
    let _: fn(Image) -> Vec<Array2<f64>> = Image::into_channels;
    let _: fn(&Image) -> (usize, usize) = Image::shape;
    let _: fn(&Image) -> Option<f64> = Image::type_maximum;
    let _: fn(&Image) -> Format = Image::format;
    let _: fn(&Image) -> bool = Image::is_bottom_up;
    let _: fn(&Image, Range<usize>, Range<usize>) -> Result<Image> = Image::crop;
}

fn _png_depth() {
    implements!(PngDepth: Plain + Clone + Copy + Debug + PartialEq + Eq);
    const { assert!(PngDepth::Eight as u8 == 0 && PngDepth::Sixteen as u8 == 1) };
}

fn _selection() {
    implements!(Selection: Plain + Clone + Debug + Default + PartialEq + Eq);
    fn _with_plane(selection: Selection, indices: impl IntoIterator<Item = usize>) -> Selection {
        Selection::with_plane(selection, indices)
    }
    let _: fn(Selection, usize) -> Selection = Selection::with_channel;
}

fn _functions() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |same| same;
    let _: fn(&[u8], &Selection) -> Result<Image> = decode;
    let _: fn(&[Array2<f64>], Option<&Image>) -> Result<Vec<u8>> = encode_fits;
    let _: fn(&[Array2<f64>]) -> Result<Vec<u8>> = encode_npy;
    let _: fn(&[Array2<f64>], PngDepth) -> Result<Vec<u8>> = encode_png;
    let _: fn(&[Array2<f64>], Option<&Image>) -> Result<Vec<u8>> = encode_tiff;
    fn _read(path: impl AsRef<Path>) -> Result<Image> {
        read(path)
    }
    fn _read_matrix(path: impl AsRef<Path>, selection: &Selection) -> Result<Image> {
        read_matrix(path, selection)
    }
    fn _read_with(path: impl AsRef<Path>, selection: &Selection) -> Result<Image> {
        read_with(path, selection)
    }
}
