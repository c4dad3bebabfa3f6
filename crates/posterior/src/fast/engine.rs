//! A posterior prepared for the kernels: its units, its plan for `G`, and its instruction set.

use std::sync::Arc;

use ndarray::parallel::prelude::*;
use ndarray::{Array2, ArrayView2, Axis};

use super::block::Scratch;
use super::gram::Gram;
use super::lanes::{LANES, VectorLevel};
use super::state::State;
use super::tile::Tile;
use super::tv::Variation;
use crate::rect::{Rect, Span};
use crate::{Boundary, Posterior};

/// A smaller `ε/σ²` would underflow in `f32`.
const LEAST_EPSILON: f64 = 1e-30;

/// A posterior prepared for the kernels. Clones share the plan.
#[derive(Clone, Debug)]
pub struct Engine {
    posterior: Posterior,
    pub(super) gram: Arc<Gram>,
    pub(super) level: VectorLevel,
    pub(super) variation: Variation,
    centre: f64,
}

impl Engine {
    /// Plans for this posterior and this processor.
    pub fn new(posterior: &Posterior) -> Self {
        let likelihood = posterior.likelihood();
        let mut observed: Vec<f64> =
            likelihood.data().iter().copied().filter(|y| !y.is_nan()).collect();
        let middle = observed.len() / 2;
        let centre = *observed.select_nth_unstable_by(middle, f64::total_cmp).1;
        Self {
            gram: Arc::new(Gram::plan(likelihood, Self::natural_side(likelihood.psf().reach()))),
            level: VectorLevel::best(),
            variation: variation(posterior, centre),
            posterior: posterior.clone(),
            centre,
        }
    }

    /// The same on another instruction set.
    pub fn with_level(self, level: VectorLevel) -> Self {
        Self { level, ..self }
    }

    /// The side of a block that fits the cache and is large enough for a PSF of this reach.
    pub fn natural_side(reach: usize) -> usize {
        (reach + 1).next_multiple_of(LANES).max(64)
    }

    /// The posterior, in its own units.
    pub fn posterior(&self) -> &Posterior {
        &self.posterior
    }

    /// The instruction set in use.
    pub fn level(&self) -> VectorLevel {
        self.level
    }

    /// How `G` is applied: `separable`, `streak`, `taps` or `spectral`.
    pub fn plan_name(&self) -> &'static str {
        self.gram.main_filter().name()
    }

    /// The sum of squares of a row of `G`, away from the borders.
    pub fn gram_squares(&self) -> f64 {
        self.posterior.likelihood().psf().stencil().gram().weights.fold(0.0, |sum, w| sum + w * w)
    }

    /// All pixels of the unknown image.
    pub fn domain(&self) -> Rect {
        Rect::of_shape(self.posterior.shape())
    }

    /// How far around itself a block's update reads and writes.
    pub fn margin(&self) -> usize {
        self.posterior.likelihood().psf().reach().max(1)
    }

    /// A value `v` of a [`State`] stands for `centre + unit · v`.
    pub fn centre(&self) -> f64 {
        self.centre
    }

    /// See [`Engine::centre`].
    pub fn unit(&self) -> f64 {
        self.posterior.likelihood().noise_std()
    }

    /// The state of the image `x`, rounded to `f32`.
    pub fn state(&self, x: ArrayView2<f64>) -> State {
        let mut state = State {
            x: Tile::zeros(self.domain()),
            pull: Tile::zeros(self.domain()),
            momentum: None,
        };
        state
            .x
            .view_mut()
            .zip_mut_with(&x, |to, &x| *to = ((x - self.centre) / self.unit()) as f32);
        self.refresh(&mut state);
        state
    }

    /// The image of a state, in the posterior's units.
    pub fn image(&self, state: &State) -> Array2<f64> {
        state.x().mapv(|value| self.centre + self.unit() * f64::from(value))
    }

    /// Recomputes the cache in `f64`, which clears the rounding errors that updates have left in it.
    pub fn refresh(&self, state: &mut State) {
        let gradient = self.posterior.likelihood().gradient(self.image(state).view());
        state.pull.view_mut().zip_mut_with(&gradient, |to, &g| *to = (-g * self.unit()) as f32);
    }

    /// Writes `G · source`. Both tiles cover the domain.
    pub fn apply_gram(&self, source: &Tile, out: &mut Tile) {
        self.fill_by_tiles(out, |rect, scratch| {
            scratch.response.cover(rect);
            self.gram.apply(self.level, source, &mut scratch.response, &mut scratch.gram);
        });
    }

    /// Writes `∇U` in the engine's units, on a tile that covers the domain.
    pub fn gradient(&self, state: &State, out: &mut Tile) {
        self.fill_by_tiles(out, |rect, scratch| {
            scratch.load(self, rect, state.x(), state.pull(), self.domain());
            scratch.gradient(self);
        });
    }

    /// The side of the square tiles in which whole images are processed.
    pub(super) fn tile_side(&self) -> usize {
        Self::natural_side(self.margin())
    }

    /// Fills `out` with the response that `compute` leaves in the scratch for each tile.
    fn fill_by_tiles(&self, out: &mut Tile, compute: impl Fn(Rect, &mut Scratch) + Sync) {
        let (side, domain) = (self.tile_side(), self.domain());
        let mut out = out.view_mut();
        out.axis_chunks_iter_mut(Axis(0), side).into_par_iter().enumerate().for_each(
            |(index, mut band)| {
                let rows = Span::from(index * side..index * side + band.nrows());
                Scratch::with(|scratch| {
                    for columns in domain.columns.pieces(side) {
                        compute(Rect { rows, columns }, scratch);
                        scratch
                            .response
                            .copy_to(self.level, band.slice_mut(ndarray::s![.., columns.iter()]));
                    }
                });
            },
        );
    }
}

fn variation(posterior: &Posterior, centre: f64) -> Variation {
    let (prior, unit) = (posterior.prior(), posterior.likelihood().noise_std());
    Variation {
        delta: (prior.delta() * unit) as f32,
        epsilon: (prior.epsilon() / unit / unit).max(LEAST_EPSILON) as f32,
        outside: match posterior.likelihood().boundary() {
            Boundary::Zero => Some((-centre / unit) as f32),
            Boundary::Unknown => None,
        },
    }
}
