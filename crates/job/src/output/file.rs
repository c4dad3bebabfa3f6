//! A single output file, whose ending chooses its format.

use std::path::Path;

use mlwg_formats::{
    Format, PngDepth, encode_fits, encode_jpeg, encode_npy, encode_png, encode_tiff,
    with_photo_tags,
};
use mlwg_pipeline::store;
use ndarray::Array2;

use crate::error::{ensure, refuse};
use crate::load::Data;
use crate::{Result, Warning};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FileKind {
    Npy,
    Tiff,
    Fits,
    Png,
    Jpeg,
}

impl FileKind {
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "npy" => Some(Self::Npy),
            "tif" | "tiff" => Some(Self::Tiff),
            "fits" | "fit" | "fts" => Some(Self::Fits),
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            _ => None,
        }
    }

    /// Whether it holds only whole numbers.
    pub(crate) fn rounds(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg)
    }

    /// Refuses a file that exists, or that could not hold the input's values.
    pub(crate) fn check(self, path: &Path, input: &Data) -> Result<()> {
        let name = path.display();
        check_vacant(path)?;
        ensure!(
            !self.rounds() || png_depth(input).is_some(),
            "{name} would round the values: PNG and JPEG suit only unsigned 8-bit and 16-bit images, so \
             write .npy, .tif or .fits"
        );
        Ok(())
    }

    /// What the user should know about such a file of the results of `input`, unless its reading has told that.
    pub(crate) fn warning(self, input: &Data) -> Option<Warning> {
        (self == Self::Tiff
            && input.template.format() != Format::Tiff
            && input.needs_double_precision())
        .then_some(Warning::DoublePrecisionTiff)
    }

    pub(crate) fn write(
        self,
        path: &Path,
        mut channels: Vec<Array2<f64>>,
        input: &Data,
    ) -> Result<()> {
        self.check(path, input)?;
        let bytes = match (self, png_depth(input)) {
            (Self::Png, Some((depth, gain))) => {
                channels.iter_mut().for_each(|channel| *channel *= gain);
                encode_png(&channels, depth).and_then(|png| with_photo_tags(&png, &input.template))
            }
            (Self::Jpeg, _) => {
                let gain = input.maximum.map_or(1.0, |maximum| 255.0 / maximum);
                channels.iter_mut().for_each(|channel| *channel *= gain);
                encode_jpeg(&channels, Some(&input.template))
            }
            (Self::Tiff, _) => encode_tiff(&channels, Some(&input.template)),
            (Self::Fits, _) => encode_fits(&channels, Some(&input.template)),
            _ => encode_npy(&channels),
        }?;
        path.parent().map(store::create_folder).transpose()?;
        Ok(store::write(path, &bytes)?)
    }
}

/// The input's depth, and the factor that undoes `unit_range`.
fn png_depth(input: &Data) -> Option<(PngDepth, f64)> {
    let (stored, used) = (input.template.type_maximum()?, input.maximum?);
    match stored {
        255.0 => Some((PngDepth::Eight, stored / used)),
        65_535.0 => Some((PngDepth::Sixteen, stored / used)),
        _ => None,
    }
}

/// Refuses a file that exists or cannot be made.
pub(crate) fn check_vacant(path: &Path) -> Result<()> {
    ensure!(path.symlink_metadata().is_err(), "{} exists: choose another `out`", path.display());
    check_ancestors(path)
}

pub(super) fn check_ancestors(path: &Path) -> Result<()> {
    match path.ancestors().find(|path| path.is_file()) {
        Some(file) => refuse!("{} is a file, where a folder is needed", file.display()),
        None => Ok(()),
    }
}
