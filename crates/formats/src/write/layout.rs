//! All that a writer knows of a file before it gets the pixels.

use std::borrow::Cow;

use ndarray::Array2;

use super::axes::StackAxis;
use super::{common_shape, suits_single_precision};
use crate::metadata::Metadata;
use crate::{Image, Result};

/// Gives the channels of the plane with this number. The last axis varies fastest.
pub(super) type Planes<'a, 'b> = &'a mut dyn FnMut(usize) -> Result<Cow<'b, [Array2<f64>]>>;

pub(super) struct Layout<'a> {
    /// The rows, columns and channels of each plane.
    pub(super) picture: (usize, usize, usize),
    /// Slowest first. A lone picture has none.
    pub(super) axes: &'a [StackAxis],
    pub(super) is_single: bool,
    pub(super) metadata: Metadata,
}

impl Layout<'_> {
    pub(super) fn of_picture(channels: &[Array2<f64>], like: Option<&Image>) -> Result<Self> {
        let (rows, columns) = common_shape(channels)?;
        Ok(Self {
            picture: (rows, columns, channels.len()),
            axes: &[],
            is_single: suits_single_precision(channels),
            metadata: like.map(|image| image.metadata.clone()).unwrap_or_default(),
        })
    }

    pub(super) fn planes(&self) -> usize {
        self.axes.iter().map(|axis| axis.indices.len()).product()
    }

    pub(super) fn plane_bytes(&self) -> usize {
        self.picture.0 * self.picture.1 * self.picture.2 * if self.is_single { 4 } else { 8 }
    }

    pub(super) fn open_axes(&self) -> Vec<&StackAxis> {
        self.axes.iter().filter(|axis| !axis.is_fixed).collect()
    }
}
