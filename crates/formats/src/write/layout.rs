//! All that a writer knows of a file before it gets the pixels.

use std::borrow::Cow;

use ndarray::Array2;

use super::axes::StackAxis;
use super::{common_shape, needs_double_precision};
use crate::metadata::Metadata;
use crate::{Image, Result};

/// Gives the channels of the plane with this number. The last axis varies fastest.
pub(super) type Planes<'a, 'b> = &'a mut dyn FnMut(usize) -> Result<Cow<'b, [Array2<f64>]>>;

#[derive(Clone)]
pub(super) struct Layout<'a> {
    /// The rows, columns and channels of each plane.
    pub(super) picture: (usize, usize, usize),
    /// Slowest first. A lone picture has none.
    pub(super) axes: &'a [StackAxis],
    pub(super) is_f32: bool,
    pub(super) metadata: Metadata,
}

impl Layout<'_> {
    pub(super) fn of_picture(channels: &[Array2<f64>], like: Option<&Image>) -> Result<Self> {
        let (rows, columns) = common_shape(channels)?;
        Ok(Self {
            picture: (rows, columns, channels.len()),
            axes: &[],
            is_f32: !needs_double_precision(channels),
            metadata: like.map(|image| image.metadata.clone()).unwrap_or_default(),
        })
    }

    pub(super) fn planes(&self) -> usize {
        self.axes.iter().map(|axis| axis.indices.len()).product()
    }

    pub(super) fn plane_bytes(&self) -> usize {
        self.picture.0 * self.picture.1 * self.picture.2 * if self.is_f32 { 4 } else { 8 }
    }

    /// The shape as NumPy has it: the varying axes, rows, columns, and channels if there are several.
    pub(super) fn shape(&self) -> Vec<usize> {
        let (rows, columns, channels) = self.picture;
        let sizes = self.varying_axes().into_iter().map(|axis| axis.indices.len());
        sizes.chain([rows, columns]).chain((channels > 1).then_some(channels)).collect()
    }

    pub(super) fn varying_axes(&self) -> Vec<&StackAxis> {
        self.axes.iter().filter(|axis| !axis.is_fixed).collect()
    }
}
