//! What a result inherits from its input besides the pixels.

use crate::wcs::Wcs;

/// Where an image's pixels lie in the world.
#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata {
    pub(crate) bottom_up: bool,
    pub(crate) resolution: Option<Resolution>,
    pub(crate) calibration: Option<Calibration>,
    pub(crate) wcs: Wcs,
}

/// TIFF's resolution tags.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resolution {
    /// Pixels per unit along x and y, as numerator and denominator.
    pub(crate) density: [(u32, u32); 2],
    /// The value of the ResolutionUnit tag.
    pub(crate) unit: u16,
}

/// The pixel size as microscopy software records it in a TIFF description.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Calibration {
    /// The unit of length that the resolution tags count in.
    ImageJ { unit: String },
    /// The pixel's size and its unit, along x and y.
    Ome { size: [(f64, String); 2] },
}

impl Metadata {
    /// Follows an exchange of rows and columns.
    pub(crate) fn transpose(&mut self) {
        if let Some(resolution) = &mut self.resolution {
            resolution.density.reverse();
        }
        if let Some(Calibration::Ome { size }) = &mut self.calibration {
            size.reverse();
        }
    }
}
