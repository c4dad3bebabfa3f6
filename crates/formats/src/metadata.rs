//! What a result inherits from its input besides the pixels.

use crate::PixelSize;
use crate::geo::Geo;
use crate::header::Header;
use crate::header::card::RawCard;
use crate::photo::Photo;
use crate::pixel_size::micrometres;

/// What a file says besides its pixels, and the warnings from reading it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata {
    pub(crate) bottom_up: bool,
    pub(crate) resolution: Option<Resolution>,
    pub(crate) calibration: Option<Calibration>,
    /// The distances between planes, as the keys and values of the description that has `calibration`.
    pub(crate) spacings: Vec<(&'static str, String)>,
    /// What OME says of the microscope, for each channel.
    pub(crate) optics: Vec<StatedOptics>,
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

/// Numbers by the names of [`Image::stated_optics`](crate::Image::stated_optics).
pub(crate) type StatedOptics = Vec<(&'static str, f64)>;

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

    /// In µm.
    pub(crate) fn plane_spacing(&self) -> Option<f64> {
        let stated = |key: &str| {
            self.spacings.iter().find(|(own, _)| *own == key).map(|(_, value)| value.as_str())
        };
        match self.calibration.as_ref()? {
            Calibration::ImageJ { unit } => {
                micrometres(stated("spacing")?, stated("zunit").unwrap_or(unit))
            }
            Calibration::Ome { .. } => {
                micrometres(stated("PhysicalSizeZ")?, stated("PhysicalSizeZUnit").unwrap_or("µm"))
            }
        }
    }

    /// States the distances between planes, rows and columns in µm as ImageJ does, and keeps the time step.
    pub(crate) fn set_voxel(&mut self, [depth, down, across]: [f64; 3]) {
        let density = |size: f64| {
            let scale = 1e9 / size.max(1.0);
            (scale as u32, (size * scale).round().max(1.0) as u32)
        };
        self.resolution = Some(Resolution { density: [across, down].map(density), unit: 1 });
        self.calibration = Some(Calibration::ImageJ { unit: "micron".into() });
        let of_time = |(key, value): (&str, String)| match key {
            "finterval" | "TimeIncrement" => Some(("finterval", value)),
            "tunit" | "TimeIncrementUnit" => Some(("tunit", value)),
            _ => None,
        };
        let times = std::mem::take(&mut self.spacings).into_iter().filter_map(of_time);
        self.spacings = [("spacing", depth.to_string())].into_iter().chain(times).collect();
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
