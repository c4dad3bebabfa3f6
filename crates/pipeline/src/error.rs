//! Why an inference is refused or stops.

use std::io;
use std::path::{Path, PathBuf};

/// An inference that cannot start or go on. Work that was saved before stays valid.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model is refused.
    #[error(transparent)]
    Model(#[from] mlwg_posterior::Error),
    /// The sampler is refused.
    #[error(transparent)]
    Sampler(#[from] mlwg_samplers::Error),
    /// An option is refused.
    #[error("{0}")]
    Options(String),
    /// The run needs more disk or memory than there is.
    #[error("{0}")]
    DoesNotFit(String),
    /// The folder holds something already.
    #[error("{} already holds a run or other files", .0.display())]
    Occupied(PathBuf),
    /// Another process has the folder.
    #[error("another process is working in {}: wait for it or stop it", .0.display())]
    Busy(PathBuf),
    /// A resumed run is not the one in the folder.
    #[error("cannot resume, because {0}: undo that, or start in a new folder")]
    Changed(String),
    /// A stored file cannot be trusted.
    #[error("{} {cause}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong with it, and what to do.
        cause: String,
    },
    /// A chain has not yet made all its draws.
    #[error("chain {0} has not finished: run it first")]
    Unfinished(usize),
    /// A stop was asked for, and the work so far is saved.
    #[error("stopped on request; the work so far is saved")]
    Stopped,
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

impl From<mlwg_survey::Error> for Error {
    fn from(error: mlwg_survey::Error) -> Self {
        match error {
            mlwg_survey::Error::Stopped => Self::Stopped,
            refusal => Self::Options(refusal.to_string()),
        }
    }
}

impl From<mlwg_volume::Error> for Error {
    fn from(error: mlwg_volume::Error) -> Self {
        match error {
            mlwg_volume::Error::Model(refusal) => Self::Model(refusal),
            mlwg_volume::Error::Refused(cause) => Self::Options(cause),
            mlwg_volume::Error::Stopped => Self::Stopped,
        }
    }
}

/// Names the file that an I/O error is about.
pub(crate) fn at(path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io { path: path.as_ref().to_owned(), cause }
}

pub(crate) fn damaged(path: &Path, cause: impl Into<String>) -> Error {
    Error::Damaged { path: path.to_owned(), cause: cause.into() }
}
