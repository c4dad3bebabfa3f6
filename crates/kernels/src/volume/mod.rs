//! Convolutions of a volume: [`VolumeStencil`] in plain `f64`, and [`VolumeFilter`] on `f32` tiles.
//!
//! The rest of the engine sees a volume as one tall image, with each plane below the one before.
//! Axes are always in the order of planes, rows and columns.

mod fft;
mod filter;
mod stencil;

use std::ops::Range;

use ndarray::{Ix3, SliceInfo, SliceInfoElem, s};

pub use self::filter::VolumeFilter;
pub use self::stencil::VolumeStencil;

/// The voxels of an unknown volume, which are those of the data and a margin around them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VolumeGrid {
    /// The shape of the data.
    pub data: [usize; 3],
    /// The voxels before the data along each axis. As many come after them.
    pub margin: [usize; 3],
}

impl VolumeGrid {
    /// The shape of the unknown volume.
    pub fn scene(self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.data[axis] + 2 * self.margin[axis])
    }

    /// The rows and columns of the unknown volume as a tall image.
    pub fn tall_shape(self) -> (usize, usize) {
        let [planes, rows, columns] = self.scene();
        (planes * rows, columns)
    }

    /// The voxels of the unknown volume that the data cover.
    pub fn frame(self) -> [Range<usize>; 3] {
        [0, 1, 2].map(|axis| self.margin[axis]..self.margin[axis] + self.data[axis])
    }

    /// The argument of `slice` that cuts those from the unknown volume.
    pub fn frame_slice(self) -> SliceInfo<[SliceInfoElem; 3], Ix3, Ix3> {
        let [planes, rows, columns] = self.frame();
        s![planes, rows, columns]
    }

    /// The largest distance along each axis from an unknown voxel to one of the data.
    pub fn farthest(self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.data[axis] + self.margin[axis] - 1)
    }
}
