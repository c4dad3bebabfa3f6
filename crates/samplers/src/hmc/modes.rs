//! How fast the likelihood's modes swing, where neighbouring pixels take very different steps.
//!
//! With the steps on the diagonal of `S`, the squared frequencies are the eigenvalues of `S·G·S`. None
//! exceeds the largest factor by which that matrix raises an entry of a positive vector, and that bound
//! is close once the vector has been through the matrix itself.

use mlwg_kernels::{Rect, Tile};
use mlwg_posterior::engine::Engine;
use ndarray::Array2;

use super::moments::Moments;

/// Entries of the vector count as at least this share of its largest, which rounding still resolves.
const LEAST_SHARE_OF_LARGEST: f32 = 1e-3;

/// The bound on the squared frequency at each pixel, for a gain of 1.
pub(super) struct Modes(Array2<f32>);

impl Modes {
    /// `pixels` go row by row.
    pub(super) fn new(engine: &Engine, pixels: &[Moments]) -> Self {
        let domain = engine.domain();
        let steps = Array2::from_shape_fn(domain.shape(), |(i, j)| {
            pixels[i * domain.columns.len() + j].squared_gradient.sqrt().recip()
        });
        Self::of_steps(engine, &steps)
    }

    pub(super) fn of_steps(engine: &Engine, steps: &Array2<f32>) -> Self {
        let (domain, engine) = (engine.domain(), engine.stiffest());
        let (mut source, mut out) = (Tile::zeros(domain), Tile::zeros(domain));
        let mut times = |vector: &Array2<f32>| {
            source.view_mut().assign(&(vector * steps));
            engine.apply_gram(&source, &mut out);
            out.view().abs() * steps
        };
        let vector = times(&Array2::ones(steps.dim()));
        let least = LEAST_SHARE_OF_LARGEST * vector.fold(0f32, |most, &value| most.max(value));
        let vector = vector.mapv_into(|value| value.max(least));
        Self(times(&vector) / vector)
    }

    /// The frequency at each pixel, row by row.
    pub(super) fn frequencies(self) -> Vec<f32> {
        self.0.iter().map(|square| square.sqrt()).collect()
    }

    /// The highest frequency among some pixels, in radians a step.
    pub(super) fn fastest(&self, rect: Rect) -> f32 {
        self.0.slice(rect.slice()).fold(0f32, |most, &square| most.max(square)).sqrt()
    }
}
