//! The quadratic that touches `U` at an iterate and lies above it everywhere.
//!
//! Its Hessian is `G + δ·DᵀWD`, with `W = 1/sqrt(dv² + dh² + ε)` at the iterate. Everything here
//! is in the engine's units, in which `λ = 1`.

use mlwg_posterior::Boundary;
use mlwg_posterior::fast::{Engine, Tile};
use ndarray::parallel::prelude::*;
use ndarray::{Array2, ArrayBase, ArrayView2, Axis, Data, Ix2, NdFloat};

/// Rows that a thread takes at a time.
const BAND: usize = 32;

pub(crate) struct Majorizer<'a> {
    engine: &'a Engine,
    delta: f64,
    epsilon: f64,
    /// The image past its last row and column, or none if differences there are zero.
    outside: Option<f64>,
    /// A typical diagonal entry of `G`.
    sharpness: f64,
    /// `δ·W`.
    weights: Array2<f32>,
}

impl<'a> Majorizer<'a> {
    pub(crate) fn new(engine: &'a Engine) -> Self {
        let (likelihood, prior) = (engine.posterior().likelihood(), engine.posterior().prior());
        Self {
            engine,
            delta: prior.delta() * engine.unit(),
            epsilon: prior.epsilon() / engine.unit().powi(2),
            outside: (likelihood.boundary() == Boundary::Zero)
                .then(|| -engine.centre() / engine.unit()),
            sharpness: likelihood.psf().sharpness(),
            weights: Array2::zeros(likelihood.shape()),
        }
    }

    /// The size of a pixel's gradient in a typical draw from the posterior.
    pub(crate) fn typical_gradient(&self) -> f64 {
        self.delta.hypot(self.sharpness.sqrt())
    }

    /// Touches `U` at `x`, where the data pull with `pull`, and writes `−∇U` there to `descent`.
    pub(crate) fn touch(&mut self, x: ArrayView2<f64>, pull: ArrayView2<f64>, descent: &mut Tile) {
        let (delta, epsilon, outside) = (self.delta, self.epsilon, self.outside);
        by_rows(self.weights.view_mut(), |i, weights| {
            for_each_term(&x, i, outside, |j, dv, dh| {
                weights[j] = (delta / (dv * dv + dh * dh + epsilon).sqrt()) as f32
            });
        });
        by_rows(descent.view_mut(), |i, descent| {
            let pull = row(&pull, i);
            self.diffuse(&x, i, outside, |j, gradient| descent[j] = (pull[j] - gradient) as f32);
        });
    }

    /// Writes the Hessian times `direction` to `out`.
    pub(crate) fn apply(&self, direction: &Tile, out: &mut Tile) {
        self.engine.apply_gram(direction, out);
        let (direction, outside) = (direction.view(), self.outside.map(|_| 0.0));
        by_rows(out.view_mut(), |i, out| {
            self.diffuse(&direction, i, outside, |j, value| out[j] += value)
        });
    }

    /// Writes the reciprocal of the Hessian's diagonal, near enough to precondition with.
    pub(crate) fn inverse_diagonal(&self, out: &mut Tile) {
        by_rows(out.view_mut(), |i, out| {
            let (own, above) = (row(&self.weights, i), row(&self.weights, i.saturating_sub(1)));
            for (j, out) in out.iter_mut().enumerate() {
                *out = 1.0
                    / (self.sharpness as f32 + 2.0 * own[j] + above[j] + own[j.saturating_sub(1)]);
            }
        });
    }

    /// Shows row `i` of `δ·DᵀWD v`, entry by entry.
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

/// Shows the column and the differences `dv` and `dh` of each pixel of row `i`.
#[inline(always)]
fn for_each_term(
    x: &ArrayView2<f64>,
    i: usize,
    outside: Option<f64>,
    mut show: impl FnMut(usize, f64, f64),
) {
    let (here, below) = (row(x, i), row(x, (i + 1).min(x.nrows() - 1)));
    let under = outside.filter(|_| i + 1 == x.nrows());
    let last = here.len() - 1;
    for (j, (pair, &below)) in here.windows(2).zip(below).enumerate() {
        show(j, under.unwrap_or(below) - pair[0], pair[1] - pair[0]);
    }
    show(
        last,
        under.unwrap_or(below[last]) - here[last],
        outside.unwrap_or(here[last]) - here[last],
    );
}

#[inline(always)]
fn row<T>(array: &ArrayBase<impl Data<Elem = T>, Ix2>, i: usize) -> &[T] {
    array.row(i).to_slice().expect("a row is contiguous")
}

/// Lends each row of `out` to `fill`, in parallel.
fn by_rows(mut out: ndarray::ArrayViewMut2<f32>, fill: impl Fn(usize, &mut [f32]) + Sync) {
    out.axis_chunks_iter_mut(Axis(0), BAND).into_par_iter().enumerate().for_each(
        |(band, mut rows)| {
            for (i, row) in rows.outer_iter_mut().enumerate() {
                fill(band * BAND + i, row.into_slice().expect("a row is contiguous"));
            }
        },
    );
}
