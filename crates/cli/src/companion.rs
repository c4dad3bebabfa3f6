//! Images that go with the input, pixel by pixel: its mask, its noise, its background and its regions.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use mlwg_formats::{Error, Format, Image};
use ndarray::{Array2, s};

use crate::files::Files;
use crate::plane::{Place, following, selection};

/// Reads them, and cuts them as the input is cut.
pub(crate) struct Companions<'a> {
    pub(crate) files: &'a Files,
    /// The input before it is cropped.
    pub(crate) whole: &'a Image,
    pub(crate) plane: &'a [Place],
    /// The channel that was chosen of the input.
    pub(crate) channel: Option<usize>,
    pub(crate) window: [Range<usize>; 2],
    pub(crate) warnings: Vec<String>,
}

/// A file that the option `--NAME` names, with the value of `--NAME-plane`.
pub(crate) struct Companion<'a> {
    pub(crate) name: &'static str,
    pub(crate) path: &'a Path,
    pub(crate) plane: &'a [Place],
}

impl Companion<'_> {
    pub(crate) fn context(&self) -> String {
        format!("cannot use the {} {}", self.name.replace('-', " "), self.path.display())
    }
}

impl Companions<'_> {
    /// Its one channel, or its red, green and blue.
    pub(crate) fn read(&mut self, companion: &Companion) -> Result<Vec<Array2<f64>>> {
        self.read_channel(companion, None).with_context(|| companion.context())
    }

    /// An image for each channel of the input. A grey one serves for all.
    pub(crate) fn read_for_each_channel(
        &mut self,
        companion: &Companion,
    ) -> Result<Vec<Array2<f64>>> {
        let count = self.whole.channels().len();
        let mut read = || match (self.read_channel(companion, None), self.channel) {
            (Ok(images), _) if images.len() == count => Ok(images),
            (Ok(images), _) if images.len() == 1 => Ok(vec![images[0].clone(); count]),
            (Ok(_), None) => Err(anyhow!("it has several channels, and the image has one")),
            (Err(error), None) => Err(error),
            (_, channel) => self.read_channel(companion, channel),
        };
        read().with_context(|| companion.context())
    }

    fn read_channel(
        &mut self,
        companion: &Companion,
        channel: Option<usize>,
    ) -> Result<Vec<Array2<f64>>> {
        let Companion { name, path, plane } = *companion;
        let selection = selection(&following(plane, self.plane), channel)?;
        let file = match self.files.matrix(path, &selection) {
            Err(Error::Stack { .. }) => self.files.image(path, &selection),
            outcome => outcome,
        };
        let file = file.map_err(|error| {
            anyhow!(error.to_string().replace("--plane", &format!("--{name}-plane")))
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
            self.warnings.push(format!(
                "the top row of {} goes with the image's first row, which FITS viewers show at the \
                 bottom: flip it if it was drawn on an upright picture",
                path.display()
            ));
        }
        let [rows, columns] = self.window.clone();
        Ok(file
            .channels()
            .iter()
            .map(|channel| channel.slice(s![rows.clone(), columns.clone()]).to_owned())
            .collect())
    }

    /// Where a pixel of the crop lies in the file, in words.
    pub(crate) fn place(&self, (i, j): (usize, usize)) -> String {
        format!("row {}, column {}", self.window[0].start + i, self.window[1].start + j)
    }
}
