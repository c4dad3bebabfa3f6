//! The PSF of a volume: from its values, from the optics, or from beads.

mod beads;
mod description;
mod optics;
mod resample;

use mlwg_kernels::volume::VolumeGrid;
use mlwg_posterior::Boundary;
use ndarray::{Array3, ArrayView3, Axis, s};

pub use self::description::Description;
pub use self::optics::Optics;
use crate::error::{Error, refuse};
use crate::filters::quantile;

/// The distances between planes, rows and columns, in µm.
pub type Voxel = [f64; 3];

/// The planes, rows and columns of the scene on each side of the data, under the boundary `unknown`.
pub(crate) const MARGIN: [usize; 3] = [4, 8, 8];
/// The same for the coarse estimate of a specimen that goes on far past the stack. It is a choice that bounds the cost.
const FAR_MARGIN: [usize; 3] = [32, 64, 64];

/// A defocused plane is cut off if its edge has this share of its peak.
const CUT_OFF_SHARE: f64 = 0.1;
/// A confocal microscope passes less than this share of the defocused light.
const MOST_CONFOCAL_SHARE: f64 = 0.08;

/// The picture that a microscope makes of one bright point. It sums to 1, has no negative value, and its
/// centre is the index `size / 2` on each axis.
#[derive(Clone, Debug, PartialEq)]
pub struct VolumePsf {
    values: Array3<f64>,
}

impl VolumePsf {
    /// Scales `values` to sum 1. Negative ones count as 0.
    ///
    /// # Errors
    /// If a value is not finite, or none is positive.
    pub fn new(values: ArrayView3<f64>) -> Result<Self, Error> {
        if let Some(((k, i, j), value)) =
            values.indexed_iter().find(|(_, value)| !value.is_finite())
        {
            return refuse(format!(
                "the PSF holds {value} in plane {k}, row {i}, column {j}: every value must be a finite number"
            ));
        }
        let values = values.as_standard_layout().mapv(|value| value.max(0.0));
        match values.sum() {
            sum if sum.is_normal() => Ok(Self { values: values / sum }),
            _ => refuse("the PSF has no light: it should show a bright point on black"),
        }
    }

    /// Its values.
    pub fn values(&self) -> ArrayView3<'_, f64> {
        self.values.view()
    }

    /// Its planes, rows and columns.
    pub fn shape(&self) -> [usize; 3] {
        self.values.dim().into()
    }

    /// The offset of its brightest voxel from its centre.
    pub fn peak_offset(&self) -> [isize; 3] {
        let peak = self.peak();
        [0, 1, 2].map(|axis| peak[axis] as isize - (self.shape()[axis] / 2) as isize)
    }

    /// The full width at half maximum along each axis through its brightest voxel, in voxels.
    pub fn widths(&self) -> [f64; 3] {
        let [k, i, j] = self.peak();
        let lines = [s![.., i, j], s![k, .., j], s![k, i, ..]].map(|line| self.values.slice(line));
        let half = 0.5 * self.values[[k, i, j]];
        [0, 1, 2].map(|axis| {
            let (line, peak) = (lines[axis].to_vec(), [k, i, j][axis]);
            let half_width = |outwards: Vec<f64>| {
                let below = outwards.iter().position(|&value| value < half);
                below.map_or(outwards.len() as f64 - 0.5, |at| {
                    at as f64 - (half - outwards[at]) / (outwards[at - 1] - outwards[at])
                })
            };
            half_width(line[peak..].to_vec())
                + half_width(line[..=peak].iter().rev().copied().collect())
        })
    }

    /// The share of the light in the plane that has the most, over that in the planes three axial widths
    /// from it. A widefield microscope loses no light out of focus, so its ratio is near 1. It counts
    /// as that too if the PSF is so narrow that it has lost the rest of those planes' light.
    pub fn defocused_share(&self) -> f64 {
        let sums = self.values.sum_axis(Axis(2)).sum_axis(Axis(1));
        let (focus, distance) = (self.peak()[0], (3.0 * self.widths()[0]).ceil() as usize);
        let far = [focus.saturating_sub(distance), (focus + distance).min(sums.len() - 1)];
        let share = 0.5 * (sums[far[0]] + sums[far[1]]) / sums[focus];
        let is_cut_off = far.iter().all(|&plane| self.edge_share(plane) > CUT_OFF_SHARE);
        if is_cut_off && share > MOST_CONFOCAL_SHARE { 1.0 } else { share }
    }

    /// Whether defocused planes keep their light, so that the data miss a cone of frequencies around the axis.
    pub fn has_missing_cone(&self) -> bool {
        self.defocused_share() > 0.5
    }

    /// The median around the edge of its brightest plane, over its peak. A camera's offset shows there.
    pub fn pedestal(&self) -> f64 {
        self.edge_share(self.peak()[0])
    }

    /// The share of the light that its brightest plane has.
    pub fn focal_share(&self) -> f64 {
        self.values.index_axis(Axis(0), self.peak()[0]).sum()
    }

    /// The median around the edge of a `plane`, over that plane's peak.
    fn edge_share(&self, plane: usize) -> f64 {
        let (plane, [_, rows, columns]) = (self.values.index_axis(Axis(0), plane), self.shape());
        let peak = plane.fold(f64::MIN_POSITIVE, |peak, value| value.max(peak));
        let edge = plane
            .indexed_iter()
            .filter(|((i, j), _)| *i == 0 || *j == 0 || i + 1 == rows || j + 1 == columns);
        quantile(edge.map(|(_, value)| (value / peak) as f32), 0.5).unwrap_or(0.0)
    }

    /// The brightest of the four voxels beside its peak in that plane, over the peak.
    pub(crate) fn neighbour_share(&self) -> f64 {
        let [k, i, j] = self.peak();
        let next =
            [[k, i.wrapping_sub(1), j], [k, i + 1, j], [k, i, j.wrapping_sub(1)], [k, i, j + 1]];
        next.iter().filter_map(|&at| self.values.get(at)).fold(0.0, |most, value| value.max(most))
            / self.values[[k, i, j]]
    }

    /// The unknown volume of `data` of this shape.
    pub fn grid(&self, data: [usize; 3], boundary: Boundary) -> VolumeGrid {
        self.grid_within(data, MARGIN, boundary)
    }

    /// The same with the margin of a specimen that goes on far past the stack.
    pub(crate) fn far_grid(&self, data: [usize; 3], boundary: Boundary) -> VolumeGrid {
        self.grid_within(data, FAR_MARGIN, boundary)
    }

    fn grid_within(&self, data: [usize; 3], widest: [usize; 3], boundary: Boundary) -> VolumeGrid {
        let margin = |axis: usize| widest[axis].min(self.shape()[axis] / 2);
        VolumeGrid {
            data,
            margin: if boundary == Boundary::Zero { [0; 3] } else { [0, 1, 2].map(margin) },
        }
    }

    fn peak(&self) -> [usize; 3] {
        let brightest = self.values.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1));
        brightest.map_or([0; 3], |(at, _)| at.into())
    }
}
