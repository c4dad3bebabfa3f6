//! Images that go with the input, pixel by pixel: its mask, its noise, its background and its regions.

use std::ops::Range;

use mlwg_formats::{Format, Image};
use ndarray::{Array2, s};

use crate::error::{ensure, refuse};
use crate::{Error, Input, Job, Plane, Result, Warning};

/// Reads them, and cuts them as the input is cut.
pub(super) struct Companions<'a> {
    pub(super) job: &'a Job,
    /// The input before it is cropped.
    pub(super) whole: &'a Image,
    pub(super) window: [Range<usize>; 2],
    pub(super) warnings: Vec<Warning>,
}

/// The image of the setting `NAME`, with the value of `NAME_plane`.
pub(super) struct Companion<'a> {
    name: &'static str,
    input: &'a Input,
    plane: &'a Plane,
}

/// What has been read of one.
pub(super) struct Cropped {
    pub(super) channels: Vec<Array2<f64>>,
    /// One pixel with its file's format and metadata.
    pub(super) file: Image,
}

impl<'a> Companion<'a> {
    pub(super) fn new(name: &'static str, input: &'a Input, plane: &'a Plane) -> Self {
        Self { name, input, plane }
    }

    /// Says which image `error` is about.
    pub(super) fn refused(&self, error: Error) -> Error {
        error.about(format!("cannot use the {} {}", self.name.replace('_', " "), self.input))
    }
}

impl Companions<'_> {
    /// Its one channel, or its red, green and blue.
    pub(super) fn read(&mut self, companion: &Companion) -> Result<Vec<Array2<f64>>> {
        Ok(self.read_channel(companion, None).map_err(|error| companion.refused(error))?.channels)
    }

    /// An image for each channel of the input. A grey one serves for all.
    pub(super) fn read_for_each_channel(&mut self, companion: &Companion) -> Result<Cropped> {
        let count = self.whole.channels().len();
        let mut read = || match (self.read_channel(companion, None), self.job.settings.channel) {
            (Ok(found), _) if found.channels.len() == count => Ok(found),
            (Ok(Cropped { channels, file }), _) if channels.len() == 1 => {
                Ok(Cropped { channels: vec![channels[0].clone(); count], file })
            }
            (Ok(_), None) => refuse!("it has several channels, and the image has one"),
            (Err(error), None) => Err(error),
            (_, channel) => self.read_channel(companion, channel),
        };
        read().map_err(|error| companion.refused(error))
    }

    fn read_channel(
        &mut self,
        &Companion { name, input, plane }: &Companion,
        channel: Option<usize>,
    ) -> Result<Cropped> {
        let Job { directory, settings, .. } = self.job;
        let selection = plane.following(&settings.plane).selection(channel)?;
        let file = match input.matrix(directory, &selection) {
            Err(mlwg_formats::Error::Stack { .. }) => input.image(directory, &selection),
            outcome => outcome,
        };
        let file = file.map_err(|error| {
            Error::Refused(error.to_string().replace("`plane", &format!("`{name}_plane")))
        })?;
        ensure!(
            file.shape() == self.whole.shape(),
            "it has {:?} rows and columns, but the image has {:?}: make them agree",
            file.shape(),
            self.whole.shape()
        );
        ensure!(
            file.format() != Format::Jpeg,
            "JPEG smears its values: save it as PNG, TIFF, FITS or .npy"
        );
        if self.whole.is_bottom_up() && file.format() == Format::Png {
            self.warnings.push(Warning::MayBeFlipped(input.to_string()));
        }
        let of_plane = plane.warning_about(&file).map(|warning| warning.to_string());
        self.warnings.extend(
            of_plane.map(|text| Warning::Text(text.replace("`plane", &format!("`{name}_plane")))),
        );
        let window = s![self.window[0].clone(), self.window[1].clone()];
        let (whole, file) = file.into_parts();
        Ok(Cropped {
            channels: whole.iter().map(|channel| channel.slice(window).to_owned()).collect(),
            file,
        })
    }

    /// Where a pixel of the crop lies in the file, in words.
    pub(super) fn place(&self, (i, j): (usize, usize)) -> String {
        format!("row {}, column {}", self.window[0].start + i, self.window[1].start + j)
    }
}
