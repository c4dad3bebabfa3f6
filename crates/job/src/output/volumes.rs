//! Volumes as files, with their axes and the size of their voxels.

use std::io::{self, Cursor};
use std::path::Path;

use mlwg_formats::{Format, Image, Selection, Stack, StackAxis};
use mlwg_pipeline::store;
use ndarray::{Array2, Array3, ArrayView3, Axis};
use ndarray_npy::WriteNpyExt;

use super::{Destination, FileKind, check_vacant, has_unit, native_ending};
use crate::Result;
use crate::error::ensure;

/// What the files of a volume's results take from its input.
#[derive(Clone, Debug)]
pub(crate) struct VolumeLike {
    /// One pixel with the input's format and metadata, and the voxel.
    pub(crate) template: Image,
    /// In µm.
    pub(crate) voxel: Option<[f64; 3]>,
    /// What was read along each axis of the input's planes.
    axes: Vec<StackAxis>,
    /// The index of the depth among those.
    depth: usize,
}

impl VolumeLike {
    pub(crate) fn new(
        template: Image,
        voxel: Option<[f64; 3]>,
        axes: Vec<StackAxis>,
        depth: usize,
    ) -> Self {
        Self { template: voxel.into_iter().fold(template, Image::with_voxel), voxel, axes, depth }
    }

    /// That of a PSF with so many planes.
    pub(crate) fn of_psf(planes: usize, voxel: Option<[f64; 3]>) -> Result<Self> {
        let template =
            mlwg_formats::from_array(&Array2::<f64>::zeros((1, 1)), &Selection::default())?;
        Ok(Self::new(template, voxel, vec![StackAxis::range("z", 0..planes)], 0))
    }

    /// The input's planes that the volume has.
    pub(crate) fn depth(&self) -> &StackAxis {
        &self.axes[self.depth]
    }

    /// The same as a file in this `format` names it. Only FITS has names of its own.
    pub(crate) fn depth_in(&self, format: Format) -> StackAxis {
        if format == Format::Fits {
            self.depth().clone()
        } else {
            StackAxis::range("z", self.depth().indices())
        }
    }

    /// Writes an array, and the same as TIFF or FITS if the input is one.
    pub(crate) fn write_array(
        &self,
        to: &mut dyn Destination,
        name: &str,
        values: &Array3<f64>,
    ) -> Result<()> {
        write_volume_npy(to, name, values)?;
        let Some(ending) = native_ending(&self.template) else { return Ok(()) };
        let template = if has_unit(name) {
            self.template.clone()
        } else {
            self.template.clone().without_unit()
        };
        to.bytes(
            &format!("{name}.{ending}"),
            &Self { template, ..self.clone() }.encode_as(values.view(), self.template.format())?,
        )
    }

    /// Refuses a file that exists, or that cannot hold a volume.
    pub(crate) fn check_file(kind: FileKind, path: &Path) -> Result<()> {
        ensure!(
            !kind.rounds(),
            "{} cannot hold a volume: write .tif, .fits or .npy",
            path.display()
        );
        check_vacant(path)
    }

    pub(crate) fn write_file(
        &self,
        values: ArrayView3<f64>,
        kind: FileKind,
        path: &Path,
    ) -> Result<()> {
        Self::check_file(kind, path)?;
        path.parent().map(store::create_folder).transpose()?;
        Ok(store::write(path, &self.encode(values, kind)?)?)
    }

    pub(crate) fn encode(&self, values: ArrayView3<f64>, kind: FileKind) -> Result<Vec<u8>> {
        match kind {
            FileKind::Tiff => self.encode_as(values, Format::Tiff),
            FileKind::Fits => self.encode_as(values, Format::Fits),
            _ => self.encode_as(values, Format::Npy),
        }
    }

    fn encode_as(&self, values: ArrayView3<f64>, format: Format) -> Result<Vec<u8>> {
        let (mut axes, mut file) = (self.axes.clone(), Cursor::new(Vec::new()));
        axes[self.depth] = self.depth_in(format);
        let plane = |index| Ok(vec![values.index_axis(Axis(0), index).to_owned()]);
        Stack::new(&axes, Some(&self.template)).write(format, &mut file, plane)?;
        Ok(file.into_inner())
    }
}

/// Writes the file `name.npy`.
pub(crate) fn write_volume_npy(
    to: &mut dyn Destination,
    name: &str,
    values: &Array3<f64>,
) -> Result<()> {
    to.file(&format!("{name}.npy"), &mut |file| {
        values.write_npy(file).map_err(|error| match error {
            ndarray_npy::WriteNpyError::Io(cause) => cause,
            other => io::Error::other(other),
        })
    })
}
