//! A coarse estimate of the whole scene, which tells a stack or a tile the light that reaches it from far outside.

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
    /// The smooth light in each cell of the data that the scene does not explain, if there is much of it.
    #[serde(default)]
    pub(crate) haze: Option<Vec<f32>>,
}

/// The cells of `side` by `side` voxels that cover the unknown volume `fine`.
pub(crate) fn coarse_grid(fine: VolumeGrid, side: usize) -> VolumeGrid {
    let in_cells =
        |[planes, rows, columns]: [usize; 3]| [planes, rows.div_ceil(side), columns.div_ceil(side)];
    VolumeGrid { data: in_cells(fine.data), margin: in_cells(fine.margin) }
}

/// The blur on a `grid` of such cells.
pub(crate) fn coarse_blur(
    psf: &VolumePsf,
    grid: VolumeGrid,
    side: usize,
) -> Result<VolumeBlur, Error> {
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

    /// Whether it has light that `fine`, the unknown volume of the whole stack, leaves out.
    pub(crate) fn adds_light_to(&self, fine: VolumeGrid) -> bool {
        self.haze.is_some() || self.goes_beyond(fine)
    }

    fn goes_beyond(&self, fine: VolumeGrid) -> bool {
        self.cells() != coarse_grid(fine, self.side)
    }

    fn cells(&self) -> VolumeGrid {
        let [data, margin] = self.grid;
        VolumeGrid { data, margin }
    }

    fn view(&self) -> ArrayView3<'_, f32> {
        ArrayView3::from_shape(self.cells().scene(), &self.values).expect("one value a cell")
    }

    /// The scene without what the unknown volume of a `window` holds. `fine` is that of the whole stack.
    pub(crate) fn outside_of(&self, fine: VolumeGrid, window: &Window) -> Array3<f32> {
        let ([data, margin], side) = (self.grid, self.side as f64);
        let (kept, ends_with_margin) =
            ([&(0..data[0]), &window[0], &window[1]], !self.goes_beyond(fine));
        let inside_shares = [0, 1, 2].map(|axis| {
            let (kept, reach) = (kept[axis], fine.margin[axis] as f64);
            let (mut first, mut end) = (kept.start as f64 - reach, kept.end as f64 + reach);
            // The last cells overhang the stack's margin only through rounding, so they count as inside.
            if ends_with_margin && kept.start == 0 {
                first = f64::MIN;
            }
            if ends_with_margin && kept.end == fine.data[axis] {
                end = f64::MAX;
            }
            let size = if axis == 0 { 1.0 } else { side };
            Vec::from_iter((0..self.cells().scene()[axis]).map(|cell| {
                let start = (cell as f64 - margin[axis] as f64) * size;
                (((start + size).min(end) - start.max(first)) / size).max(0.0)
            }))
        });
        let (whole, [in_depth, down, across]) = (self.view(), inside_shares);
        Array3::from_shape_fn(whole.dim(), |(k, i, j)| {
            whole[[k, i, j]] * (1.0 - in_depth[k] * down[i] * across[j]) as f32
        })
    }

    /// The light on a `window` of the data that comes from outside its unknown volume, and the haze.
    pub(crate) fn light_from_outside(
        &self,
        psf: &VolumePsf,
        fine: VolumeGrid,
        window: &Window,
    ) -> Result<Array3<f32>, Error> {
        let (data, side, outside) =
            (self.cells().data, self.side as f64, self.outside_of(fine, window));
        let mut light = blurred(&coarse_blur(psf, self.cells(), self.side)?, outside.view())
            .mapv(|light| light.max(0.0));
        if let Some(haze) = &self.haze {
            light += &ArrayView3::from_shape(data, haze).expect("one value a cell");
        }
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
            cells(window[0].start + i, 1).map(of_row).iter().sum::<f64>() as f32
        }))
    }
}
