//! The maps of weights of a steered prior.

use std::sync::Arc;

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView, ArrayView2, Dimension, Zip};

use crate::error::{Error, within};

/// Keeps a weight times a squared difference within `f32`.
const LARGEST_WEIGHT: f64 = 1e12;

/// The weights of `dv²`, `dh²`, `dvv²` and `dhh²`, on all or a part of the unknown image.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Steering {
    maps: Arc<[Array2<f32>; 4]>,
    window: Rect,
}

impl Steering {
    pub(super) fn new(maps: [ArrayView2<f32>; 4]) -> Result<Self, Error> {
        check(&maps)?;
        let window = Rect::of_shape(maps[0].dim());
        Ok(Self { maps: Arc::new(maps.map(|map| map.as_standard_layout().into_owned())), window })
    }

    pub(crate) fn maps(&self) -> [ArrayView2<'_, f32>; 4] {
        self.maps.each_ref().map(|map| map.slice(self.window.slice()))
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        self.window.shape()
    }

    /// Row `i` of each map.
    pub(super) fn rows(&self, i: usize) -> [&[f32]; 4] {
        let Rect { rows, columns } = self.window;
        self.maps.each_ref().map(|map| {
            let row = map.row(rows.start as usize + i).to_slice().expect("a row is contiguous");
            &row[columns.start as usize..columns.end as usize]
        })
    }

    pub(super) fn within(&self, part: Rect) -> Self {
        let Rect { rows, columns } = self.window;
        let window = Rect {
            rows: part.rows.shifted(rows.start),
            columns: part.columns.shifted(columns.start),
        };
        Self { maps: Arc::clone(&self.maps), window }
    }

    /// The prior's curvature at each pixel, over that under weights of 1.
    pub(crate) fn curvature_factors(&self) -> Array2<f32> {
        let [dv, dh, dvv, dhh] = self.maps();
        // The squared coefficients of a first difference sum to 2, and those of a second one to 6.
        Zip::from(dv)
            .and(dh)
            .and(dvv)
            .and(dhh)
            .map_collect(|dv, dh, dvv, dhh| (dv + dh + 3.0 * (dvv + dhh)) / 8.0)
    }
}

/// Refuses maps that differ in shape, or that have a weight out of range.
pub(super) fn check<D: Dimension>(maps: &[ArrayView<f32, D>]) -> Result<(), Error> {
    for map in maps {
        let (shape, count) = (maps[0].shape(), map.len() as f64);
        within(map.shape() == shape, "the size of a map of weights", "that of the first", count)?;
        for weight in map.iter().copied().map(f64::from) {
            let is_usable = weight > 0.0 && weight <= LARGEST_WEIGHT;
            within(is_usable, "a steering weight", "positive and at most 1e12", weight)?;
        }
    }
    Ok(())
}
