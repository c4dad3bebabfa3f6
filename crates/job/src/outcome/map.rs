//! The most probable image of one picture.

use mlwg_formats::Image;
use mlwg_pipeline::MapResult;
use ndarray::Array2;

use crate::request::Request;
use crate::{Destination, Result, output};

/// The most probable image of each channel of a picture.
#[derive(Debug)]
pub struct MapOutcome {
    pub(crate) request: Request,
    pub(crate) channels: Vec<MapResult>,
    /// The input, for its format and metadata.
    pub(crate) template: Image,
}

impl MapOutcome {
    /// Grey, or red, green and blue.
    pub fn channels(&self) -> &[MapResult] {
        &self.channels
    }

    /// The image of each channel.
    pub fn images(&self) -> Vec<Array2<f64>> {
        self.channels.iter().map(|channel| channel.image.clone()).collect()
    }

    /// The value that a picture should show as white, if the input has a natural one.
    pub fn white(&self) -> Option<f64> {
        self.request.white
    }

    /// Whether row 0 is the bottom of the picture, as in FITS.
    pub fn is_bottom_up(&self) -> bool {
        self.template.is_bottom_up()
    }

    pub(super) fn export(&self, to: &mut dyn Destination) -> Result<()> {
        output::write_array(to, "map", &self.images(), Some(&self.template))?;
        let backgrounds = self.channels.iter().map(|channel| channel.background.clone());
        output::write_background(to, backgrounds, Some(&self.template))?;
        let findings = self.channels.iter().map(|channel| (&channel.noise_std, &channel.defects));
        output::write_findings(to, findings, Some(&self.template))
    }
}
