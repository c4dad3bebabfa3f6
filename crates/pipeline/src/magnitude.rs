//! The sizes that the data's values may have. A variance is their square, and must be an `f64` too.

use crate::Error;

const LEAST_SIZE: f64 = 1e-150;
const MOST_SIZE: f64 = 1e153;

/// Refuses data whose largest value is too small or too large. Values that are not finite do not count.
///
/// # Errors
/// [`Error::Options`], with what to change.
#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
pub fn check_magnitude<'a>(values: impl IntoIterator<Item = &'a f64>) -> Result<(), Error> {
    let sizes = values.into_iter().filter(|value| value.is_finite()).map(|value| value.abs());
    let cause = match sizes.fold(0.0, f64::max) {
        largest if largest > MOST_SIZE => format!(
            "the image holds a value of size {largest:.1e}, past the limit of {MOST_SIZE:e}: divide the image by a \
             constant, or mask the pixels that hold no data"
        ),
        largest if largest > 0.0 && largest < LEAST_SIZE => format!(
            "the image's largest value has the size {largest:.1e}, below the limit of {LEAST_SIZE:e}: multiply the \
             image by a constant"
        ),
        _ => return Ok(()),
    };
    Err(Error::Options(cause))
}
