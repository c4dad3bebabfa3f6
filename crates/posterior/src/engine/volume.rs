//! A volume as one block: its prior's term, and the bounds on its curvature that its MAP needs.

use std::sync::Arc;

use fearless_simd::prelude::*;
use mlwg_kernels::lanes::{LANES, Sum, Vector, first_lanes, splat};
use mlwg_kernels::{Rect, Tile, tile};
use ndarray::{Array2, ArrayView2, Zip};

use super::plan::Engine;
use super::site::{PriorTerm, Site};
use super::state::{Layer, State};
use crate::prior::Prior;
use crate::prior::vector_pass::Terms;
use crate::prior::volume_pass::VolumePass;

/// A chosen floor on the photons that a voxel expects, which keeps its curvature finite.
const LEAST_EXPECTED_PHOTONS: f32 = 1e-3;

/// A copy of the volume, which a proposal moves in place.
#[derive(Default)]
pub(super) struct VolumePatch {
    pass: VolumePass,
    domain: Rect,
    /// In the engine's units.
    prior: Option<Prior>,
    rates: Option<Arc<Tile>>,
}

impl VolumePatch {
    pub(super) fn load(&mut self, engine: &Engine, block: Rect, x: ArrayView2<f32>) {
        assert_eq!(block, engine.domain(), "a volume is one block");
        let weights = engine.volume_weights().expect("the posterior is a volume's");
        (self.domain, self.prior) = (block, Some(engine.prior().clone()));
        self.rates.clone_from(&engine.volume_rates);
        self.pass.load(engine.level(), weights, x, engine.outside().map(|value| value as f32));
    }

    pub(super) fn image(&self) -> ArrayView2<'_, f32> {
        self.pass.image()
    }
}

impl PriorTerm for VolumePatch {
    #[inline(always)]
    fn vectors(&self) -> usize {
        self.domain.rows.len() * tile::stride(self.domain)
    }

    #[inline(always)]
    fn pass<S: Simd, const EXACT: bool>(
        &mut self,
        simd: S,
        mut visit: impl FnMut(Site<S>) -> Option<Vector<S>>,
    ) -> Terms {
        let ([planes, rows, width], stride, len) =
            (self.pass.shape(), tile::stride(self.domain), self.vectors());
        let prior = self.prior.as_ref().expect("a volume is loaded");
        let (rates, mut rate_terms) =
            (self.rates.as_ref().map(|rates| &rates.vectors[..len]), Sum::new(simd));
        let mut own = prior.add_plane(EXACT, 0, &mut self.pass);
        for plane in 0..planes {
            // No later term reads this plane, so it may move at once.
            own += prior.add_plane(EXACT, plane + 1, &mut self.pass);
            let (x, gradient) = self.pass.plane_mut(plane);
            for (row, (x, gradient)) in
                x.chunks_exact_mut(stride).zip(gradient.chunks_exact(stride)).enumerate()
            {
                for (strip, (x, gradient)) in x.iter_mut().zip(&gradient[..stride - 1]).enumerate()
                {
                    let (at, remaining) =
                        ((plane * rows + row) * stride + strip, width - strip * LANES);
                    // This one check spares the visitor its own.
                    assert!(at < len);
                    let live = if remaining < LANES {
                        first_lanes(simd, remaining)
                    } else {
                        splat(simd, 1.0)
                    };
                    let mut site =
                        Site { at, x: x.load(simd), gradient: gradient.load(simd), live };
                    if let Some(rates) = rates {
                        let rate = rates[at].load(simd);
                        site.gradient += rate;
                        if EXACT {
                            rate_terms.add(rate * site.x);
                        }
                    }
                    if let Some(moved) = visit(site) {
                        x.store(moved);
                    }
                }
            }
        }
        Terms { own: own + rate_terms.total(), rim: 0.0 }
    }
}

impl Engine {
    /// A diagonal that lies above the Hessian of a volume's prior everywhere, in the engine's units.
    ///
    /// # Panics
    /// If the posterior is not a volume's.
    pub fn prior_curvature_bound(&self) -> Array2<f32> {
        let prior = self.prior();
        let slope = prior.kind().definition().largest_slope(prior.scales);
        prior.volume.as_ref().expect("the posterior is a volume's").row_sums() * slope as f32
    }

    /// The likelihood's Hessian near `state`, or more, times `vector`. If that is positive, their ratio is a
    /// diagonal which lies above the Hessian (De Pierro, 1995).
    pub fn data_curvature_times(&self, state: &State, vector: &Tile) -> Tile {
        let mut product = Tile::zeros(self.domain());
        let Some(((counts, photons), expected)) = self.counts().zip(state.get(Layer::Expected))
        else {
            self.stiffest().apply_gram(vector, &mut product);
            return product;
        };
        let likelihood = self.posterior().likelihood();
        let mut weights = Zip::from(counts).and(expected).and(&likelihood.data).map_collect(
            |&count, &expected, y| {
                let expected = expected.max(LEAST_EXPECTED_PHOTONS);
                if y.is_nan() { 0.0 } else { count.max(expected) * (photons / expected).powi(2) }
            },
        );
        for pixel in &likelihood.clipped {
            weights[pixel.at] = (pixel.slope * self.unit()).powi(2) as f32;
        }
        self.reweighted(weights).apply_gram(vector, &mut product);
        product
    }
}
