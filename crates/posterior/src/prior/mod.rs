//! The prior `φ(x)`: a sum over all pixels, of a penalty on the differences to their neighbours.

pub(crate) mod definition;
pub(crate) mod differences;
pub(crate) mod field;
mod kinds;
pub(crate) mod penalty;
mod real;
pub(crate) mod vector_pass;
pub(crate) mod weights;

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use rayon::prelude::*;

use self::field::{Field, gates};
pub use self::kinds::PriorKind;
use self::penalty::{Scales, Traits};
use self::vector_pass::{Arithmetic, Terms, VectorPass};
use self::weights::Weights;
use crate::boundary::Boundary;
use crate::error::{Error, not_negative};

/// A prior on the differences between neighbouring pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct Prior {
    kind: PriorKind,
    pub(crate) scales: Scales,
}

impl Prior {
    /// The paper's total variation, of strength `delta` (`δ`, in 1/unit) and smoothed by `epsilon`
    /// (`ε`, in unit²).
    ///
    /// # Errors
    /// If either is negative or not finite.
    pub fn new(delta: f64, epsilon: f64) -> Result<Self, Error> {
        Self::of_kind(PriorKind::Tv, delta, epsilon)
    }

    /// As [`Prior::new`], for any form of the prior.
    ///
    /// # Errors
    /// If `delta` or `epsilon` is negative or not finite.
    pub fn of_kind(kind: PriorKind, delta: f64, epsilon: f64) -> Result<Self, Error> {
        Self { kind, scales: Scales::default() }.rescaled(delta, epsilon)
    }

    /// The same prior with another `δ` and `ε`.
    ///
    /// # Errors
    /// If either is negative or not finite.
    pub fn rescaled(&self, delta: f64, epsilon: f64) -> Result<Self, Error> {
        let (delta, epsilon) = (not_negative("delta", delta)?, not_negative("epsilon", epsilon)?);
        Ok(Self { scales: Scales { delta, epsilon }, ..self.clone() })
    }

    /// Its form.
    pub fn kind(&self) -> PriorKind {
        self.kind
    }

    /// The strength `δ`.
    pub fn delta(&self) -> f64 {
        self.scales.delta
    }

    /// The smoothing `ε`.
    pub fn epsilon(&self) -> f64 {
        self.scales.epsilon
    }

    /// How far apart two pixels can be along an axis and still share a term. The side of a block
    /// must be at least this.
    pub fn halo(&self) -> usize {
        self.traits().uses.halo()
    }

    /// `φ(x)`. For total variation with `δ = 1` and `ε = 0`, this is the total variation itself.
    pub fn potential(&self, x: ArrayView2<f64>, boundary: Boundary) -> f64 {
        self.evaluate(x, boundary.outside()).0
    }

    /// `∇φ(x)`. Without smoothing, a term whose differences are zero adds nothing.
    pub fn gradient(&self, x: ArrayView2<f64>, boundary: Boundary) -> Array2<f64> {
        self.evaluate(x, boundary.outside()).1
    }

    /// `d/dt φ(t·x)` at `t = 1`. For total variation without smoothing it is `φ(x)`.
    pub fn scale_derivative(&self, x: ArrayView2<f64>, boundary: Boundary) -> f64 {
        let x = x.as_standard_layout();
        let field = self.field(x.view(), boundary.outside());
        let of_row = |i| self.kind.definition().delta_derivative(self.scales, field, i);
        let rows: Vec<f64> = (0..x.nrows()).into_par_iter().map(of_row).collect();
        self.delta() * rows.iter().sum::<f64>()
    }

    /// `φ(x)` and its gradient, with the value `outside` past the ends of `x` if there is one.
    pub(crate) fn evaluate(&self, x: ArrayView2<f64>, outside: Option<f64>) -> (f64, Array2<f64>) {
        let x = x.as_standard_layout();
        self.kind.definition().evaluate(self.scales, self.field(x.view(), outside))
    }

    pub(crate) fn traits(&self) -> Traits {
        self.kind.definition().traits()
    }

    /// See [`VectorPass::run`].
    pub(crate) fn vector_pass(&self, arithmetic: Arithmetic, pass: &mut VectorPass) -> Terms {
        self.kind.definition().vector_pass(self.scales, arithmetic, pass)
    }

    /// See [`Definition::majorize`](definition::Definition::majorize).
    pub(crate) fn majorize(
        &self,
        x: ArrayView2<f64>,
        outside: Option<f64>,
        i: usize,
        out: ArrayViewMut2<f32>,
    ) {
        self.kind.definition().majorize(self.scales, self.field(x.reborrow(), outside), i, out);
    }

    fn field<'a>(&'a self, x: ArrayView2<'a, f64>, outside: Option<f64>) -> Field<'a> {
        Field { x, outside }
    }

    /// The weights of the differences in an image of this shape.
    pub(crate) fn weights(&self, shape: (usize, usize), boundary: Boundary) -> Weights {
        let uses = self.traits().uses;
        let mut weights = Weights::zeros(shape, uses);
        weights.fill(|i, mut rows| {
            for (mut row, place) in rows.outer_iter_mut().zip(uses.places()) {
                for (j, weight) in row.iter_mut().enumerate() {
                    let gates = gates((i, j), shape, boundary.outside().is_some());
                    *weight = gates.to_array()[place] as f32;
                }
            }
        });
        weights
    }

    /// The same on a part of the unknown image.
    pub(crate) fn within(&self, _: Rect) -> Self {
        self.clone()
    }

    /// The same for an image that is measured in multiples of `unit`.
    pub(crate) fn in_units_of(&self, unit: f64) -> Self {
        let Scales { delta, epsilon } = self.scales;
        let scales = Scales { delta: delta * unit, epsilon: epsilon / unit.powi(2) };
        Self { scales, ..self.clone() }
    }
}
