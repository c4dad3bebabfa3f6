//! The prior `φ(x)`: a sum over all pixels, of a penalty on the differences to their neighbours.

pub(crate) mod definition;
pub(crate) mod differences;
pub(crate) mod field;
mod kinds;
pub(crate) mod majorizer_pass;
pub(crate) mod penalty;
mod real;
mod steering;
pub(crate) mod vector_pass;
pub(crate) mod volume;
pub(crate) mod volume_pass;
pub(crate) mod weights;

use mlwg_kernels::Rect;
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use self::field::{Field, border_masks};
pub use self::kinds::PriorKind;
use self::majorizer_pass::MajorizerPass;
use self::penalty::{Scales, Traits};
use self::steering::Steering;
use self::vector_pass::{Arithmetic, Terms, VectorPass};
use self::volume::VolumeWeights;
use self::volume_pass::VolumePass;
use self::weights::DifferenceWeights;
use crate::boundary::Boundary;
use crate::error::{Error, not_negative, within};

/// A prior on the differences between neighbouring pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct Prior {
    kind: PriorKind,
    pub(crate) scales: Scales,
    pub(crate) steering: Option<Steering>,
    /// Present if the image is the tall one of a volume's planes.
    pub(crate) volume: Option<VolumeWeights>,
}

impl Prior {
    /// Student's `ν` unless it is set.
    pub const DEFAULT_NU: f64 = 2.0;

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
        let scales = Scales { delta, epsilon, nu: Self::DEFAULT_NU };
        Self { kind, scales, steering: None, volume: None }.rescaled(delta, epsilon)
    }

    /// The steered prior with these `weights` of `dv²`, `dh²`, `dvv²` and `dhh²`, each a map in the
    /// shape of the unknown image. Without maps, as [`Prior::of_kind`] makes it, all weights are 1.
    ///
    /// # Errors
    /// If `delta` is negative, the maps differ in shape, or a weight is not positive or above 1e12.
    pub fn steered(delta: f64, weights: [ArrayView2<f32>; 4]) -> Result<Self, Error> {
        let steering = Some(Steering::new(weights)?);
        Ok(Self { steering, ..Self::of_kind(PriorKind::Steered, delta, 0.0)? })
    }

    /// The same form and scales for a volume. `maps` weigh the squared differences through the planes,
    /// down and across. The steered prior weighs a second difference `second_share` times as much. A voxel's
    /// term is `knee` times the usual one of its squares over `knee`.
    ///
    /// # Errors
    /// If a weight is refused as by [`Prior::steered`].
    ///
    /// # Panics
    /// If the form is not one of [`PriorKind::OF_VOLUMES`].
    #[cfg(feature = "unstable")]
    pub fn on_volume(
        &self,
        maps: [ndarray::Array3<f32>; 3],
        [second_share, knee]: [f64; 2],
    ) -> Result<Self, Error> {
        assert!(PriorKind::OF_VOLUMES.contains(&self.kind), "not a prior of volumes");
        steering::check(&maps.each_ref().map(|map| map.view()))?;
        let second_share = if self.traits().uses.is_centred() { second_share } else { 0.0 };
        let volume = Some(VolumeWeights { maps: maps.into(), second_share, knee });
        Ok(Self { steering: None, volume, ..*self })
    }

    /// The planes, rows and columns, if it is the prior of a volume.
    #[cfg(feature = "unstable")]
    pub fn volume_shape(&self) -> Option<[usize; 3]> {
        self.volume.as_ref().map(VolumeWeights::shape)
    }

    /// The maps of weights, if it is the prior of a volume.
    #[cfg(feature = "unstable")]
    pub fn volume_weights(&self) -> Option<&[ndarray::Array3<f32>; 3]> {
        self.volume.as_ref().map(|volume| &*volume.maps)
    }

    /// The `second_share` and the `knee` of [`Prior::on_volume`], if it is the prior of a volume.
    #[cfg(feature = "unstable")]
    pub fn second_share_and_knee(&self) -> Option<[f64; 2]> {
        self.volume.as_ref().map(|volume| [volume.second_share, volume.knee])
    }

    /// The same prior with `nu` (`ν`) degrees of freedom, which only Student's looks at.
    ///
    /// # Errors
    /// Unless `nu` lies between 0.01 and a million.
    pub fn with_nu(&self, nu: f64) -> Result<Self, Error> {
        let nu = within((0.01..=1e6).contains(&nu), "nu", "between 0.01 and a million", nu)?;
        Ok(Self { scales: Scales { nu, ..self.scales }, ..self.clone() })
    }

    /// The same prior with another `δ` and `ε`.
    ///
    /// # Errors
    /// If either is negative or not finite.
    pub fn rescaled(&self, delta: f64, epsilon: f64) -> Result<Self, Error> {
        let (delta, epsilon) = (not_negative("delta", delta)?, not_negative("epsilon", epsilon)?);
        Ok(Self { scales: Scales { delta, epsilon, ..self.scales }, ..self.clone() })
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

    /// Student's `ν`, if this is his prior.
    pub fn nu(&self) -> Option<f64> {
        (self.kind == PriorKind::Student).then_some(self.scales.nu)
    }

    /// The maps of weights, if the prior is steered.
    pub fn steering(&self) -> Option<[ArrayView2<'_, f32>; 4]> {
        self.steering.as_ref().map(Steering::maps)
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
        if self.volume.is_some() {
            return (self.gradient(x, boundary) * x).sum();
        }
        let x = x.as_standard_layout();
        let field = self.field(x.view(), boundary.outside());
        let of_row = |i| self.kind.definition().delta_derivative(self.scales, field, i);
        let rows: Vec<f64> = (0..x.nrows()).into_par_iter().map(of_row).collect();
        self.delta() * rows.iter().sum::<f64>()
    }

    /// `φ(x)` and its gradient, with the value `outside` past the ends of `x` if there is one.
    pub(crate) fn evaluate(&self, x: ArrayView2<f64>, outside: Option<f64>) -> (f64, Array2<f64>) {
        if let Some(weights) = &self.volume {
            return self.kind.definition().evaluate_volume(self.scales, weights, x, outside);
        }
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

    /// See [`VolumePass::add_plane`].
    pub(crate) fn add_plane(&self, is_exact: bool, plane: usize, pass: &mut VolumePass) -> f64 {
        self.kind.definition().add_plane(self.scales, is_exact, plane, pass)
    }

    /// The prior's curvature at each pixel over its usual one, unless that is 1 throughout.
    pub(crate) fn curvature_factors(&self) -> Option<Array2<f32>> {
        let Some(volume) = &self.volume else {
            return self.steering.as_ref().map(Steering::curvature_factors);
        };
        // In an image, the squared coefficients sum to 4 for the first differences and to 12 for the second.
        Some(volume.diagonal() / if self.traits().uses.is_centred() { 16.0 } else { 4.0 })
    }

    /// See [`Definition::first_slopes`](definition::Definition::first_slopes).
    pub(crate) fn first_slopes(
        &self,
        x: ArrayView2<f64>,
        outside: Option<f64>,
        i: usize,
        out: &mut [f32],
    ) {
        self.kind.definition().first_slopes(self.scales, self.field(x.reborrow(), outside), i, out);
    }

    /// See [`MajorizerPass::run`].
    pub(crate) fn majorizer_pass(&self, pass: MajorizerPass) -> Array2<f64> {
        self.kind.definition().majorizer_pass(self.scales, pass)
    }

    fn field<'a>(&'a self, x: ArrayView2<'a, f64>, outside: Option<f64>) -> Field<'a> {
        let steering = self.steering.as_ref();
        assert!(
            steering.is_none_or(|steering| steering.shape() == x.dim()),
            "not the shape of the weights"
        );
        Field { x, outside, steering }
    }

    /// The weights of the differences in an image of this shape.
    pub(crate) fn weights(&self, shape: (usize, usize), boundary: Boundary) -> DifferenceWeights {
        let uses = self.traits().uses;
        let mut weights = DifferenceWeights::zeros(shape, uses);
        weights.fill(|i, mut rows| {
            for (mut row, place) in rows.outer_iter_mut().zip(uses.places()) {
                let map = self.steering.as_ref().map(|steering| steering.rows(i)[place]);
                for (j, weight) in row.iter_mut().enumerate() {
                    let border_masks = border_masks((i, j), shape, boundary.outside().is_some());
                    *weight = border_masks.to_array()[place] as f32 * map.map_or(1.0, |map| map[j]);
                }
            }
        });
        weights
    }

    /// The same on a part of the unknown image. Of a volume that must be all.
    pub(crate) fn within(&self, window: Rect) -> Self {
        let steering = self.steering.as_ref().map(|steering| steering.within(window));
        Self { steering, volume: self.volume.clone(), ..*self }
    }

    /// The same for an image that is measured in multiples of `unit`.
    pub(crate) fn in_units_of(&self, unit: f64) -> Self {
        let Scales { delta, epsilon, nu } = self.scales;
        let scales = Scales { delta: delta * unit, epsilon: epsilon / unit.powi(2), nu };
        Self { scales, ..self.clone() }
    }
}
