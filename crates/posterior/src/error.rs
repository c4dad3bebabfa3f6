//! Why a model is refused.

/// A model that cannot be built as asked.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number lies outside its range.
    #[error("{name} must be {expected}, but is {value}")]
    #[non_exhaustive]
    OutOfRange {
        /// What the number stands for.
        name: &'static str,
        /// Its range, in words.
        expected: &'static str,
        /// The number given.
        value: f64,
    },
    /// The values of a PSF are unusable.
    #[error("the PSF {0}")]
    PsfValues(String),
    /// A description such as `gaussian:sigma=2` cannot be read.
    #[error("cannot read the PSF description: {0}")]
    PsfDescription(String),
    /// No pixel of the data is a finite number.
    #[error("the image has no observed pixel: it is empty, or every pixel is missing or masked")]
    NoData,
    /// A noise map does not fit the data, or holds a level that no noise has.
    #[error("the noise map {0}")]
    NoiseMap(String),
    /// A background does not fit the data, or is negative.
    #[error("the background {0}")]
    Background(String),
}

/// Passes a finite `value` above zero.
pub fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    within(value > 0.0, name, "a positive number", value)
}

/// Passes a finite `value` of zero or more.
pub(crate) fn not_negative(name: &'static str, value: f64) -> Result<f64, Error> {
    within(value >= 0.0, name, "zero or a positive number", value)
}

/// Passes a finite `value` for which the condition `holds`.
pub(crate) fn within(
    holds: bool,
    name: &'static str,
    expected: &'static str,
    value: f64,
) -> Result<f64, Error> {
    if holds && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::OutOfRange { name, expected, value })
    }
}
