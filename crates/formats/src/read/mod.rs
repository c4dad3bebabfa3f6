//! Recognising a file by its content and handing it to its decoder.

mod array;
mod exif;
mod fits;
mod icc;
mod ifd;
mod jpeg;
mod npy;
mod png;
mod psf;
mod raster;
mod sample;
mod source;
mod text;
mod tiff;

use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

pub use self::array::Array;
pub use self::psf::{psf_stack_from_array, read_psf, read_psf_stack};
use self::raster::Raster;
use self::source::Source;
pub use self::text::Catalogue;
use crate::limits::checked_bytes;
use crate::selection::Axis;
use crate::{Error, Format, Image, MAX_DECODED_BYTES, Result, Selection};

/// Reads a PNG, JPEG, TIFF, FITS or `.npy` file that holds one picture. It may be gzipped.
pub fn read(path: impl AsRef<Path>) -> Result<Image> {
    read_with(path, &Selection::default())
}

/// Reads the chosen plane and channel of an image file.
pub fn read_with(path: impl AsRef<Path>, selection: &Selection) -> Result<Image> {
    let selection = &selection.in_file(path.as_ref());
    opened(path.as_ref(), |source| from_plain(source, selection, Content::Image))
}

/// As [`read_with`], for a file in memory.
pub fn decode(bytes: &[u8], selection: &Selection) -> Result<Image> {
    unpacked(&mut Cursor::new(bytes), |source| from_plain(source, selection, Content::Image))
}

/// Reads a PSF or a mask, from a grey image or a text matrix. The image has one channel.
pub fn read_matrix(path: impl AsRef<Path>, selection: &Selection) -> Result<Image> {
    let selection = &selection.in_file(path.as_ref());
    opened(path.as_ref(), |source| from_plain(source, selection, Content::Matrix))
}

/// As [`read_matrix`], for a file in memory.
pub fn decode_matrix(bytes: &[u8], selection: &Selection) -> Result<Image> {
    unpacked(&mut Cursor::new(bytes), |source| from_plain(source, selection, Content::Matrix))
}

/// Takes the chosen picture from an array, by the rules and limits of a `.npy` file. Only that
/// picture is copied, after its size is checked. Its format is [`Format::Npy`].
pub fn from_array(array: &dyn Array, selection: &Selection) -> Result<Image> {
    to_image(Format::Npy, selection, Content::Image, || array::decode(array, selection))
}

/// As [`from_array`], for a PSF or a mask. The image has one channel.
pub fn matrix_from_array(array: &dyn Array, selection: &Selection) -> Result<Image> {
    to_image(Format::Npy, selection, Content::Matrix, || array::decode(array, selection))
}

/// What the caller expects of a file or an array.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    /// Grey or colour, in an image format.
    Image,
    /// One channel, in an image format or as text.
    Matrix,
}

/// Calls `read` with the unpacked content of a file or a pipe.
fn opened<T>(path: &Path, read: impl FnOnce(&mut dyn Source) -> Result<T>) -> Result<T> {
    let file = File::open(path)?;
    if file.metadata()?.is_file() {
        return unpacked(&mut BufReader::new(file), read);
    }
    let bytes = read_bounded(file, "the stream", "save it to a file first")?;
    unpacked(&mut Cursor::new(bytes), read)
}

fn unpacked<T>(
    source: &mut dyn Source,
    read: impl FnOnce(&mut dyn Source) -> Result<T>,
) -> Result<T> {
    if !source.head()?.starts_with(b"\x1f\x8b") {
        return read(source);
    }
    let bytes = read_bounded(MultiGzDecoder::new(source), "the unpacked file", "gunzip it first")
        .map_err(|error| match error {
        Error::Io(cause) => Error::Io(std::io::Error::new(
            cause.kind(),
            format!("the gzip file is damaged or cut short ({cause}); copy it again"),
        )),
        other => other,
    })?;
    read(&mut Cursor::new(bytes))
}

fn read_bounded(reader: impl Read, what: &str, advice: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_DECODED_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    checked_bytes(bytes.len() as u64, MAX_DECODED_BYTES, what, advice)?;
    Ok(bytes)
}

type Decoder = fn(&mut dyn Source, &Selection) -> Result<Raster>;

const FITS_SIGNATURE: &[u8] = b"SIMPLE  =";

/// Each format's first bytes and its decoder.
const SIGNATURES: &[(&[u8], Format, Decoder)] = &[
    (b"\x89PNG", Format::Png, png::decode),
    (b"\xff\xd8\xff", Format::Jpeg, jpeg::decode),
    (b"II*\0", Format::Tiff, tiff::decode),
    (b"MM\0*", Format::Tiff, tiff::decode),
    (b"II+\0", Format::Tiff, tiff::decode),
    (b"MM\0+", Format::Tiff, tiff::decode),
    (FITS_SIGNATURE, Format::Fits, fits::decode),
    (b"\x93NUMPY", Format::Npy, npy::decode),
];

fn from_plain(source: &mut dyn Source, selection: &Selection, content: Content) -> Result<Image> {
    let head = source.head()?;
    let (format, decoder) = match SIGNATURES.iter().find(|(magic, ..)| head.starts_with(magic)) {
        Some(&(_, format, decoder)) => (format, decoder),
        None if head.is_empty() => return Err(Error::Empty),
        None if content == Content::Matrix => (Format::Text, text::decode as Decoder),
        None => return Err(Error::UnknownFormat),
    };
    to_image(format, selection, content, || guarded(format, || decoder(source, selection)))
}

/// Runs a decoder. The decoders validate what they hand to other crates. If one of those panics all
/// the same, the file counts as damaged.
fn guarded<T>(format: Format, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Error::damaged(format, "the decoder gave up")))
        .map_err(|error| match error {
            Error::Io(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
                Error::damaged(format, "it ends too early")
            }
            other => other,
        })
}

fn to_image(
    format: Format,
    selection: &Selection,
    content: Content,
    decode: impl FnOnce() -> Result<Raster>,
) -> Result<Image> {
    if let Some(name) = selection.extension.as_ref().filter(|_| format != Format::Fits) {
        let kind =
            if format == Format::Npy { "an array".into() } else { format!("a {format} file") };
        return Err(Error::Selection(format!(
            "only FITS files have named extensions such as {name:?}, and this is {kind}; \
             give `plane` a number, or leave it out"
        )));
    }
    let image = decode()?.into_image(format)?;
    if content == Content::Matrix {
        Selection::default().resolve(&[Axis::channels(image.channels.len())])?;
    }
    Ok(image)
}
