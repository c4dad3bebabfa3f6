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
    pub(crate) depth_step: Option<Step>,
    pub(crate) time_step: Option<Step>,
    /// Whether TIFF results are `f32`, even where that rounds them visibly.
    pub(crate) is_single_precision: bool,
    /// What OME says of the microscope, for each channel.
    pub(crate) optics: Vec<StatedOptics>,
    pub(crate) header: Header,
    /// The cards of a FITS image as they were read, and then those of the primary header.
    pub(crate) stated_cards: Vec<RawCard>,
    pub(crate) extension: Option<Extension>,
    /// The pixel size of a FITS header.
    pub(crate) fits_pixel_size: Option<PixelSize>,
    pub(crate) geo: Geo,
    pub(crate) is_srgb: bool,
    pub(crate) photo: Photo,
    pub(crate) bayer_pattern: Option<String>,
    pub(crate) warnings: Vec<String>,
}

/// The distance from one plane of a stack to the next, in depth or in time, as its file spells it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub(crate) size: String,
    /// ImageJ may state none.
    pub(crate) unit: Option<String>,
}

/// The extension of a FITS file that an image was read from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extension {
    /// Its `EXTNAME`.
    pub name: String,
    /// Its `EXTVER`, if it has that card.
    pub version: Option<u64>,
    /// Whether the file has other images of that name.
    pub is_one_of_several: bool,
}

/// Such as `SCI`, or `SCI:2` if the name alone would not choose it.
impl std::fmt::Display for Extension {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.version.filter(|_| self.is_one_of_several) {
            Some(version) => write!(formatter, "{}:{version}", self.name),
            None => formatter.write_str(&self.name),
        }
    }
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
    /// The size of a pixel, if the tags count in these units along x and y, and hold no mere default.
    fn size(self, [x_unit, y_unit]: [&str; 2]) -> Option<PixelSize> {
        let [x, y] = self.density.map(|(pixels, units)| f64::from(pixels) / f64::from(units));
        let dpi = match x_unit {
            "inch" => x,
            "cm" => x * 2.54,
            _ => 0.0,
        };
        let is_default = PLACEHOLDER_DPI.iter().any(|dots| (dpi / dots - 1.0).abs() < 1e-3);
        PixelSize::named([(1.0 / y, y_unit), (1.0 / x, x_unit)]).filter(|_| !is_default)
    }
}

/// The pixel size as microscopy software records it in a TIFF description.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Calibration {
    /// The units of length that the resolution tags count in, along x and y.
    ImageJ { units: [String; 2] },
    /// The pixel's size and its unit, along x and y.
    Ome { size: [(f64, String); 2] },
}

/// The resolutions in dots per inch that programs write when the true one is unknown.
const PLACEHOLDER_DPI: [f64; 5] = [1.0, 72.0, 96.0, 150.0, 300.0];

impl Metadata {
    pub(crate) fn pixel_size(&self) -> Option<PixelSize> {
        let in_microscope = match &self.calibration {
            Some(Calibration::ImageJ { units: [x, y] }) => {
                self.resolution.and_then(|tags| tags.size([x, y]))
            }
            Some(Calibration::Ome { size: [x, y] }) => PixelSize::named([(y.0, &y.1), (x.0, &x.1)]),
            None => None,
        };
        self.fits_pixel_size.or(in_microscope).or_else(|| self.geo.pixel_size())
    }

    /// In µm.
    pub(crate) fn plane_spacing(&self) -> Option<f64> {
        let Step { size, unit } = self.depth_step.as_ref()?;
        micrometres(size, unit.as_ref()?)
    }

    /// States the distances between planes, rows and columns in µm as ImageJ does.
    pub(crate) fn set_voxel(&mut self, [depth, down, across]: [f64; 3]) {
        self.set_imagej_pixel([across, down].map(|size| (size, "micron".into())));
        self.depth_step = Some(Step { size: depth.to_string(), unit: Some("micron".into()) });
    }

    /// States a pixel's size and its unit, along x and y, as ImageJ does.
    pub(crate) fn set_imagej_pixel(&mut self, [(x, x_unit), (y, y_unit)]: [(f64, String); 2]) {
        let density = |size: f64| {
            let scale = 1e9 / size.max(1.0);
            (scale as u32, (size * scale).round().max(1.0) as u32)
        };
        self.resolution = Some(Resolution { density: [x, y].map(density), unit: 1 });
        self.calibration = Some(Calibration::ImageJ { units: [x_unit, y_unit] });
    }

    /// Follows an exchange of rows and columns.
    pub(crate) fn transpose(&mut self) {
        if let Some(resolution) = &mut self.resolution {
            resolution.density.reverse();
        }
        match &mut self.calibration {
            Some(Calibration::Ome { size }) => size.reverse(),
            Some(Calibration::ImageJ { units }) => units.reverse(),
            None => {}
        }
    }
}
