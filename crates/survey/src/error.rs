//! Why an image cannot be surveyed as asked.

/// A request that cannot be met.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The PSF, or its description, is refused.
    #[error(transparent)]
    Psf(#[from] mlwg_posterior::Error),
    /// A number is out of range, or the image does not show what is asked for.
    #[error("{0}")]
    Refused(String),
    /// A stop was asked for.
    #[error("stopped on request")]
    Stopped,
}
