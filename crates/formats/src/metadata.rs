//! What a result inherits from its input besides the pixels.

use crate::PixelSize;
use crate::geo::Geo;
use crate::header::Header;
use crate::header::card::RawCard;
use crate::photo::Photo;

/// What a file says besides its pixels, and the warnings from reading it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata {
    pub(crate) bottom_up: bool,
    pub(crate) resolution: Option<Resolution>,
    pub(crate) calibration: Option<Calibration>,
    /// The distances between planes, as the keys and values of the description that has `calibration`.
    pub(crate) spacings: Vec<(&'static str, String)>,
    pub(crate) header: Header,
    /// The cards of a FITS image as they were read, and then those of the primary header.
    pub(crate) stated_cards: Vec<RawCard>,
    /// The pixel size of a FITS header.
    pub(crate) fits_pixel_size: Option<PixelSize>,
    pub(crate) geo: Geo,
    pub(crate) is_srgb: bool,
    pub(crate) photo: Photo,
    pub(crate) bayer_pattern: Option<String>,
    pub(crate) warnings: Vec<String>,
}

/// TIFF's resolution tags.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resolution {
    /// Pixels per unit along x and y, as numerator and denominator.
    pub(crate) density: [(u32, u32); 2],
    /// The value of the ResolutionUnit tag.
    pub(crate) unit: u16,
}

impl Resolution {
    /// The size of a pixel, if the tags count in `unit` and hold no mere default.
    fn size(self, unit: &str) -> Option<PixelSize> {
        let [x, y] = self.density.map(|(pixels, units)| f64::from(pixels) / f64::from(units));
        let dpi = match unit {
            "inch" => x,
            "cm" => x * 2.54,
            _ => 0.0,
        };
        let is_default = PLACEHOLDER_DPI.iter().any(|dots| (dpi / dots - 1.0).abs() < 1e-3);
        PixelSize::named([(1.0 / y, unit), (1.0 / x, unit)]).filter(|_| !is_default)
    }
}

/// The pixel size as microscopy software records it in a TIFF description.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Calibration {
    /// The unit of length that the resolution tags count in.
    ImageJ { unit: String },
    /// The pixel's size and its unit, along x and y.
    Ome { size: [(f64, String); 2] },
}

/// The resolutions in dots per inch that programs write when the true one is unknown.
const PLACEHOLDER_DPI: [f64; 5] = [1.0, 72.0, 96.0, 150.0, 300.0];

impl Metadata {
    pub(crate) fn pixel_size(&self) -> Option<PixelSize> {
        let in_microscope = match &self.calibration {
            Some(Calibration::ImageJ { unit }) => self.resolution.and_then(|tags| tags.size(unit)),
            Some(Calibration::Ome { size: [x, y] }) => PixelSize::named([(y.0, &y.1), (x.0, &x.1)]),
            None => None,
        };
        self.fits_pixel_size.or(in_microscope).or_else(|| self.geo.pixel_size())
    }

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
