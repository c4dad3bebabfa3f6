//! A posterior prepared for the kernels: its units, its plan for `G`, and its instruction set.

use std::sync::Arc;

use mlwg_kernels::lanes::LANES;
use mlwg_kernels::{Rect, Tile, VectorLevel};
use ndarray::{Array2, ArrayView2, Zip};

use super::fused::TotalVariation;
use super::state::{Layer, State};
use super::stiffness::Stiffness;
use crate::noise::{Noise, Poisson};
use crate::operator::Gram;
use crate::posterior::{Posterior, plus_rates};
use crate::prior::volume_pass::VolumeWeightTiles;
use crate::prior::weights::DifferenceWeights;
use crate::prior::{Prior, PriorKind};

/// A smaller `ε/σ²` would underflow in `f32`.
const LEAST_EPSILON: f64 = 1e-30;

/// Up to this many of its conditional standard deviations from the centre, the rounding of a pixel
/// to `f32` is at most 2⁻¹⁰ of one, which adds little to the energy error of a trajectory.
const MOST_RESOLVED_STDS: f64 = 16_384.0;

/// A posterior prepared for the kernels. Clones share the plan.
#[derive(Clone, Debug)]
pub struct Engine {
    posterior: Posterior,
    /// In the engine's units.
    prior: Prior,
    /// The weights of the prior's differences. The fused pass of total variation needs none.
    prior_weights: Option<Arc<DifferenceWeights>>,
    /// The same for a volume.
    volume_weights: Option<Arc<VolumeWeightTiles>>,
    /// A volume's rate map in the engine's units. It belongs to the prior's term, and not to the pull as an
    /// image's does: in the dark it is the stiffest force, and needs a kick at every step.
    pub(super) volume_rates: Option<Arc<Tile>>,
    gram: Arc<Gram>,
    /// `G` where every bound presses with its largest curvature, if there are bounds.
    stiffest_gram: Option<Arc<Gram>>,
    /// The photons of each pixel, if the noise is that of counts.
    counts: Option<Arc<Array2<f32>>>,
    stiffness: Stiffness,
    level: VectorLevel,
    centre: f64,
}

impl Engine {
    /// Plans for this posterior and this processor.
    pub fn new(posterior: &Posterior) -> Self {
        let likelihood = posterior.likelihood();
        let mut observed: Vec<f64> =
            likelihood.data().iter().copied().filter(|y| !y.is_nan()).collect();
        let middle = observed.len() / 2;
        let median = *observed.select_nth_unstable_by(middle, f64::total_cmp).1;
        // A positive scene is not shifted, so that `f32` resolves its values near 0.
        let centre = if posterior.is_positive() { 0.0 } else { median };

        let mut prior = posterior.prior().in_units_of(likelihood.noise_std());
        prior.scales.epsilon = prior.scales.epsilon.max(LEAST_EPSILON);
        let (blur, weights) = (&likelihood.blur, likelihood.weights().mapv(|weight| weight as f32));
        let gram = Gram::plan(blur, weights, likelihood.frame, Self::natural_side(blur.reach()));
        Self {
            posterior: posterior.clone(),
            prior_weights: (prior.kind() != PriorKind::Tv && prior.volume.is_none())
                .then(|| Arc::new(prior.weights(posterior.shape(), likelihood.boundary()))),
            volume_rates: posterior.rates().filter(|_| prior.volume.is_some()).map(|rates| {
                Arc::new(Tile::from_view(
                    rates.mapv(|rate| (rate * posterior.likelihood().noise_std()) as f32).view(),
                ))
            }),
            volume_weights: prior
                .volume
                .as_ref()
                .map(|weights| Arc::new(VolumeWeightTiles::new(weights))),
            prior,
            stiffest_gram: likelihood.has_bounds().then(|| {
                Arc::new(gram.reweighted(likelihood.weights_with_bounds().mapv(|w| w as f32)))
            }),
            gram: Arc::new(gram),
            counts: poisson(posterior)
                .map(|law| Arc::new(likelihood.data.mapv(|y| law.count(y) as f32))),
            stiffness: Stiffness::new(posterior),
            level: VectorLevel::best(),
            centre,
        }
    }

    /// The same on another instruction set.
    #[must_use]
    pub fn with_level(self, level: VectorLevel) -> Self {
        Self { level, ..self }
    }

