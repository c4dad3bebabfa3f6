//! The most probable image of one picture.

use std::sync::Arc;

use mlwg_pipeline::{MapResult, Quantity};
use ndarray::Array2;
use tempfile::TempDir;

use super::Channels;
use crate::load::Loaded;
use crate::request::Request;
use crate::{Destination, Result, output};

/// The most probable image of each channel of a picture.
#[derive(Debug)]
pub struct MapOutcome {
    pub(crate) request: Request,
    pub(crate) channels: Channels<MapResult>,
    pub(super) loaded: Arc<Loaded>,
    pub(super) temporary: Option<TempDir>,
}

impl MapOutcome {
    pub(crate) fn new(
        request: Request,
        channels: Channels<MapResult>,
        loaded: Arc<Loaded>,
    ) -> Self {
        Self { request, channels, loaded, temporary: None }
    }

    /// Grey, or red, green and blue. The images of a tiled picture are in files until this reads them all.
    ///
    /// # Panics
    /// If the disk fails to read those files.
    pub fn channels(&self) -> &[MapResult] {
        self.channels.whole()
    }

    /// The image of each channel.
    ///
    /// # Panics
    /// As [`MapOutcome::channels`].
    pub fn images(&self) -> Vec<Array2<f64>> {
        self.channels.array(Quantity::Map).expect("the open files of the result can be read")
    }

    /// The value that a picture should show as white, if the input has a natural one.
    pub fn white(&self) -> Option<f64> {
        self.request.white
    }

    /// A `png` picture of its values, with the input's colour profile and Exif tags if it keeps the input's look.
    ///
    /// # Errors
    /// If it is no PNG file.
    pub fn with_photo_tags(&self, png: Vec<u8>) -> Result<Vec<u8>> {
        let like = Some(&self.loaded.data.template).filter(|_| self.white().is_some());
        Ok(like.map(|like| mlwg_formats::with_photo_tags(&png, like)).unwrap_or(Ok(png))?)
    }

    /// Whether row 0 is the bottom of the picture, as in FITS.
    pub fn is_bottom_up(&self) -> bool {
        self.loaded.data.template.is_bottom_up()
    }

    pub(super) fn export(&self, to: &mut dyn Destination) -> Result<()> {
        output::write_found_psf(to, &self.request)?;
        Quantity::OF_MAP.iter().try_for_each(|&quantity| {
            let channels = self.channels.array(quantity)?;
            output::write_array(to, quantity.name(), &channels, Some(&self.loaded.data.template))
        })
    }
}
