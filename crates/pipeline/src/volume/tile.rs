//! One tile of a volume: its model, its MAP and its chains. Of its window only the core is kept.

use std::time::Instant;

use mlwg_volume::{TileModel, Window};
use ndarray::{Array3, ArrayView3, s};
use serde::{Deserialize, Serialize};

use super::Volume;
use super::chains::{self, Sampled};
use super::run::Shared;
use crate::store::RunFiles;
use crate::tiles::{Area, Goal};
use crate::{Control, Error, Stage};

/// What is kept of a tile. Its values are in noise levels above the floor, plane by plane and row by row.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct TileResult {
    /// On the core and one more line on each side, for the seams. It is empty if the tile has no data.
    pub(super) map: Vec<f32>,
    pub(super) map_converged: bool,
    pub(super) map_seconds: f64,
    pub(super) noise: Vec<f32>,
    /// In each voxel's own noise.
    pub(super) residual: Vec<f32>,
    pub(super) sampled: Option<Sampled>,
}

/// Does tile number `index`. Its chains are saved in `files`.
pub(super) fn work(
    volume: &Volume,
    shared: &Shared,
    index: usize,
    files: RunFiles,
    control: &Control,
) -> Result<TileResult, Error> {
    let (Volume { stack, choices, layout, .. }, started) = (volume, Instant::now());
    let (window, core) = (layout.window(index), layout.core(index));
    if all_planes_of(stack.data.view(), &window).iter().all(|y| y.is_nan()) {
        return Ok(TileResult::default());
    }
    let ranges: Window = [window.rows.clone(), window.columns.clone()];
    let tile =
        TileModel::new(stack, choices, &shared.model, &ranges, &|| control.stops_in(Stage::Map))?;
    let kept = |values: ArrayView3<f32>, area: &Area| {
        Vec::from_iter(all_planes_of(values, &area.relative_to(&window)).iter().copied())
    };
    let mut result = TileResult {
        map: kept(tile.map.slice(tile.grid.frame_slice()), &core.grown(1, layout.shape)),
        map_converged: tile.map_converged,
        map_seconds: started.elapsed().as_secs_f64(),
        noise: kept(tile.noise.view(), &core),
        residual: kept(tile.residual.view(), &core),
        sampled: None,
    };
    if volume.goal == Goal::Posterior {
        result.sampled = Some(chains::sample(volume, shared, (tile, index), files, control)?);
    }
    Ok(result)
}

/// An `area` through all planes.
pub(super) fn all_planes_of<'a, T>(values: ArrayView3<'a, T>, area: &Area) -> ArrayView3<'a, T> {
    values.slice_move(s![.., area.rows.clone(), area.columns.clone()])
}

/// Values that a tile has kept on `area`, as an array.
pub(super) fn shaped<T>(values: Vec<T>, area: &Area) -> Array3<T> {
    let (rows, columns) = area.shape();
    Array3::from_shape_vec((values.len() / (rows * columns), rows, columns), values)
        .expect("whole planes")
}
