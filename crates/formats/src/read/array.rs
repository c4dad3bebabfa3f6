//! Arrays of any dimension, in memory or in a `.npy` file: which of their axes make a picture.

use std::io;

use ndarray::{Array2, Slice};

use super::raster::Raster;
use crate::limits::checked_shape;
use crate::selection::Axis;
use crate::{Error, Result, Selection};

/// A last axis of up to this length is always taken for channels, as in RGBA.
const RGBA_CHANNELS: usize = 4;

/// The longest last axis that is taken for channels if it is under half of the rows and columns.
/// It is a convention of this reader.
const MAX_CHANNELS: usize = 8;

/// An array of real numbers in memory, from which [`from_array`](crate::from_array) takes a picture.
pub trait Array: Send + Sync {
    /// The length of each axis.
    fn shape(&self) -> &[usize];

    /// The largest value that the array's integer type can hold; `None` for real values.
    fn type_maximum(&self) -> Option<f64>;

    /// The values of one plane, in row-major order. `at` has an index within each axis, or `None`
    /// at the axes that are kept, of which there are at most two.
    fn values(&self, at: &[Option<usize>]) -> io::Result<Vec<f64>>;
}

impl<D: ndarray::Dimension> Array for ndarray::Array<f64, D> {
    fn shape(&self) -> &[usize] {
        ndarray::ArrayBase::shape(self)
    }

    fn type_maximum(&self) -> Option<f64> {
        None
    }

    fn values(&self, at: &[Option<usize>]) -> io::Result<Vec<f64>> {
        let plane = self.slice_each_axis(|along| match at[along.axis.index()] {
            Some(index) => Slice::from(index..=index),
            None => Slice::from(..),
        });
        Ok(plane.iter().copied().collect())
    }
}

pub(super) fn decode(array: &dyn Array, selection: &Selection) -> Result<Raster> {
    let roles = AxisRoles::new(array.shape(), selection)?;
    roles.read(selection, array.type_maximum(), |at| {
        let values = array.values(at)?;
        let (count, (rows, columns)) = (values.len(), roles.plane_shape);
        Array2::from_shape_vec(roles.plane_shape, values).map_err(|_| {
            let problem = format!("the array gave {count} values for {rows} by {columns} pixels");
            io::Error::new(io::ErrorKind::InvalidData, problem).into()
        })
    })
}

/// Which axes of an array are rows and columns, channels and planes, by NumPy's numbers for them.
pub(super) struct AxisRoles<'a> {
    shape: &'a [usize],
    /// The axes of the rows and the columns. A vector is one row, and so has only the second.
    picture: Vec<usize>,
    channels: Option<usize>,
    planes: Vec<usize>,
    /// The number of rows and of columns.
    pub(super) plane_shape: (usize, usize),
}

impl<'a> AxisRoles<'a> {
    /// Assigns the roles, and checks the size of a plane against the limits.
    pub(super) fn new(shape: &'a [usize], selection: &Selection) -> Result<Self> {
        let mut planes: Vec<usize> = (0..shape.len()).collect();
        let may_guess = !selection.has_no_colour_axis;
        while may_guess
            && planes.len() > 2
            && let Some(at) = planes.iter().position(|&axis| shape[axis] == 1)
        {
            planes.remove(at);
        }
        let ends_in_channels = may_guess
            && matches!(planes[..], [.., rows, columns, last]
            if is_channel_count(shape[last], shape[rows].min(shape[columns])));
        let channels = if ends_in_channels { planes.pop() } else { None };
        let picture = planes.split_off(planes.len().saturating_sub(2));
        let mut sizes = picture.iter().map(|&axis| shape[axis] as u64);
        let (columns, rows) = (sizes.next_back().unwrap_or(1), sizes.next_back().unwrap_or(1));
        let plane_shape = checked_shape(rows, columns)?;
        if shape.contains(&0) {
            return Err(Error::Unsupported("the array has no elements".into()));
        }
        Ok(Self { shape, picture, channels, planes, plane_shape })
    }

    /// Reads the chosen picture. `read_plane` takes a place as [`Array::values`] does.
    pub(super) fn read(
        &self,
        selection: &Selection,
        type_maximum: Option<f64>,
        mut read_plane: impl FnMut(&[Option<usize>]) -> Result<Array2<f64>>,
    ) -> Result<Raster> {
        let shape = self.shape;
        let may_be_rgba = selection.channel.is_none();
        let colours =
            self.channels.filter(|&axis| shape[axis] == 3 || shape[axis] == 4 && may_be_rgba);
        let channels = self.channels.filter(|_| colours.is_none());
        let planes = self.planes.iter().map(|&at| Axis::planes(format!("axis {at}"), shape[at]));
        let axes: Vec<Axis> = planes.chain(channels.map(|at| Axis::channels(shape[at]))).collect();
        let position = selection.resolve(&axes)?;

        let is_kept = |axis| self.picture.contains(&axis);
        let mut at: Vec<_> = (0..shape.len()).map(|axis| (!is_kept(axis)).then_some(0)).collect();
        for (&axis, index) in self.planes.iter().chain(&channels).zip(position.indices) {
            at[axis] = Some(index);
        }
        let mut planes = vec![read_plane(&at)?];
        if let Some(axis) = colours {
            for colour in 1..shape[axis] {
                at[axis] = Some(colour);
                planes.push(read_plane(&at)?);
            }
        }
        if let [_, _, _, fourth] = &planes[..] {
            // Only a constant fourth channel is sure to be alpha. Any other may hold data.
            if fourth.iter().any(|&value| value != fourth[(0, 0)]) {
                Selection::default().resolve(&[Axis::channels(planes.len())])?;
            }
            planes.pop();
        }
        Ok(Raster { type_maximum, colour: position.colour, ..Raster::from_planes(planes) })
    }
}

fn is_channel_count(count: usize, shorter_side: usize) -> bool {
    count <= RGBA_CHANNELS || (count <= MAX_CHANNELS && 2 * count < shorter_side)
}
