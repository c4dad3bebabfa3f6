//! Why a stack is refused.

/// Tells whether long work is to be given up.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// A stack, a PSF or a choice that makes no model.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The posterior is refused.
    #[error(transparent)]
    Model(#[from] mlwg_posterior::Error),
    /// Something else is. The message names a setting in backticks.
    #[error("{0}")]
    Refused(String),
    /// A stop was asked for.
    #[error("stopped on request")]
    Stopped,
}

pub(crate) fn refuse<T>(cause: impl Into<String>) -> Result<T, Error> {
    Err(Error::Refused(cause.into()))
}

pub(crate) fn go_on(stop: Stop) -> Result<(), Error> {
    if stop() { Err(Error::Stopped) } else { Ok(()) }
}
