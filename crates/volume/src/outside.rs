//! A coarse estimate of the whole scene, which tells each tile the light that reaches it from far outside.

use mlwg_kernels::volume::VolumeGrid;
use mlwg_posterior::operator::VolumeBlur;
use ndarray::{Array3, ArrayView3};
use serde::{Deserialize, Serialize};

use crate::first_estimate::blurred;
use crate::steering::typical_slope;
use crate::{Error, VolumePsf, Window};

/// The scene in cells of `side` by `side` voxels of a plane.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CoarseScene {
    pub(crate) side: usize,
    /// The shape of the data and the margin, in cells.
    pub(crate) grid: [[usize; 3]; 2],
    /// The mean of each cell, plane by plane and row by row.
    pub(crate) values: Vec<f32>,
}

/// The blur of cells of `side` by `side` voxels, for a stack whose unknown volume is `fine`.
pub(crate) fn coarse_blur(
    psf: &VolumePsf,
    fine: VolumeGrid,
    side: usize,
) -> Result<VolumeBlur, Error> {
    let in_cells =
        |[planes, rows, columns]: [usize; 3]| [planes, rows.div_ceil(side), columns.div_ceil(side)];
    let grid = VolumeGrid { data: in_cells(fine.data), margin: in_cells(fine.margin) };
    Ok(VolumeBlur::new(coarse_psf(psf.values(), side).view(), grid)?)
}

/// The share of a cell's light that reaches each other cell.
fn coarse_psf(psf: ArrayView3<f64>, side: usize) -> Array3<f64> {
    let (planes, rows, columns) = psf.dim();
    let radii = [rows, columns].map(|len| (len / 2).div_ceil(side));
    let mut cells = Array3::zeros((planes, 2 * radii[0] + 1, 2 * radii[1] + 1));
    for ((k, i, j), value) in psf.indexed_iter() {
        let place = |index: usize, len: usize, radius: usize| {
            (index + radius * side - len / 2) as f64 / side as f64
        };
        for (row, down) in between(place(i, rows, radii[0]), cells.dim().1) {
            for (column, across) in between(place(j, columns, radii[1]), cells.dim().2) {
                cells[[k, row, column]] += value * down * across;
            }
        }
    }
    cells
}

/// The two indices around a place on an axis of this length, with their weights in a linear interpolation.
fn between(place: f64, len: usize) -> [(usize, f64); 2] {
    let place = place.clamp(0.0, (len - 1) as f64);
    [(place as usize, 1.0 - place.fract()), ((place as usize + 1).min(len - 1), place.fract())]
}

impl CoarseScene {
    /// The size of its gradient where its objects are, for each pixel. `aspect` is that of a voxel.
    pub(crate) fn typical_slope(&self, aspect: f64) -> f64 {
        typical_slope(self.view(), aspect * self.side as f64) / self.side as f64
    }

    fn view(&self) -> ArrayView3<'_, f32> {
        let [data, margin] = self.grid;
        ArrayView3::from_shape(VolumeGrid { data, margin }.scene(), &self.values)
            .expect("one value a cell")
    }

    /// The light on a `window` of the data that comes from outside the unknown volume of that window.
    /// `fine` is the unknown volume of the whole stack.
    pub(crate) fn light_from_outside(
        &self,
        psf: &VolumePsf,
        fine: VolumeGrid,
        window: &Window,
    ) -> Result<Array3<f32>, Error> {
        let ([data, margin], side) = (self.grid, self.side as f64);
        let inside_share = |cell: usize, axis: usize| {
            let (start, kept) = ((cell as f64 - margin[axis] as f64) * side, &window[axis - 1]);
            let reach = fine.margin[axis] as f64;
            // At the edge of the stack, the window's margin stands for all that lies beyond.
            let first = if kept.start == 0 { f64::MIN } else { kept.start as f64 - reach };
            let end = if kept.end == fine.data[axis] { f64::MAX } else { kept.end as f64 + reach };
            (((start + side).min(end) - start.max(first)) / side).max(0.0)
        };
        let whole = self.view();
        let outside = Array3::from_shape_fn(whole.dim(), |(k, i, j)| {
            whole[[k, i, j]] * (1.0 - inside_share(i, 1) * inside_share(j, 2)) as f32
        });
        let light = blurred(&coarse_blur(psf, fine, self.side)?, outside.view());
        let cells =
            |voxel: usize, axis: usize| between((voxel as f64 + 0.5) / side - 0.5, data[axis]);
        Ok(Array3::from_shape_fn((data[0], window[0].len(), window[1].len()), |(k, i, j)| {
            let across = cells(window[1].start + j, 2);
            let of_row = |(row, down): (usize, f64)| {
                across
                    .iter()
                    .map(|&(column, weight)| f64::from(light[[k, row, column]]) * weight * down)
                    .sum::<f64>()
            };
            cells(window[0].start + i, 1).map(of_row).iter().sum::<f64>().max(0.0) as f32
        }))
    }
}
