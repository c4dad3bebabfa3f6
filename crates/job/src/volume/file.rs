//! The axes of a file that holds z-stacks, and the planes of one of them.

use std::ops::Range;
use std::path::Path;

use mlwg_formats::{Image, Selection, StackAxis};
use mlwg_pipeline::Needs;
use ndarray::{Array3, Axis};

use crate::error::{ensure, refuse};
use crate::settings::Place;
use crate::{Crop, Input, Plane, Result};

/// An unnamed axis of at most this size may be one of channels, and is not taken for the depth of a longer one.
const MOST_UNNAMED_CHANNELS: usize = 4;
/// A stack of this many voxels takes 4 GiB as `f64`.
const MOST_VOXELS: usize = 1 << 29;

/// A file or an array, as far as its first plane shows it.
pub(crate) struct StackFile<'a> {
    input: &'a Input,
    directory: &'a Path,
    /// That of a FITS extension, if one is chosen.
    names: Vec<Place>,
    /// The name and the size of each axis of planes, slowest first. A single picture has none.
    pub(crate) axes: Vec<(String, usize)>,
    pub(crate) channels: usize,
    /// Whether the last two axes of an array are its rows and columns. They always are if it has only three.
    is_plain_array: bool,
}

/// The values of one z-stack.
pub(super) struct Planes {
    pub(super) values: Array3<f64>,
    /// One pixel with the cropped file's format and metadata.
    pub(super) template: Image,
    /// The rows and columns before the crop.
    pub(super) whole_shape: (usize, usize),
}

impl<'a> StackFile<'a> {
    /// Of `plane`, only what may choose a FITS extension is looked at.
    pub(crate) fn open(input: &'a Input, directory: &'a Path, plane: &Plane) -> Result<Self> {
        let names =
            Vec::from_iter(plane.0.iter().filter(|place| matches!(place, Place::Name(_))).cloned());
        let mut file =
            Self { input, directory, names, axes: Vec::new(), channels: 1, is_plain_array: true };
        (file.axes, file.channels) = file.probe()?;
        if file.axes.len() > 1 {
            let usual =
                Self { is_plain_array: false, names: file.names.clone(), axes: Vec::new(), ..file };
            let axes = usual.probe()?.0;
            if axes != file.axes {
                // The array's last axis is one of channels. Their values do not decide how many there are.
                let channels = file.picture(vec![0; file.axes.len()], None)?.shape().1;
                return Ok(Self { axes, channels, ..usual });
            }
        }
        if file.channels == 1 && !file.axes.is_empty() {
            // Pages in colour have no axis for it. The first may be blank, and then counts as grey.
            let middle = file.axes.iter().map(|(_, size)| size / 2).collect();
            let pictures =
                [file.picture(vec![0; file.axes.len()], None)?, file.picture(middle, None)?];
            file.channels = pictures[0].channels().len().max(pictures[1].channels().len());
        }
        Ok(file)
    }

    /// The index of the axis through the specimen: the one that is named so, or else the last.
    pub(crate) fn depth(&self) -> Result<usize> {
        if let Some(depth) = self.axes.iter().position(|(name, _)| name == "z") {
            return Ok(depth);
        }
        let Some(((_, planes), others)) = self.axes.split_last() else {
            refuse!("{} has only one plane, and a volume needs a z-stack", self.input);
        };
        ensure!(
            *planes > MOST_UNNAMED_CHANNELS || others.iter().all(|(_, size)| size <= planes),
            "{} does not name its axes, and the last before the rows has only {planes} planes, like one of channels: \
             put the depth there, and any channels last",
            self.input
        );
        Ok(others.len())
    }

    /// What `plane` chooses along each axis. It may leave out the depth, or everything, and those are then whole.
    pub(crate) fn choose(&self, plane: &Plane) -> Result<Vec<StackAxis>> {
        let (depth, all) = (self.depth()?, Place::Range(0, None));
        let mut wanted = Vec::from_iter(
            plane.0.iter().filter(|place| !matches!(place, Place::Name(_))).cloned(),
        );
        if matches!(wanted[..], [] | [Place::Range(0, None)]) {
            wanted = vec![all; self.axes.len()];
        } else if wanted.len() + 1 == self.axes.len() {
            wanted.insert(depth, all);
        }
        let axes = Plane::stack_axes(&wanted, &self.axes, self.input)?;
        ensure!(
            axes[depth].indices().len() > 1,
            "a volume needs several planes: give `plane` a range along {}, or leave it out",
            self.axes[depth].0
        );
        Ok(axes)
    }

    /// The z-stack that `axes` choose. Along all but the depth, their first index counts.
    pub(super) fn read(
        &self,
        axes: &[StackAxis],
        channel: usize,
        crop: Option<Crop>,
    ) -> Result<Planes> {
        ensure!(
            channel < self.channels,
            "{} has no channel {channel}: choose from 0 to {}",
            self.input,
            self.channels - 1
        );
        let depth = if axes.is_empty() { None } else { Some(self.depth()?) };
        let planes: Range<usize> = depth.map_or(0..1, |depth| axes[depth].indices());
        let picture = |plane: usize| {
            let index = |(axis, along): (usize, &StackAxis)| {
                if Some(axis) == depth { plane } else { along.indices().start }
            };
            self.picture(
                axes.iter().enumerate().map(index).collect(),
                (self.channels > 1).then_some(channel),
            )
        };
        let first = picture(planes.start)?;
        let (whole_shape, [rows, columns]) = (first.shape(), Crop::window(crop, first.shape()));
        let (_, template) = first.crop(rows.clone(), columns.clone())?.into_parts();
        let voxels = planes.len().saturating_mul(rows.len() * columns.len());
        ensure!(
            voxels <= MOST_VOXELS,
            "{} has {voxels} voxels, past the limit of {MOST_VOXELS}: give `crop`, or a range as `plane`",
            self.input
        );
        Needs::new(0, 8 * voxels as u64).check_memory()?;
        let mut values = Array3::zeros((planes.len(), rows.len(), columns.len()));
        for (plane, mut to) in planes.zip(values.axis_iter_mut(Axis(0))) {
            let picture = picture(plane)?;
            ensure!(
                picture.shape() == whole_shape && picture.channels().len() == 1,
                "plane {plane} of {} differs in shape from the first",
                self.input
            );
            to.assign(&picture.channels()[0].slice(ndarray::s![rows.clone(), columns.clone()]));
        }
        Ok(Planes { values, template, whole_shape })
    }

    /// The axes of planes, and the number of channels that the reader tells of.
    fn probe(&self) -> Result<(Vec<(String, usize)>, usize)> {
        match self.input.image(self.directory, &self.selection(Vec::new(), None)?) {
            Err(mlwg_formats::Error::Stack { planes, channels, .. }) => Ok((planes, channels)),
            Err(cause) => Err(self.input.unreadable(cause)),
            Ok(only) => Ok((Vec::new(), only.channels().len())),
        }
    }

    fn picture(&self, indices: Vec<usize>, channel: Option<usize>) -> Result<Image> {
        self.input
            .image(self.directory, &self.selection(indices, channel)?)
            .map_err(|cause| self.input.unreadable(cause))
    }

    fn selection(&self, indices: Vec<usize>, channel: Option<usize>) -> Result<Selection> {
        let selection = Plane(self.names.clone()).selection(channel)?.with_plane(indices);
        Ok(if self.is_plain_array { selection.without_colour_axis() } else { selection })
    }
}
