//! The FITS files that hold a PSF as a function of the position.

mod psfex;
mod stdpsf;
mod webbpsf;

use ndarray::Array2;

use super::header::{Unit, invalid};
use super::scaling::Scaling;
use crate::limits::checked_shape;
use crate::psf::{PsfModel, Sampling};
use crate::read::source::Source;
use crate::{Result, Selection};

/// The file's model, if it has one. An index still chooses one plane of a gridded model's cube, which
/// is then an ordinary image.
pub(in crate::read) fn decode(
    source: &mut dyn Source,
    selection: &Selection,
) -> Result<Option<PsfModel>> {
    let units = Unit::read_all(source)?;
    if units.iter().any(psfex::is_model) {
        return psfex::decode(source, &units, selection).map(Some);
    }
    match &units[0] {
        _ if !selection.plane.is_empty() || selection.channel.is_some() => Ok(None),
        unit if stdpsf::is_model(unit) => stdpsf::decode(source, unit, selection).map(Some),
        unit if webbpsf::is_model(unit) && selection.extension.is_none() => {
            webbpsf::decode(source, unit).map(Some)
        }
        _ => Ok(None),
    }
}

/// Whether the file holds a gridded model.
pub(in crate::read) fn is_gridded(source: &mut dyn Source) -> Result<bool> {
    let units = Unit::read_all(source)?;
    Ok(stdpsf::is_model(&units[0]) || webbpsf::is_model(&units[0]))
}

/// The planes of a gridded model, whose origin is the middle of each.
struct Cube<'a> {
    unit: &'a Unit,
    shape: (usize, usize),
    count: usize,
}

impl<'a> Cube<'a> {
    fn new(unit: &'a Unit) -> Result<Self> {
        let [columns, rows, count] = unit.sizes("NAXIS")?[..] else { return Err(invalid("NAXIS")) };
        Ok(Self { unit, shape: checked_shape(rows, columns)?, count: count as usize })
    }

    /// These planes on the image's pixels, of which each has `oversampling` samples along an axis.
    fn psfs(
        &self,
        source: &mut dyn Source,
        planes: &[usize],
        oversampling: f64,
    ) -> Result<Vec<Array2<f64>>> {
        let (scaling, (rows, columns)) = (Scaling::new(self.unit, false)?, self.shape);
        let middle = |len| (len as f64 - 1.0) / 2.0;
        let sampling = Sampling::new(self.shape, oversampling.recip(), middle)?;
        sampling.check_count(planes.len())?;
        let length = (rows * columns * scaling.sample_type.bits / 8) as u64;
        let psf = |&plane: &usize| {
            let bytes = source.bytes_at(self.unit.data_start + plane as u64 * length, length)?;
            let value = |(row, column)| scaling.value(&bytes, row * columns + column);
            Ok(sampling.on_pixels(Array2::from_shape_fn(self.shape, value).view()))
        };
        planes.iter().map(psf).collect()
    }
}

fn finite(unit: &Unit, name: &str) -> Result<f64> {
    unit.number(name).filter(|value| value.is_finite()).ok_or_else(|| invalid(name))
}

fn positive(unit: &Unit, name: &str) -> Result<f64> {
    finite(unit, name)
        .ok()
        .filter(|value| value.is_normal() && *value > 0.0)
        .ok_or_else(|| invalid(name))
}
