//! Stacks, written one plane at a time.

use std::io::{Seek, Write};

use ndarray::Array2;

use super::axes::StackAxis;
use super::layout::Layout;
use super::{common_shape, fits, is_exact_enough_in_f32, npy, tiff};
use crate::{Error, Format, Image, Result};

/// Pictures of one shape along one or more axes.
#[derive(Clone, Copy, Debug)]
pub struct Stack<'a> {
    axes: &'a [StackAxis],
    like: Option<&'a Image>,
}

impl<'a> Stack<'a> {
    /// A stack along `axes`, slowest first, with the metadata of `like`: one plane of the input.
    pub fn new(axes: &'a [StackAxis], like: Option<&'a Image>) -> Self {
        Self { axes, like }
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
            layout.is_f32 = layout.is_f32 && is_exact_enough_in_f32(&checked(index)?);
        }
        match format {
            Format::Tiff => tiff::write(file, &layout, &mut checked),
            Format::Fits => fits::write(file, &layout, &mut checked),
            _ => Err(Error::encode(format!("{format} cannot hold a stack"))),
        }
    }
}