    /// The same, but a steered prior's stiffness at a pixel counts the terms of its neighbours too. By its own
    /// term alone, the ground between two pixels of a star seems as free as they are.
    #[must_use]
    pub fn with_neighbours_in_stiffness(self) -> Self {
        if self.prior.steering().is_none() {
            return self;
        }
        let (uses, mut diagonal) =
            (self.prior.traits().uses, Array2::zeros(self.posterior.shape()));
        for (i, mut row) in diagonal.rows_mut().into_iter().enumerate() {
            self.prior_weights().add_diagonal(
                uses,
                i,
                row.as_slice_mut().expect("a row is contiguous"),
            );
        }
        // Under weights of 1, two first differences add 2 each, and two second ones 6 each.
        Self { stiffness: self.stiffness.with_prior_factors(diagonal / 16.0), ..self }
    }

    /// The side of a block that fits the cache and is large enough for a PSF of this reach.
    pub fn natural_side(reach: usize) -> usize {
        (reach + 1).next_multiple_of(LANES).max(64)
    }

    /// By how many pixels a block should fall short of whole vectors, so that the prior's terms
    /// around it fill them.
    pub fn overhang(&self) -> usize {
        if self.total_variation().is_some() { 0 } else { self.prior.halo() }
    }

    /// The posterior, in its own units.
    pub fn posterior(&self) -> &Posterior {
        &self.posterior
    }

    /// The instruction set in use.
    #[inline]
    pub fn level(&self) -> VectorLevel {
        self.level
    }

    /// The plan for `G`.
    #[inline]
    pub fn gram(&self) -> &Gram {
        &self.gram
    }

    /// How curved the potential is, pixel by pixel.
    pub fn stiffness(&self) -> &Stiffness {
        &self.stiffness
    }

    /// All pixels of the unknown image.
    #[inline]
    pub fn domain(&self) -> Rect {
        Rect::of_shape(self.posterior.shape())
    }

    /// Whether the image is the tall one of a volume's planes, and so one block.
    #[inline]
    pub fn is_volume(&self) -> bool {
        self.volume_weights.is_some()
    }

    /// Whether the likelihood's term is a quadratic: that of Gaussian noise without bounds.
    pub fn is_quadratic(&self) -> bool {
        self.counts.is_none() && !self.posterior.likelihood().has_bounds()
    }

    /// The same with the largest curvature of each bound in `G`. It serves only to find safe steps.
    #[must_use]
    pub fn stiffest(&self) -> Self {
        Self { gram: Arc::clone(self.stiffest_gram.as_ref().unwrap_or(&self.gram)), ..self.clone() }
    }

    /// How far around itself a block's update reads and writes.
    pub fn margin(&self) -> usize {
        let blur = &self.posterior.likelihood().blur;
        // Expected counts and clearances are kept at the lit pixels, which may all lie to one side.
        let lit = if self.is_quadratic() { 0 } else { blur.operator().offsets().radius() };
        blur.reach().max(self.prior.halo()).max(lit)
    }

    /// Whether the blur goes through spectra, whose cost grows with the size of their transform.
    pub fn is_spectral(&self) -> bool {
        !self.is_volume() && self.gram.operator.needs_square_tiles()
    }

    /// Whether a state is better off with [`Layer::PullDrop`]. An accepted move then need not update the
    /// pull around its block, which takes the largest transform. The lit pixels must lie within the margin.
    pub fn should_defer_pull(&self) -> bool {
        let lit = self.posterior.likelihood().blur.operator().offsets().radius();
        self.is_spectral() && lit <= self.margin()
    }

    /// The side of the square tiles in which whole images are processed.
    pub fn tile_side(&self) -> usize {
        Self::natural_side(self.margin())
    }

    /// A value `v` of a [`State`] stands for `centre + unit · v`.
    pub fn centre(&self) -> f64 {
        self.centre
    }

    /// See [`Engine::centre`].
    #[inline]
    pub fn unit(&self) -> f64 {
        self.posterior.likelihood().noise_std()
    }

