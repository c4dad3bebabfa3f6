//! Reading a PSF that may vary: from a model's file, or from a stack.

use std::path::Path;

use super::source::Source;
use super::{Array, Content, FITS_SIGNATURE, fits, from_plain, guarded, matrix_from_array, opened};
use crate::psf::{PsfFile, PsfModel};
use crate::{Error, Format, Image, Result, Selection};

/// Reads a PSFEx model, a gridded model of STDPSF or WebbPSF, or else what
/// [`read_matrix`](crate::read_matrix) does.
///
/// The selection's plane chooses the CCD of a PSFEx file, and its extension the chip of an STDPSF
/// file. A plane of a gridded model is read as an image.
pub fn read_psf(path: impl AsRef<Path>, selection: &Selection) -> Result<PsfFile> {
    let selection = &selection.in_file(path.as_ref());
    opened(path.as_ref(), |source| match model(source, selection)? {
        Some(model) => Ok(PsfFile::Model(model)),
        None => {
            let image = Box::new(from_plain(source, selection, Content::Matrix)?);
            Ok(if is_gridded(source)? {
                PsfFile::PlaneOfModel(image)
            } else {
                PsfFile::Image(image)
            })
        }
    })
}

fn is_gridded(source: &mut dyn Source) -> Result<bool> {
    Ok(source.head()?.starts_with(FITS_SIGNATURE)
        && guarded(Format::Fits, || fits::psf::is_gridded(source))?)
}

/// Reads the PSFs of a `grid` of so many rows and columns, row by row. The stack has one axis for
/// all of them, or one for the rows and one for the columns. The selection chooses along any axes
/// before those.
pub fn read_psf_stack(
    path: impl AsRef<Path>,
    selection: &Selection,
    grid: [usize; 2],
) -> Result<Vec<Image>> {
    opened(path.as_ref(), |source| {
        if model(source, selection)?.is_some() {
            return Err(Error::Selection(
                "the file states where its PSFs lie; leave out `psf_grid`".into(),
            ));
        }
        planes(selection, grid, |plane| from_plain(source, plane, Content::Matrix))
    })
}

/// As [`read_psf_stack`], for an array. Its last two axes are always those of each PSF.
pub fn psf_stack_from_array(
    array: &dyn Array,
    selection: &Selection,
    grid: [usize; 2],
) -> Result<Vec<Image>> {
    planes(selection, grid, |plane| matrix_from_array(array, plane))
}

fn model(source: &mut dyn Source, selection: &Selection) -> Result<Option<PsfModel>> {
    if !source.head()?.starts_with(FITS_SIGNATURE) {
        return Ok(None);
    }
    guarded(Format::Fits, || fits::psf::decode(source, selection))
}

fn planes(
    selection: &Selection,
    [rows, columns]: [usize; 2],
    mut read: impl FnMut(&Selection) -> Result<Image>,
) -> Result<Vec<Image>> {
    let selection = selection.clone().without_colour_axis();
    let sizes = match read(&selection) {
        Ok(only) if [rows, columns] == [1, 1] => return Ok(vec![only]),
        Ok(_) => Vec::new(),
        Err(Error::Stack { planes, .. }) if planes.len() > selection.plane.len() => {
            planes[selection.plane.len()..].iter().map(|&(_, size)| size).collect()
        }
        Err(Error::Stack { axes, planes, .. }) if planes.len() == selection.plane.len() => {
            return Err(Error::Selection(format!(
                "the file holds channels ({axes}), but the PSFs of a grid must be planes; save them \
                 as .npy, or as a TIFF of grey pages"
            )));
        }
        Err(error) => return Err(error),
    };
    let count = rows.saturating_mul(columns);
    if sizes != [count] && sizes != [rows, columns] {
        let found = match Vec::from_iter(sizes.iter().map(usize::to_string)).join("×") {
            _ if sizes.is_empty() => "there is only one".to_owned(),
            sizes => format!("the stack has {sizes}"),
        };
        return Err(Error::Selection(format!(
            "a grid of {rows}×{columns} needs {count} PSFs, but {found}"
        )));
    }
    let plane = |node: usize| {
        let own = if sizes.len() == 1 { vec![node] } else { vec![node / columns, node % columns] };
        read(&selection.clone().with_plane([&selection.plane[..], &own].concat()))
    };
    (0..count).map(plane).collect()
}
