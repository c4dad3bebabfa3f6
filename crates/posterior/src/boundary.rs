//! What lies outside the frame of the data.

use serde::{Deserialize, Serialize};

/// What lies outside the frame of the data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Boundary {
    /// The scene goes on. The unknown image is larger than the data: it covers every pixel whose
    /// light reaches the frame.
    #[default]
    Unknown,
    /// Black, as in the paper. The unknown image has the size of the data.
    Zero,
}

impl Boundary {
    /// The value of the unknown image past its ends, or none if differences there count as zero.
    pub(crate) fn outside(self) -> Option<f64> {
        (self == Self::Zero).then_some(0.0)
    }
}
