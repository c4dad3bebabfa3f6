//! The frames' arrays, joined into stacks like the input.

use std::io;
use std::ops::Range;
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
    let like = Templates::new(axes, frames, finished, template)?;
    let path = |frame: &Frame, name| out.join(&frame.folder).join(format!("{name}.npy"));
    let (mut shape, mut colours) = (None, 1);
    for frame in good() {
        let channels = read(&path(frame, "map")).map_err(|cause| {
            refusal(cause).about(format!("cannot read the results of frame {}", frame.name))
        })?;
        if shape.replace(channels[0].dim()).is_some_and(|shape| shape != channels[0].dim()) {
            return Ok(Some(Warning::NoStacks));
        }
        colours = colours.max(channels.len());
    }
    let blank = || vec![Array2::from_elem(shape.unwrap_or_default(), f64::NAN)];

    let names = ARRAYS.into_iter().chain(FINDINGS).chain([BACKGROUND]);
    for name in names.filter(|name| path(first, name).exists()) {
        let plane = |index: usize| {
            let channels =
                if finished[index] { read(&path(&frames[index], name))? } else { blank() };
            // A frame whose colours are equal has grey results.
            Ok(channels.into_iter().cycle().take(colours).collect())
        };
        write_in_each_format(out, name, (&|_| axes.to_vec(), &like), plane)?;
    }
    Ok(None)
}

/// The pictures whose metadata a stack gets.
pub(super) struct Templates {
    first: Image,
    /// One for each FITS extension, if the first axis runs through those. A failed one has none.
    extensions: Vec<Option<Image>>,
}

impl Templates {
    /// `template` reads the input of one of the `frames`, of which at least one is `finished`.
    pub(super) fn new(
        axes: &[StackAxis],
        frames: &[Frame],
        finished: &[bool],
        template: impl Fn(&Frame) -> Result<Image>,
    ) -> Result<Self> {
        let first_of = |mut numbers: Range<usize>| {
            numbers
                .find(|&number| finished[number])
                .map(|number| template(&frames[number]))
                .transpose()
        };
        let first = first_of(0..frames.len())?.expect("a frame is finished");
        let along =
            axes.first().filter(|axis| axis.is_of_images() && first.format() == Format::Fits);
        let count = along.map_or(0, |axis| axis.indices().len());
        let of_extension = |index: usize| {
            first_of(index * frames.len() / count..(index + 1) * frames.len() / count)
        };
        Ok(Self { first, extensions: (0..count).map(of_extension).collect::<Result<_>>()? })
    }

    fn for_array(&self, name: &str) -> Self {
        let like =
            |like: &Image| if has_unit(name) { like.clone() } else { like.clone().without_unit() };
        Self {
            first: like(&self.first),
            extensions: self.extensions.iter().map(|own| own.as_ref().map(like)).collect(),
        }
    }
}

/// Writes the stack `name` as `.npy`, and as TIFF or FITS if the input is one. `axes` gives those of a format.
pub(super) fn write_in_each_format(
    out: &Path,
    name: &str,
    (axes, templates): (&dyn Fn(Format) -> Vec<StackAxis>, &Templates),
    mut plane: impl FnMut(usize) -> mlwg_formats::Result<Vec<Array2<f64>>>,
) -> Result<()> {
    let Templates { first: like, extensions } = templates.for_array(name);
    for (ending, format) in [("npy", Format::Npy)]
        .into_iter()
        .chain(native_ending(&like).map(|ending| (ending, like.format())))
    {
        store::write_atomically(&out.join(format!("{name}.{ending}")), |file| {
            Stack::new(&axes(format), Some(&like))
                .with_extensions(&extensions)
                .write(format, file, &mut plane)
                .map_err(|error| match error {
                    mlwg_formats::Error::Io(cause) => cause,
                    other => io::Error::other(other),
                })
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
