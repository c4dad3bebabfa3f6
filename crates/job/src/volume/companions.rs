//! What goes with a z-stack: its mask, its noise, its background, its regions and its sources.

use mlwg_formats::{Catalogue, Format, Image, Selection, StackAxis};
use mlwg_pipeline::volume::{Place, VolumeSources};
use ndarray::Array3;

use super::file::{Planes, StackFile};
use crate::error::{ensure, refuse};
use crate::load::Listed;
use crate::settings::Place as PlanePlace;
use crate::{Crop, Error, Input, Job, MaskBits, NoiseMapKind, Plane, Result, Sources};

/// Reads them, and cuts them as the input is cut.
pub(super) struct Companions<'a> {
    pub(super) job: &'a Job,
    pub(super) file: &'a StackFile<'a>,
    /// What is read of the input.
    pub(super) axes: &'a [StackAxis],
    pub(super) whole_shape: (usize, usize),
}

impl Companions<'_> {
    /// Makes the masked voxels of `data` missing.
    pub(super) fn mask(&self, data: &mut Array3<f64>) -> Result<()> {
        let settings = &self.job.settings;
        self.read("mask", settings.mask.as_ref(), &settings.mask_plane, |mask, file| {
            MaskBits::apply(settings.mask_bits, (&mask, file), data)
        })
        .map(drop)
    }

    /// The standard deviations, and what the map was taken to hold. Voxels that it leaves out become NaN in both
    /// it and `data`.
    pub(super) fn noise_map(
        &self,
        data: &mut Array3<f64>,
    ) -> Result<Option<(Array3<f64>, NoiseMapKind)>> {
        let (input, plane) =
            (self.job.settings.noise_map.as_ref(), &self.job.settings.noise_map_plane);
        self.read("noise_map", input, plane, |mut levels, file| {
            let kind = NoiseMapKind::of(self.job, file)?;
            for ((at, level), y) in levels.indexed_iter_mut().zip(data) {
                kind.apply(level, y, || self.place(at))?;
            }
            Ok((levels, kind))
        })
    }

    /// The background that the image `input` holds.
    pub(super) fn background(&self, input: &Input) -> Result<Option<Array3<f64>>> {
        self.read("background", Some(input), &self.job.settings.background_plane, |values, _| {
            Ok(values)
        })
    }

    pub(super) fn regions(&self) -> Result<Option<Array3<u32>>> {
        let settings = &self.job.settings;
        self.read("regions", settings.regions.as_ref(), &settings.regions_plane, |values, _| {
            let is_label = |value: f64| value.is_nan() || f64::from(value as u32) == value;
            if let Some((at, value)) = values.indexed_iter().find(|(_, value)| !is_label(**value)) {
                refuse!(
                    "it is {value} at {}, but a label is a whole number from 0 to {}",
                    self.place(at),
                    u32::MAX
                );
            }
            Ok(values.mapv(|value| value as u32))
        })
    }

    /// The sources in a cropped stack of this `shape`, and their names.
    pub(super) fn sources(&self, shape: [usize; 3]) -> Result<Option<(VolumeSources, Listed)>> {
        let corner = self.corner()?.map(|first| first as f64);
        let listed = |names| Listed { names, corner: [corner[2], corner[1]] };
        let input = match &self.job.settings.sources {
            None => return Ok(None),
            Some(Sources::Auto) => return Ok(Some((VolumeSources::Auto, listed(Vec::new())))),
            Some(Sources::Table(input)) => input,
        };
        let read = || {
            let (places, names) = self.table(input)?;
            let places = Vec::from_iter(
                places.iter().map(|place| [0, 1, 2].map(|axis| place[axis] - corner[axis])),
            );
            let is_outside = |place: &Place| {
                (0..3).any(|axis| place[axis] < -0.5 || place[axis] > shape[axis] as f64 - 0.5)
            };
            ensure!(
                !places.iter().all(is_outside),
                "all lie outside the stack, where x is a column, y a row and z a plane, each from 0"
            );
            Ok(Some((VolumeSources::At(places), listed(names))))
        };
        read().map_err(|error: Error| error.about(format!("cannot use the sources {input}")))
    }

    fn table(&self, input: &Input) -> Result<(Vec<Place>, Vec<String>)> {
        if input.is_array() || input.name.extension().is_some_and(|end| end == "npy") {
            let array = input.matrix(&self.job.directory, &Selection::default())?;
            ensure!(
                array.shape().1 == 3,
                "an array needs a row of x, y and z for each, but has the shape {:?}",
                array.shape()
            );
            return Ok((
                array.channels()[0]
                    .rows()
                    .into_iter()
                    .map(|row| [row[2], row[1], row[0]])
                    .collect(),
                Vec::new(),
            ));
        }
        let Catalogue { positions, planes, names, .. } =
            Catalogue::read(self.job.directory.join(&input.name))?;
        let Some(planes) = planes else {
            refuse!("a volume needs the columns x, y and z, with each source's plane from 0 in z");
        };
        Ok((positions.iter().zip(planes).map(|(&[x, y], z)| [z, y, x]).collect(), names))
    }

    /// The image of the setting `name`, after `convert`. One picture serves all planes, and one z-stack all
    /// times and channels.
    fn read<T>(
        &self,
        name: &str,
        input: Option<&Input>,
        plane: &Plane,
        convert: impl FnOnce(Array3<f64>, &Image) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(input) = input else { return Ok(None) };
        let converted =
            self.values(input, plane).and_then(|(values, file)| convert(values, &file)).map(Some);
        converted.map_err(|error| {
            let cause =
                Error::Refused(error.to_string().replace("`plane", &format!("`{name}_plane")));
            cause.about(format!("cannot use the {} {input}", name.replace('_', " ")))
        })
    }

    /// Those of `input`, and one pixel with its format and metadata.
    fn values(&self, input: &Input, plane: &Plane) -> Result<(Array3<f64>, Image)> {
        let (own, depth) =
            (StackFile::open(input, &self.job.directory, plane)?, self.file.depth()?);
        let (planes, all_planes) = (self.axes[depth].clone(), self.file.axes[depth].1);
        let sizes = |file: &StackFile| Vec::from_iter(file.axes.iter().map(|(_, size)| *size));
        let is_part = |place: &PlanePlace| matches!(place, PlanePlace::Range(start, end) if (*start, *end) != (0, None));
        ensure!(
            !plane.0.iter().any(is_part),
            "`plane` takes no range here, since the planes are those of the image"
        );
        let axes = if own.axes.is_empty() {
            Vec::new()
        } else if sizes(&own) == sizes(self.file) && own.depth()? == depth && !plane.has_index() {
            self.axes.to_vec()
        } else {
            let (mut axes, own_depth) = (own.choose(plane)?, own.depth()?);
            ensure!(
                own.axes[own_depth].1 == all_planes,
                "it has {} planes, but the image has {all_planes}: make them agree",
                own.axes[own_depth].1
            );
            axes[own_depth] = planes.clone();
            ensure!(
                axes.iter().filter(|axis| axis.indices().len() > 1).count() == 1,
                "it has several z-stacks: choose one with `plane`"
            );
            axes
        };
        ensure!(
            own.channels == 1 || own.channels == self.file.channels,
            "it has {} channels, and the image has {}",
            own.channels,
            self.file.channels
        );
        let channel = self.job.settings.channel.filter(|_| own.channels > 1).unwrap_or(0);
        let Planes { values, template, whole_shape } =
            own.read(&axes, channel, self.job.settings.crop)?;
        ensure!(
            whole_shape == self.whole_shape,
            "it has {whole_shape:?} rows and columns, but the image has {:?}: make them agree",
            self.whole_shape
        );
        ensure!(
            template.format() != Format::Jpeg,
            "JPEG smears its values: save it as PNG, TIFF, FITS or .npy"
        );
        let (_, rows, columns) = values.dim();
        let values =
            values.broadcast((planes.indices().len(), rows, columns)).expect("one plane or all");
        Ok((values.as_standard_layout().into_owned(), template))
    }

    /// The plane, row and column of the input at which the volume starts.
    pub(super) fn corner(&self) -> Result<[usize; 3]> {
        let [rows, columns] = Crop::window(self.job.settings.crop, self.whole_shape);
        Ok([self.axes[self.file.depth()?].indices().start, rows.start, columns.start])
    }

    /// Where a voxel lies in the file, in words.
    fn place(&self, (k, i, j): (usize, usize, usize)) -> String {
        let [plane, row, column] = self.corner().unwrap_or_default();
        format!("plane {}, row {}, column {}", plane + k, row + i, column + j)
    }
}
