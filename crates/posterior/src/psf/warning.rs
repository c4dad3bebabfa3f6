//! What may be wrong with a measured PSF.

use std::fmt;

/// Something about a measured PSF that its user should know.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PsfWarning {
    /// Some values are negative. They are kept.
    #[non_exhaustive]
    Negative {
        /// Their sum, as a share of the PSF's.
        share: f64,
    },
    /// The PSF was cut to its core.
    #[non_exhaustive]
    Trimmed {
        /// The rows and columns given.
        from: (usize, usize),
        /// The rows and columns kept.
        to: (usize, usize),
        /// The share of the light that was cut off.
        lost: f64,
    },
    /// The centre of mass is far from the centre, so the result will be shifted.
    #[non_exhaustive]
    OffCentre {
        /// How far down and to the right it lies, in pixels.
        offset: (f64, f64),
    },
    /// The light is in the corners: the origin is probably [`Origin::Corner`](crate::Origin::Corner).
    InCorners,
    /// The edges are bright, as when a background has not been subtracted.
    #[non_exhaustive]
    Background {
        /// The share of the light that an even background at the edges' level holds.
        share: f64,
    },
}

impl fmt::Display for PsfWarning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Negative { share } => {
                write!(
                    f,
                    "the PSF has negative values, {:.2}% of its sum; they are kept",
                    100.0 * share
                )
            }
            Self::Trimmed { from, to, lost } => write!(
                f,
                "the PSF was trimmed from {}×{} to {}×{}, which lost {:.3}% of its mass",
                from.0,
                from.1,
                to.0,
                to.1,
                100.0 * lost
            ),
            Self::OffCentre { offset: (down, right) } => write!(
                f,
                "the PSF's mass is off centre by {down:.1} rows and {right:.1} columns, \
                 so the result is shifted the other way"
            ),
            Self::InCorners => write!(f, "the PSF's mass is off centre, in its corners"),
            Self::Background { share } => write!(
                f,
                "about {:.0}% of the PSF's mass is an even background; subtract it unless it is blur",
                100.0 * share
            ),
        }
    }
}
