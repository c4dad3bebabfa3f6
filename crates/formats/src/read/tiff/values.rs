//! From stored samples to measurements: GDAL's no-data value, and ImageJ's calibration.

use ndarray::Array2;
use tiff::tags::Tag;

use crate::read::ifd::Page;
use crate::read::raster::Raster;
use crate::read::sample::{Kind, SampleType};
use crate::read::source::Source;

/// The sample that marks a pixel as missing.
pub(super) fn no_data(source: &mut dyn Source, page: &Page) -> Option<f64> {
    page.text(source, Tag::GdalNodata).trim().replace(',', ".").parse().ok()
}

/// Makes NaN of the pixels that have `no_data` in all `planes`. A pixel that has it in only some
/// channels is data.
pub(super) fn mark_no_data(planes: &mut [Array2<f64>], no_data: f64, sample_type: SampleType) {
    let is_f32 = sample_type.kind == Kind::Float && sample_type.bits == 32;
    // The usual mark is the end of the type's range, and it is often written with few digits.
    let is_extreme = |value: f64| is_f32 && (value.abs() / f64::from(f32::MAX) - 1.0).abs() < 1e-5;
    let stored = if is_f32 { f64::from(no_data as f32) } else { no_data };
    let is_mark = |value: f64| value == stored || (is_extreme(no_data) && is_extreme(value));
    for pixel in ndarray::indices(planes[0].dim()) {
        if planes.iter().all(|plane| is_mark(plane[pixel])) {
            planes.iter_mut().for_each(|plane| plane[pixel] = f64::NAN);
        }
    }
}

/// The function that ImageJ applies to integers. It stores signed 16-bit data by a straight line.
pub(super) struct CalibrationCurve {
    /// The number that ImageJ gives this kind of function.
    pub(super) kind: u32,
    pub(super) coefficients: Vec<f64>,
}

impl CalibrationCurve {
    fn at(&self, x: f64) -> Option<f64> {
        Some(match (self.kind, &self.coefficients[..]) {
            (0..=3, terms) if terms.len() > self.kind as usize + 1 => {
                terms[..self.kind as usize + 2].iter().rfold(0.0, |sum, term| sum * x + term)
            }
            (4, &[a, b, ..]) => a * (b * x).exp(),
            (5, &[a, b, ..]) => a * x.powf(b),
            (6, &[a, b, ..]) => a * (b * x).ln(),
            (7, &[a, b, c, d, ..]) => d + (a - d) / (1.0 + (x / c).powf(b)),
            _ => return None,
        })
    }

    pub(super) fn apply(&self, raster: &mut Raster) {
        if self.at(1.0).is_none() {
            return raster.metadata.warnings.push(format!(
                "ImageJ's calibration of type {} is not applied, so the values are as stored; to \
                 apply it, convert the image to 32 bits in ImageJ",
                self.kind
            ));
        }
        for channel in &mut raster.channels {
            channel.mapv_inplace(|stored| self.at(stored).unwrap_or(f64::NAN));
        }
        raster.type_maximum = match (self.kind, &self.coefficients[..]) {
            (0, &[offset, 1.0, ..]) if offset.fract() == 0.0 => {
                raster.type_maximum.map(|maximum| maximum + offset).filter(|&top| top > 0.0)
            }
            _ => None,
        };
    }
}
