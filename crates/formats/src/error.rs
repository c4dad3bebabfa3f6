//! What can go wrong, in words that name the cause and the remedy.

use std::fmt::Display;

use crate::Format;

/// The result of reading or writing an image.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file or an array was refused. Messages leave out the path, which the caller knows.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened or read.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The file has no bytes.
    #[error("the file is empty")]
    Empty,
    /// The content is in none of the supported formats.
    #[error("the file is not a PNG, JPEG, TIFF, FITS or .npy image; convert it to one of these")]
    UnknownFormat,
    /// The file breaks the rules of its format.
    #[error("the {format} file is damaged or cut short ({reason}); copy or export it again")]
    #[non_exhaustive]
    Damaged {
        /// The format that the file starts as.
        format: Format,
        /// What the decoder found.
        reason: String,
    },
    /// The file uses a part of its format that cannot be read.
    #[error("{0}")]
    Unsupported(String),
    /// The file or array is past one of the limits.
    #[error("{0}")]
    TooLarge(String),
    /// The file or array holds several images and the selection does not single one out.
    #[error("there are several images ({axes}); choose one with {options}, counting from 0")]
    #[non_exhaustive]
    Stack {
        /// The names and sizes of the axes to choose along.
        axes: String,
        /// The options that make the choice, each in backticks.
        options: String,
        /// The name and the size of each axis that [`Selection::with_plane`](crate::Selection::with_plane) takes an index for.
        planes: Vec<(String, usize)>,
        /// The size of its axis of channels, or 1 if it has none.
        channels: usize,
    },
    /// The plane, channel or crop asked for is not in the image.
    #[error("{0}")]
    Selection(String),
    /// A text matrix is malformed or ambiguous.
    #[error("line {line}: {problem}")]
    #[non_exhaustive]
    Text {
        /// The line, counted from 1.
        line: usize,
        /// The offending value and the fix.
        problem: String,
    },
    /// The arrays or settings given to a writer do not make an image.
    #[error("cannot write the image: {0}")]
    Encode(String),
}

impl Error {
    pub(crate) fn damaged(format: Format, reason: impl Display) -> Self {
        Self::Damaged { format, reason: reason.to_string() }
    }

    pub(crate) fn encode(reason: impl Display) -> Self {
        Self::Encode(reason.to_string())
    }
}
