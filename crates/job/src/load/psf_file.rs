//! A PSF from a file or an array: one image, a stack of them for a grid, or a model.

use std::mem::discriminant;

use mlwg_formats::{Image, PsfFile, PsfModel};
use mlwg_pipeline::{Origin, Psf, PsfWarning};
use ndarray::ArrayView2;

use super::Data;
use crate::error::{ensure, refusal};
use crate::{Crop, Error, Job, PsfGrid, PsfOrigin, Result, Warning};

/// An image that spans less than this share of what a model covers may be a cutout. A whole detector
/// spans half of what a grid of its four corners covers.
const LEAST_SPANNED_SHARE: f64 = 0.4;

/// The PSF for the whole input. Unless it is a model's, which has the input's pixels already, it
/// comes with its first image, which may state a pixel size.
pub(super) fn read(job: &Job, data: &mut Data) -> Result<(Psf, Option<Image>)> {
    let (Job { psf: input, directory, settings, .. }, warnings) = (job, &mut data.warnings);
    let selection =
        settings.psf_plane.following(&settings.plane).selection(settings.psf_channel)?;
    let origin = match settings.psf_origin {
        PsfOrigin::Centre => Origin::Centre,
        PsfOrigin::Corner => Origin::Corner,
    };
    if let Some(PsfGrid(grid)) = settings.psf_grid {
        let stack = input.psf_stack(directory, &selection, grid).map_err(about_psf)?;
        let (rows, columns) = data.whole_shape;
        ensure!(
            grid[0] <= rows && grid[1] <= columns,
            "a grid of {}×{} has more cells than the image's {rows}×{columns} pixels",
            grid[0],
            grid[1]
        );
        let nodes = [cell_centres(grid[0], rows), cell_centres(grid[1], columns)];
        let planes = stack.iter().map(|image| image.channels()[0].view());
        let psf = of_nodes(&nodes[0], &nodes[1], planes, origin, warnings)?;
        return Ok((psf, stack.into_iter().next()));
    }
    let file = input.psf(directory, &selection).map_err(|error| match &error {
        // The planes of a PSFEx file are CCDs, and no grid.
        mlwg_formats::Error::Stack { planes, .. } if planes.iter().any(|axis| axis.0 != "CCD") => {
            refusal(format!("{}, or give `psf_grid` if they are of a grid", about_psf(error)))
        }
        _ => about_psf(error),
    });
    let image = match file? {
        PsfFile::Image(image) => *image,
        PsfFile::PlaneOfModel(image) => {
            warnings.extend(settings.psf_oversampling.is_none().then_some(Warning::PlaneOfModel));
            *image
        }
        // With its sampling given, a model of one PSF is the image that it holds.
        PsfFile::Model(model) if model.psfs.len() == 1 && settings.psf_oversampling.is_some() => {
            input.matrix(directory, &selection).map_err(|_| states_its_sampling())?
        }
        PsfFile::Model(model) => return Ok((of_model(job, &model, data)?, None)),
    };
    let psf = of_nodes(&[0.0], &[0.0], [image.channels()[0].view()], origin, warnings)?;
    Ok((psf, Some(image)))
}

/// The reader's error, with the settings of the PSF in place of the image's.
fn about_psf(error: mlwg_formats::Error) -> Error {
    let cause = error.to_string();
    Error::Refused(cause.replace("`plane", "`psf_plane").replace("`channel", "`psf_channel"))
}

fn states_its_sampling() -> Error {
    refusal(
        "the model states its own sampling and origin: leave out `psf_oversampling` and `psf_origin`",
    )
}

/// The centres of so many equal cells of `pixels`.
fn cell_centres(cells: usize, pixels: usize) -> Vec<f64> {
    (0..cells).map(|cell| (cell as f64 + 0.5) * pixels as f64 / cells as f64 - 0.5).collect()
}

fn of_model(job: &Job, model: &PsfModel, data: &mut Data) -> Result<Psf> {
    let settings = &job.settings;
    if settings.psf_oversampling.is_some() || matches!(settings.psf_origin, PsfOrigin::Corner) {
        return Err(states_its_sampling());
    }
    let (window, mut is_small) = (Crop::window(settings.crop, data.whole_shape), false);
    let whole = [data.whole_shape.0, data.whole_shape.1];
    for (axis, name) in ["rows", "columns"].into_iter().enumerate() {
        let (first, last) = model.covers[axis].clone().into_inner();
        let (start, end) = (window[axis].start, window[axis].end - 1);
        ensure!(
            first <= start as f64 && end as f64 <= last,
            "the model covers only the {name} {} to {}, but the image has {start} to {end}: use \
             the model of this detector, or `crop` the image",
            first.ceil().max(0.0),
            last.floor()
        );
        is_small |= last.is_finite() && (whole[axis] as f64) < LEAST_SPANNED_SHARE * (last - first);
    }
    data.warnings.extend(is_small.then_some(Warning::MayBeCutout));
    let planes = model.psfs.iter().map(|psf| psf.view());
    of_nodes(&model.rows, &model.columns, planes, Origin::Centre, &mut data.warnings)
}

/// The PSF with these `planes` at its nodes. Each kind of doubt is told for the first that has it.
fn of_nodes<'a>(
    rows: &[f64],
    columns: &[f64],
    planes: impl IntoIterator<Item = ArrayView2<'a, f64>>,
    origin: Origin,
    warnings: &mut Vec<Warning>,
) -> Result<Psf> {
    let (mut psfs, mut doubts) = (Vec::new(), Vec::<PsfWarning>::new());
    for (node, values) in planes.into_iter().enumerate() {
        let (row, column) = (node / columns.len(), node % columns.len());
        let (psf, own) = Psf::from_measured(values, origin).map_err(|cause| {
            match rows.len() * columns.len() {
                1 => refusal(cause),
                _ => refusal(cause).about(format!("in row {row}, column {column} of its grid")),
            }
        })?;
        for doubt in own {
            if !doubts.iter().any(|told| discriminant(told) == discriminant(&doubt)) {
                doubts.push(doubt);
            }
        }
        psfs.push(psf);
    }
    warnings.extend(doubts.into_iter().map(Warning::Psf));
    Psf::varying(rows, columns, psfs).map_err(refusal)
}
