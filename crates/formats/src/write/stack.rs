//! Stacks, written one plane at a time.

use std::io::{Seek, Write};

use ndarray::Array2;

use super::axes::StackAxis;
use super::layout::Layout;
use super::{common_shape, fits, needs_double_precision, npy, tiff};
use crate::{Error, Format, Image, Result};

/// Pictures of one shape along one or more axes.
#[derive(Clone, Copy, Debug)]
pub struct Stack<'a> {
    axes: &'a [StackAxis],
    like: Option<&'a Image>,
    extensions: &'a [Option<Image>],
}

impl<'a> Stack<'a> {
    /// A stack along `axes`, slowest first, with the metadata of `like`: one plane of the input.
    pub fn new(axes: &'a [StackAxis], like: Option<&'a Image>) -> Self {
        Self { axes, like, extensions: &[] }
    }

    /// The same, where the first axis runs through the extensions of a FITS file. It takes a plane of each, or
    /// none for one that cannot be read. If their coordinates or units differ, a FITS file gets an extension for each.
    #[must_use]
    pub fn with_extensions(self, extensions: &'a [Option<Image>]) -> Self {
        Self { extensions, ..self }
    }

    fn has_several_headers(&self) -> bool {
        let mut headers = self.extensions.iter().flatten().map(|image| &image.metadata.header);
        let first = headers.next();
        self.axes.first().is_some_and(|axis| axis.indices.len() == self.extensions.len())
            && first.is_some_and(|first| {
                headers.any(|header| !header.has_coordinates_and_unit_of(first))
            })
    }

    /// Writes it as `.npy`, TIFF or FITS, as the encoders of single pictures would. `plane` gives the
    /// channels of the plane with a number, counted with the last axis fastest. It may be asked twice.
    ///
    /// # Errors
    /// If the planes differ in shape, the format is another one, or `plane` or the file fails.
    pub fn write(
        &self,
        format: Format,
        file: impl Write + Seek,
        mut plane: impl FnMut(usize) -> Result<Vec<Array2<f64>>>,
    ) -> Result<()> {
        let mut layout = Layout { axes: self.axes, ..Layout::of_picture(&plane(0)?, self.like)? };
        let picture = layout.picture;
        let mut checked = |index| {
            let channels = plane(index)?;
            match common_shape(&channels)? {
                (rows, columns) if (rows, columns, channels.len()) == picture => {
                    Ok(channels.into())
                }
                _ => Err(Error::encode("its planes differ in shape")),
            }
        };
        if format == Format::Npy {
            return npy::write(file, &layout, &mut checked);
        }
        for index in 1..layout.planes() {
            layout.is_f32 = layout.is_f32 && !needs_double_precision(&checked(index)?);
        }
        match format {
            Format::Tiff => tiff::write(file, &layout, &mut checked),
            Format::Fits if self.has_several_headers() => {
                fits::write_extensions(file, &layout, self.extensions, &mut checked)
            }
            Format::Fits => fits::write(file, &layout, &mut checked),
            _ => Err(Error::encode(format!("{format} cannot hold a stack"))),
        }
    }
}
