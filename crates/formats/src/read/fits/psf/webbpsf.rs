//! The grids that WebbPSF and STPSF write: a cube of PSFs in any order, each with a card for its place.

use super::{Cube, positive};
use crate::psf::PsfModel;
use crate::read::fits::header::{Unit, invalid};
use crate::read::source::Source;
use crate::{Error, Format, Result};

pub(super) fn is_model(unit: &Unit) -> bool {
    ["NAXIS3", "OVERSAMP", "DET_YX0"].iter().all(|name| unit.has(name))
}

pub(super) fn decode(source: &mut dyn Source, unit: &Unit) -> Result<PsfModel> {
    let cube = Cube::new(unit)?;
    let places: Vec<_> = (0..cube.count).map(|plane| place(unit, plane)).collect::<Result<_>>()?;
    let [rows, columns] = [0, 1].map(|axis| {
        let mut nodes = Vec::from_iter(places.iter().map(|place| place[axis]));
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        nodes
    });
    if places.is_empty() || unit.has(&format!("DET_YX{}", cube.count)) {
        let reason = format!("it has more cards DET_YX than its {} PSFs", cube.count);
        return Err(Error::damaged(Format::Fits, reason));
    }
    let nodes = rows.iter().flat_map(|&row| columns.iter().map(move |&column| [row, column]));
    let planes = nodes.map(|node| places.iter().position(|&place| place == node));
    let planes = planes.collect::<Option<Vec<_>>>().filter(|planes| planes.len() == cube.count);
    let Some(planes) = planes else {
        return Err(Error::Unsupported(format!(
            "the {} PSFs do not fill a grid, for they lie in {} rows and {} columns; make one PSF \
             at each crossing",
            cube.count,
            rows.len(),
            columns.len()
        )));
    };
    let psfs = cube.psfs(source, &planes, positive(unit, "OVERSAMP")?)?;
    Ok(PsfModel::of_grid(rows, columns, psfs))
}

/// The row and the column, from 0, on a card such as `DET_YX1 = '(682.0, 0.0)'`.
fn place(unit: &Unit, plane: usize) -> Result<[f64; 2]> {
    let name = format!("DET_YX{plane}");
    let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    let place = unit.text(&name).and_then(|text| {
        let (row, column) = text.strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
        Some([number(row)?, number(column)?])
    });
    place.ok_or_else(|| invalid(&name))
}
