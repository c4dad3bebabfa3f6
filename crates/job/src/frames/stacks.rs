//! The frames' arrays, joined into stacks like the input.

use std::io;
use std::path::Path;

use mlwg_formats::{Format, Image, Stack, StackAxis};
use mlwg_pipeline::store;
use ndarray::{Array2, ArrayD, Axis, Ix2};

use super::list::Frame;
use crate::error::refusal;
use crate::output::{ARRAYS, BACKGROUND, FINDINGS, has_unit, native_ending};
use crate::{Result, Warning};

/// A frame that is not `finished` becomes NaN. `template` reads a frame's input. Gives a warning if the
/// frames make no stack.
pub(super) fn write(
    out: &Path,
    axes: &[StackAxis],
    frames: &[Frame],
    finished: &[bool],
    template: impl Fn(&Frame) -> Result<Image>,
) -> Result<Option<Warning>> {
    let good = || {
        frames.iter().zip(finished).filter(|(_, is_finished)| **is_finished).map(|(frame, _)| frame)
    };
    let Some(first) = good().next() else { return Ok(None) };
    let (like, path) = (template(first)?, |frame: &Frame, name| {
        out.join(&frame.folder).join(format!("{name}.npy"))
    });
    let mut blank = Vec::new();
    for frame in good() {
        let channels = read(&path(frame, "map")).map_err(|cause| {
            refusal(cause).about(format!("cannot read the results of frame {}", frame.name))
        })?;
        if blank.is_empty() {
            blank = vec![Array2::from_elem(channels[0].dim(), f64::NAN); channels.len()];
        }
        if (channels.len(), channels[0].dim()) != (blank.len(), blank[0].dim()) {
            return Ok(Some(Warning::NoStacks));
        }
    }

    let names = ARRAYS.into_iter().chain(FINDINGS).chain([BACKGROUND]);
    for name in names.filter(|name| path(first, name).exists()) {
        let plane = |index: usize| {
            Ok(if finished[index] { read(&path(&frames[index], name))? } else { blank.clone() })
        };
        write_in_each_format(out, name, (&|_| axes.to_vec(), &like), plane)?;
    }
    Ok(None)
}

/// Writes the stack `name` as `.npy`, and as TIFF or FITS if `like` is one. `axes` gives those of a format.
pub(super) fn write_in_each_format(
    out: &Path,
    name: &str,
    (axes, like): (&dyn Fn(Format) -> Vec<StackAxis>, &Image),
    mut plane: impl FnMut(usize) -> mlwg_formats::Result<Vec<Array2<f64>>>,
) -> Result<()> {
    let like = if has_unit(name) { like.clone() } else { like.clone().without_unit() };
    for (ending, format) in [("npy", Format::Npy)]
        .into_iter()
        .chain(native_ending(&like).map(|ending| (ending, like.format())))
    {
        store::write_atomically(&out.join(format!("{name}.{ending}")), |file| {
            Stack::new(&axes(format), Some(&like)).write(format, file, &mut plane).map_err(
                |error| match error {
                    mlwg_formats::Error::Io(cause) => cause,
                    other => io::Error::other(other),
                },
            )
        })?;
    }
    Ok(())
}

/// The channels of an array that a frame has written.
fn read(path: &Path) -> io::Result<Vec<Array2<f64>>> {
    let array: ArrayD<f64> = ndarray_npy::read_npy(path).map_err(io::Error::other)?;
    let array = if array.ndim() == 2 { array.insert_axis(Axis(2)) } else { array };
    let last = Axis(array.ndim().saturating_sub(1));
    let channel =
        |channel: ndarray::ArrayViewD<f64>| channel.to_owned().into_dimensionality::<Ix2>();
    array
        .axis_iter(last)
        .map(channel)
        .collect::<std::result::Result<_, _>>()
        .map_err(io::Error::other)
}
