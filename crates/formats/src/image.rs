//! A decoded image.

use std::ops::Range;

use ndarray::{Array2, s};

use crate::header::card;
use crate::metadata::Metadata;
use crate::{Error, Extension, Format, PixelSize, Result, Sky};

/// One grey or colour picture, with the metadata that its results should keep.
#[derive(Clone, Debug)]
pub struct Image {
    pub(crate) channels: Vec<Array2<f64>>,
    pub(crate) type_maximum: Option<f64>,
    pub(crate) format: Format,
    pub(crate) metadata: Metadata,
}

impl Image {
    /// One array for grey, or red, green and blue; in the file's units, with NaN where missing.
    pub fn channels(&self) -> &[Array2<f64>] {
        &self.channels
    }

    /// Gives up the metadata for the arrays of [`channels`](Self::channels).
    pub fn into_channels(self) -> Vec<Array2<f64>> {
        self.channels
    }

    /// Its channels, and an image of one pixel that keeps its format and metadata for a writer's `like`.
    pub fn into_parts(mut self) -> (Vec<Array2<f64>>, Self) {
        let one_pixel = vec![Array2::zeros((1, 1)); self.channels.len()];
        (std::mem::replace(&mut self.channels, one_pixel), self)
    }

    /// The number of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.channels[0].dim()
    }

    /// The largest value that the file's integer type can hold; `None` for real values.
    pub fn type_maximum(&self) -> Option<f64> {
        self.type_maximum
    }

    /// The format that the image came in.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Whether row 0 is the bottom of the picture, as in FITS. Previews should then be flipped.
    pub fn is_bottom_up(&self) -> bool {
        self.metadata.bottom_up
    }

    /// The size of a pixel, if a FITS header, ImageJ, OME or GeoTIFF states it. A resolution for
    /// printing, such as 72 dpi, does not count.
    pub fn pixel_size(&self) -> Option<PixelSize> {
        self.metadata.pixel_size()
    }

    /// The distance from one plane of its stack to the next in µm, if ImageJ or OME states it.
    pub fn plane_spacing(&self) -> Option<f64> {
        self.metadata.plane_spacing()
    }

    /// What OME states of the microscope for this channel, by name: `na`, the refractive index `immersion`,
    /// and in µm the emitted `wavelength`, the `excitation`, and the pinhole's diameter in the specimen,
    /// `pinhole_size`.
    pub fn stated_optics(&self, channel: usize) -> &[(&'static str, f64)] {
        self.metadata.optics.get(channel).map_or(&[], Vec::as_slice)
    }

    /// The same with these distances between planes, rows and columns in µm, for the TIFF files that are
    /// written like it.
    #[must_use]
    pub fn with_voxel(mut self, voxel: [f64; 3]) -> Self {
        self.metadata.set_voxel(voxel);
        self
    }

    /// The same, so that the TIFF files that are written like it are `float32` even where that rounds visibly.
    #[must_use]
    pub fn with_single_precision(mut self) -> Self {
        self.metadata.is_single_precision = true;
        self
    }

    /// The number on a FITS card such as `GAIN`, of the image's own extension or else of the primary
    /// header. It is as the file states it, also after [`without_unit`](Self::without_unit) or a crop.
    pub fn header_number(&self, keyword: &str) -> Option<f64> {
        let cards = self.metadata.stated_cards.iter();
        cards
            .filter(|stated| card::keyword(stated).eq_ignore_ascii_case(keyword))
            // A number in quotes breaks the standard, but readers take it.
            .filter_map(|stated| card::number(stated).or_else(|| card::text(stated)?.parse().ok()))
            .find(|number| number.is_finite())
    }

    /// The text on a FITS card such as `UTYPE`, found as [`header_number`](Self::header_number) finds a number.
    pub fn header_text(&self, keyword: &str) -> Option<String> {
        let cards = self.metadata.stated_cards.iter();
        cards
            .filter(|stated| card::keyword(stated).eq_ignore_ascii_case(keyword))
            .find_map(card::text)
    }

    /// The named extension of a FITS file that it was read from.
    pub fn extension(&self) -> Option<&Extension> {
        self.metadata.extension.as_ref()
    }

    /// The right ascension and declination of its pixels, if a FITS header states them.
    ///
    /// # Errors
    /// If it states coordinates on the sky that cannot be converted.
    pub fn sky(&self) -> Result<Option<Sky>> {
        Sky::new(&self.metadata.header)
    }

    /// Whether the file says that its values follow the tone curve of sRGB: by a colour profile,
    /// by its Exif colour space, or by a PNG chunk. The values are as stored either way.
    pub fn is_srgb(&self) -> bool {
        self.metadata.is_srgb
    }

    /// Whether the file has a colour profile or Exif tags, or says that it is sRGB. JPEG, PNG and TIFF
    /// files that are written like it keep those.
    pub fn has_photo_tags(&self) -> bool {
        let Metadata { is_srgb, photo, .. } = &self.metadata;
        *is_srgb || photo.has_exif() || !photo.profile.is_empty()
    }

    /// The colours of the first two pixels of rows 0 and 1, such as `RGGB`, if a FITS header says
    /// that the image is a colour sensor's mosaic. A crop has none.
    pub fn bayer_pattern(&self) -> Option<&str> {
        self.metadata.bayer_pattern.as_deref()
    }

    /// What the user should know about how the file was read, one sentence each.
    pub fn warnings(&self) -> &[String] {
        &self.metadata.warnings
    }

    /// The same without the unit of its values, and without the zero points and levels of a FITS
    /// header. It is the `like` of a writer for results that are rescaled or have no unit.
    #[must_use]
    pub fn without_unit(mut self) -> Self {
        self.metadata.header.remove_unit();
        self
    }

    /// The same with a line of `HISTORY` for the FITS files that are written like it.
    #[must_use]
    pub fn with_history(mut self, line: &str) -> Self {
        self.metadata.header.add_history(line);
        self
    }

    /// The given rows and columns, with world coordinates that still point at the same pixels.
    pub fn crop(&self, rows: Range<usize>, columns: Range<usize>) -> Result<Self> {
        let (height, width) = self.shape();
        if rows.is_empty() || columns.is_empty() || rows.end > height || columns.end > width {
            return Err(Error::Selection(format!(
                "cannot crop to rows {rows:?} and columns {columns:?}; choose ranges that are not \
                 empty and lie within the image's {height} rows and {width} columns"
            )));
        }
        let mut metadata = self.metadata.clone();
        if (rows.len(), columns.len()) != (height, width) {
            metadata.warnings.extend(metadata.header.crop(&rows, &columns));
            metadata.bayer_pattern = None;
            metadata.geo.move_origin(rows.start, columns.start);
        }
        let window = s![rows, columns];
        let channels = self.channels.iter().map(|channel| channel.slice(window).to_owned());
        Ok(Self { channels: channels.collect(), metadata, ..*self })
    }
}
