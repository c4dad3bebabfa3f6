//! The prior's majorizer where `dv` and `dh` share one weight, which halves its work.

use mlwg_kernels::Tile;
use ndarray::parallel::prelude::*;
use ndarray::{Array2, ArrayBase, ArrayView2, ArrayViewMut2, Axis, Data, Ix2, NdFloat};

use super::plan::Engine;

/// Rows that a thread takes at a time.
pub(super) const ROWS_PER_TASK: usize = 32;

pub(super) struct Isotropic {
    weights: Array2<f32>,
}

impl Isotropic {
    pub(super) fn new(engine: &Engine) -> Self {
        Self { weights: Array2::zeros(engine.domain().shape()) }
    }

    pub(super) fn touch(
        &mut self,
        engine: &Engine,
        [x, pull]: [ArrayView2<f64>; 2],
        descent: &mut Tile,
    ) {
        by_rows(self.weights.view_mut(), |i, weights| {
            engine.prior().first_slopes(x, engine.outside(), i, weights);
        });
        by_rows(descent.view_mut(), |i, descent| {
            let pull = row(&pull, i);
            self.diffuse(&x, i, engine.outside(), |j, gradient| {
                descent[j] = (pull[j] - gradient) as f32
            });
        });
    }

    pub(super) fn add_product(&self, engine: &Engine, direction: &Tile, out: &mut Tile) {
        let (direction, outside) = (direction.view(), engine.outside().map(|_| 0.0));
        by_rows(out.view_mut(), |i, out| {
            self.diffuse(&direction, i, outside, |j, value| out[j] += value)
        });
    }

    pub(super) fn add_diagonal(&self, i: usize, out: &mut [f32]) {
        let (own, above) = (row(&self.weights, i), row(&self.weights, i.saturating_sub(1)));
        for (j, out) in out.iter_mut().enumerate() {
            *out = *out + 2.0 * own[j] + above[j] + own[j.saturating_sub(1)];
        }
    }

    /// Calls `show` with the column and the value of each entry in row `i` of `DᵀWD v`.
    #[inline(always)]
    fn diffuse<T: NdFloat + From<f32>>(
        &self,
        v: &ArrayView2<T>,
        i: usize,
        outside: Option<T>,
        mut show: impl FnMut(usize, T),
    ) {
        let here = row(v, i);
        let width = here.len();
        let (own, weights_above) =
            (&row(&self.weights, i)[..width], &row(&self.weights, i.saturating_sub(1))[..width]);
        // In the first row `above` is the row itself, and so adds nothing.
        let above = &row(v, i.saturating_sub(1))[..width];
        let below = &row(v, (i + 1).min(v.nrows() - 1))[..width];
        let (kept, added) = match outside {
            Some(outside) if i + 1 == v.nrows() => (T::zero(), outside),
            _ => (T::one(), T::zero()),
        };
        let entry = |j: usize, from_left: T, right: T| {
            let out = (below[j] * kept + added - here[j]) + (right - here[j]);
            <T as From<f32>>::from(weights_above[j]) * (here[j] - above[j]) + from_left
                - <T as From<f32>>::from(own[j]) * out
        };
        let from_left = |j: usize| <T as From<f32>>::from(own[j - 1]) * (here[j] - here[j - 1]);
        let (last, past) = (width - 1, outside.unwrap_or(here[width - 1]));
        if width == 1 {
            return show(0, entry(0, T::zero(), past));
        }
        show(0, entry(0, T::zero(), here[1]));
        for j in 1..last {
            show(j, entry(j, from_left(j), here[j + 1]));
        }
        show(last, entry(last, from_left(last), past));
    }
}

#[inline(always)]
fn row<T>(array: &ArrayBase<impl Data<Elem = T>, Ix2>, i: usize) -> &[T] {
    array.row(i).to_slice().expect("a row is contiguous")
}

/// Lends each row of `out` to `fill`, in parallel.
pub(super) fn by_rows(mut out: ArrayViewMut2<f32>, fill: impl Fn(usize, &mut [f32]) + Sync) {
    out.axis_chunks_iter_mut(Axis(0), ROWS_PER_TASK).into_par_iter().enumerate().for_each(
        |(band, mut rows)| {
            for (i, row) in rows.outer_iter_mut().enumerate() {
                fill(band * ROWS_PER_TASK + i, row.into_slice().expect("a row is contiguous"));
            }
        },
    );
}
