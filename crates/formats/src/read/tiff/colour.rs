//! What the samples of a TIFF page mean: grey, RGB, a palette, alpha.

use ndarray::{Array2, Zip};
use tiff::tags::Tag;

use super::codec::Codec;
use super::description::Description;
use super::pixels::Layout;
use super::values::mark_no_data;
use super::{damaged, unsupported};
use crate::Result;
use crate::read::ifd::Page;
use crate::read::raster::Raster;
use crate::read::sample::{Kind, SampleType};
use crate::read::source::Source;

// The values of TIFF's tag ExtraSamples.
const UNSPECIFIED: u64 = 0;
const PREMULTIPLIED_ALPHA: u64 = 1;
const STRAIGHT_ALPHA: u64 = 2;

enum Model {
    Grey,
    WhiteIsZero,
    Palette(Vec<u64>),
    Rgb,
    YCbCr,
}

/// The role of each sample in a pixel.
pub(super) struct Colours {
    model: Model,
    sample_type: SampleType,
    /// The samples that could each be a grey image. Empty for colour.
    pub(super) bands: Vec<usize>,
    alpha: Option<usize>,
    is_premultiplied: bool,
}

impl Colours {
    pub(super) fn new(
        source: &mut dyn Source,
        page: &Page,
        layout: &Layout,
        description: &Description,
    ) -> Result<Self> {
        // For ImageJ, white-is-zero only inverts the display. tifffile marks booleans with it.
        let is_as_stored = description.is_by_imagej
            || (description.is_by_tifffile && layout.sample_type.bits == 1);
        let (model, colour_samples) =
            match page.integer(source, Tag::PhotometricInterpretation).unwrap_or(1) {
                0 if is_as_stored => (Model::Grey, 1),
                0 => (Model::WhiteIsZero, 1),
                1 | 4 => (Model::Grey, 1),
                2 => (Model::Rgb, 3),
                3 if description.is_microscopy => (Model::Grey, 1),
                3 => (Model::Palette(page.integers(source, Tag::ColorMap)), 1),
                5 => return Err(unsupported("CMYK")),
                6 if matches!(layout.codec, Codec::Jpeg { .. }) => (Model::YCbCr, 3),
                6 => return Err(unsupported("YCbCr without JPEG compression")),
                8..=10 => return Err(unsupported("Lab colour")),
                32_803 | 34_892 => return Err(unsupported("a camera's raw data")),
                other => return Err(unsupported(format!("photometric interpretation {other}"))),
            };
        if layout.samples < colour_samples {
            return Err(damaged("a colour pixel has under three samples"));
        }
        // ExtraSamples describes the last samples. One with an invalid code is ignored.
        let extras = page.integers(source, Tag::ExtraSamples);
        let role = |sample: usize| {
            let at = (sample + extras.len())
                .checked_sub(layout.samples)
                .filter(|_| sample >= colour_samples);
            at.map_or(UNSPECIFIED, |at| extras[at])
        };
        let alpha =
            (0..layout.samples).find(|&s| matches!(role(s), PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA));
        Ok(Self {
            model,
            sample_type: layout.sample_type,
            bands: (0..layout.samples)
                .filter(|&s| colour_samples == 1 && role(s) == UNSPECIFIED)
                .collect(),
            alpha,
            is_premultiplied: alpha.map(role) == Some(PREMULTIPLIED_ALPHA),
        })
    }

    /// The samples that [`interpret`](Self::interpret) needs, for the given one of `bands`.
    pub(super) fn samples(&self, band: usize) -> Vec<usize> {
        let mut samples = self.bands.get(band).map_or(vec![0, 1, 2], |&sample| vec![sample]);
        samples.extend(self.alpha);
        samples
    }

    pub(super) fn interpret(
        &self,
        planes: Vec<Array2<f64>>,
        no_data: Option<f64>,
    ) -> Result<Raster> {
        let mut raster = Raster::from_planes(planes);
        if let Some(no_data) = no_data {
            mark_no_data(&mut raster.channels, no_data, self.sample_type);
        }
        raster.type_maximum = self.sample_type.maximum();
        let full = raster.type_maximum.unwrap_or(1.0);
        if let Some(alpha) = raster.alpha.as_ref().filter(|_| self.is_premultiplied) {
            for channel in &mut raster.channels {
                channel.zip_mut_with(alpha, |value, alpha| *value *= full / alpha);
            }
        }
        match (&self.model, &mut raster.channels[..]) {
            (Model::WhiteIsZero, [grey]) => {
                let white = if self.sample_type.kind == Kind::Signed { -1.0 } else { full };
                grey.mapv_inplace(|value| white - value);
            }
            (Model::Palette(table), [indices]) => {
                let (channels, maximum) = look_up(indices, table)?;
                (raster.channels, raster.type_maximum) = (channels, Some(maximum));
            }
            (Model::YCbCr, [y, cb, cr]) => Zip::from(y).and(cb).and(cr).for_each(|y, cb, cr| {
                let (blue, red) = (*cb - 128.0, *cr - 128.0);
                [*y, *cb, *cr] = [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue]
                    .map(|chroma| (*y + chroma).round().clamp(0.0, 255.0));
            }),
            _ => {}
        }
        Ok(raster)
    }
}

/// RGB and its maximum. TIFF palettes have 16 bits; one widened from 8 goes back to 8.
fn look_up(indices: &Array2<f64>, table: &[u64]) -> Result<(Vec<Array2<f64>>, f64)> {
    let length = table.len() / 3;
    if length == 0 || indices.iter().any(|&index| index as usize >= length) {
        return Err(damaged("a pixel is outside the palette"));
    }
    let widened = [257, 256, 1]
        .into_iter()
        .find(|factor| table.iter().all(|entry| entry % factor == 0 && entry / factor < 256));
    let plane = |entries: &[u64]| {
        let entry = |index: f64| (entries[index as usize] / widened.unwrap_or(1)) as f64;
        indices.mapv(|index| if index.is_nan() { index } else { entry(index) })
    };
    let maximum = if widened.is_some() { 255.0 } else { 65_535.0 };
    Ok((table.chunks(length).take(3).map(plane).collect(), maximum))
}
