//! Why a job is refused or stops.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// The result of a step of a job.
pub type Result<T> = std::result::Result<T, Error>;

/// A job that cannot start or go on. Its message names a setting in backticks, for
/// [`Front::spell`](crate::Front::spell). Work that was saved before stays valid.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input, a setting or the output folder is refused.
    #[error("{0}")]
    Refused(String),
    /// An image cannot be decoded or encoded.
    #[error(transparent)]
    Format(#[from] mlwg_formats::Error),
    /// The inference on one channel is refused.
    #[error(transparent)]
    Inference(mlwg_pipeline::Error),
    /// A file of the run cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A stop was asked for.
    #[error("stopped on request; the work so far is saved")]
    Stopped,
}

impl Error {
    /// Whether a write has failed for lack of room.
    pub fn is_disk_full(&self) -> bool {
        use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let (Self::Io { cause, .. } | Self::Format(mlwg_formats::Error::Io(cause))) = self else {
            return false;
        };
        matches!(cause.kind(), StorageFull | FileTooLarge | QuotaExceeded)
    }

    /// Whether other frames would meet it too.
    pub(crate) fn ends_all_work(&self) -> bool {
        matches!(self, Self::Stopped | Self::Io { .. })
    }

    /// The same refusal, with `subject` and a colon before it unless that is empty.
    pub(crate) fn about(self, subject: impl Display) -> Self {
        match subject.to_string() {
            subject if subject.is_empty() || self.ends_all_work() => self,
            subject => Self::Refused(format!("{subject}: {self}")),
        }
    }

    pub(crate) fn changed(change: impl Into<String>) -> Self {
        mlwg_pipeline::Error::Changed(change.into()).into()
    }
}

impl From<mlwg_pipeline::Error> for Error {
    fn from(error: mlwg_pipeline::Error) -> Self {
        match error {
            mlwg_pipeline::Error::Stopped => Self::Stopped,
            mlwg_pipeline::Error::Io { path, cause, .. } => Self::Io { path, cause },
            other => Self::Inference(other),
        }
    }
}

/// Names the file that an I/O error is about.
pub(crate) fn at(path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io { path: path.as_ref().to_owned(), cause }
}

/// Takes an error of another crate as a refusal.
pub(crate) fn refusal(cause: impl Display) -> Error {
    Error::Refused(cause.to_string())
}

/// Returns a refusal with this message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::Error::Refused(format!($($message)*))) };
}

/// Returns a refusal unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            $crate::error::refuse!($($message)*)
        }
    };
}

pub(crate) use {ensure, refuse};
