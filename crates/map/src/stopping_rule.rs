//! The search stops when the gradient is small against its size in a typical posterior draw.

use mlwg_kernels::Tile;
use mlwg_posterior::engine::Engine;

use crate::cg::sum;

pub(crate) struct StoppingRule {
    /// The sum of squares that the gradient must not exceed.
    squares: f64,
    /// By how much each pixel's square counts, if typical gradients differ between pixels.
    shares: Option<Tile>,
}

impl StoppingRule {
    pub(crate) fn new(engine: &Engine, tolerance: f64) -> Self {
        let (posterior, stiffness) = (engine.posterior(), engine.stiffness());
        let delta = stiffness.prior_gradient * engine.unit();
        let sharpness = posterior.likelihood().blur().sharpness();
        let typical =
            |[data, prior]: [f64; 2]| (delta * prior.sqrt()).hypot((sharpness * data).sqrt());
        let shares = (!stiffness.is_uniform()).then(|| {
            let mut shares = Tile::zeros(engine.domain());
            for (at, share) in shares.view_mut().indexed_iter_mut() {
                let ratio = typical([1.0; 2]) / typical(stiffness.factors(at));
                *share = (ratio * ratio).min(1e20) as f32;
            }
            shares
        });
        Self {
            squares: (tolerance * typical([1.0; 2])).powi(2) * engine.domain().area() as f64,
            shares,
        }
    }

    pub(crate) fn is_met_by(&self, gradient: &Tile) -> bool {
        let squares = match &self.shares {
            None => sum(gradient.values(), gradient.values(), |a, b| a * b),
            Some(shares) => sum(gradient.values(), shares.values(), |g, share| g * g * share),
        };
        squares <= self.squares
    }
}
