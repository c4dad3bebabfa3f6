//! A single output file, whose ending chooses its format.

use std::path::Path;

use mlwg_formats::{PngDepth, encode_fits, encode_npy, encode_png, encode_tiff};
use mlwg_pipeline::store;
use ndarray::Array2;

use crate::Result;
use crate::error::{ensure, refuse};
use crate::load::Data;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FileKind {
    Npy,
    Tiff,
    Fits,
    Png,
}

impl FileKind {
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "npy" => Some(Self::Npy),
            "tif" | "tiff" => Some(Self::Tiff),
            "fits" | "fit" | "fts" => Some(Self::Fits),
            "png" => Some(Self::Png),
            _ => None,
        }
    }

    /// Refuses a file that exists, or that could not hold the input's values.
    pub(crate) fn check(self, path: &Path, input: &Data) -> Result<()> {
        let name = path.display();
        ensure!(path.symlink_metadata().is_err(), "{name} exists: choose another `out`");
        check_ancestors(path)?;
        ensure!(
            self != Self::Png || png_depth(input).is_some(),
            "{name} would round the values: PNG suits only unsigned 8-bit and 16-bit images, so \
             write .npy, .tif or .fits"
        );
        Ok(())
    }

    pub(crate) fn write(self, path: &Path, channels: &[Array2<f64>], input: &Data) -> Result<()> {
        self.check(path, input)?;
        let bytes = match (self, png_depth(input)) {
            (Self::Png, Some((depth, gain))) => {
                encode_png(&Vec::from_iter(channels.iter().map(|channel| channel * gain)), depth)
            }
            (Self::Tiff, _) => encode_tiff(channels, Some(&input.file)),
            (Self::Fits, _) => encode_fits(channels, Some(&input.file)),
            _ => encode_npy(channels),
        }?;
        path.parent().map(store::create_folder).transpose()?;
        Ok(store::write(path, &bytes)?)
    }
}

/// The input's depth, and the factor that undoes `unit_range`.
fn png_depth(input: &Data) -> Option<(PngDepth, f64)> {
    let (stored, used) = (input.file.type_maximum()?, input.maximum?);
    match stored {
        255.0 => Some((PngDepth::Eight, stored / used)),
        65_535.0 => Some((PngDepth::Sixteen, stored / used)),
        _ => None,
    }
}

pub(super) fn check_ancestors(path: &Path) -> Result<()> {
    match path.ancestors().find(|path| path.is_file()) {
        Some(file) => refuse!("{} is a file, where a folder is needed", file.display()),
        None => Ok(()),
    }
}