    /// The state of the image `x`, rounded to `f32`.
    pub fn state(&self, x: ArrayView2<f64>) -> State {
        let mut state = State::new(Tile::zeros(self.domain()), Tile::zeros(self.domain()));
        state
            .x
            .view_mut()
            .zip_mut_with(&x, |to, &x| *to = ((x - self.centre) / self.unit()) as f32);
        self.refresh(&mut state);
        state
    }

    /// The image of a state, in the posterior's units.
    pub fn image(&self, state: &State) -> Array2<f64> {
        let mut image = state.x.view().mapv(f64::from);
        if let Some(fine) = state.get(Layer::Fine) {
            image.zip_mut_with(&fine, |x, &fine| *x += f64::from(fine));
        }
        image.mapv_into(|value| self.centre + self.unit() * value)
    }

    /// Recomputes the cache in `f64`, which clears the rounding errors that updates have left in it.
    pub fn refresh(&self, state: &mut State) {
        let likelihood = self.posterior.likelihood();
        let blurred = likelihood.blur.apply(self.image(state).view());
        if let Some(law) = poisson(&self.posterior) {
            let expected =
                Zip::indexed(&blurred).map_collect(|at, &blurred| law.expected(at, blurred) as f32);
            state.set(Layer::Expected, expected.view());
        }
        if likelihood.has_bounds() {
            let mut clearances = Array2::zeros(blurred.dim());
            for pixel in &likelihood.clipped {
                clearances[pixel.at] = pixel.clearance(&blurred) as f32;
            }
            state.set(Layer::Clearance, clearances.view());
        }
        if state.get(Layer::PullDrop).is_some() {
            state.set(Layer::PullDrop, Array2::zeros(blurred.dim()).view());
        }
        let rates = self.posterior.rates().filter(|_| !self.is_volume());
        let gradient = plus_rates(rates, likelihood.gradient_of_blurred(blurred));
        state.pull.view_mut().zip_mut_with(&gradient, |to, &g| *to = (-g * self.unit()) as f32);
    }

    /// Whether `f32` would resolve the steps of a trajectory at `factor` times the values `x` of
    /// the pixels `rect`. A state for which it does not needs the layer [`Layer::Fine`].
    pub fn resolves(&self, rect: Rect, x: ArrayView2<f32>, factor: f64) -> bool {
        let (top, left) = (rect.rows.start as usize, rect.columns.start as usize);
        let limit = (MOST_RESOLVED_STDS / factor / self.unit()).powi(2);
        Zip::indexed(x).all(|(i, j), &x| {
            f64::from(x).powi(2) * self.stiffness.curvature((top + i, left + j)) <= limit
        })
    }

    /// The photons of each pixel and those of one unit, if the noise is that of counts.
    pub(super) fn counts(&self) -> Option<(ArrayView2<'_, f32>, f32)> {
        Some((self.counts.as_ref()?.view(), (self.unit() / poisson(&self.posterior)?.gain) as f32))
    }

    /// The same with other weights in `G`.
    pub(super) fn reweighted(&self, weights: Array2<f32>) -> Self {
        Self { gram: Arc::new(self.gram.reweighted(weights)), ..self.clone() }
    }

    /// The prior, in the engine's units.
    pub(super) fn prior(&self) -> &Prior {
        &self.prior
    }

    pub(super) fn prior_weights(&self) -> &DifferenceWeights {
        self.prior_weights.as_deref().expect("only total variation has no weights")
    }

    pub(super) fn volume_weights(&self) -> Option<&Arc<VolumeWeightTiles>> {
        self.volume_weights.as_ref()
    }

    /// The image past its ends in the engine's units, or none if differences there are zero.
    pub(super) fn outside(&self) -> Option<f64> {
        let outside = self.posterior.likelihood().boundary().outside();
        outside.map(|value| (value - self.centre) / self.unit())
    }

    /// The prior, if it is the total variation of an image.
    #[inline]
    pub(super) fn total_variation(&self) -> Option<TotalVariation> {
        (self.prior.kind() == PriorKind::Tv && !self.is_volume()).then(|| TotalVariation {
            delta: self.prior.delta() as f32,
            epsilon: self.prior.epsilon() as f32,
            outside: self.outside().map(|value| value as f32),
        })
    }
}

fn poisson(posterior: &Posterior) -> Option<&Poisson> {
    if let Noise::Poisson(law) = &posterior.likelihood().noise { Some(law) } else { None }
}
