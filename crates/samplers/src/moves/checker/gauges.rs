//! What the checks of all moves measure with.

use mlwg_kernels::{Rect, Tile, VectorLevel};
use mlwg_posterior::engine::{Engine, Layer, State};
use mlwg_posterior::{Conditional, Posterior};
use ndarray::Array2;

use super::problems::{largest, range};

pub(super) const STEP_SIZE: f64 = 1e-4;

/// Pixels are of size 10 in the engine's units, where `f32` resolves 1e-6.
pub(super) const PIXEL_ERROR: f64 = 1e-5;

/// The rounding errors of this many pixels add up like a random walk.
pub(super) fn energy_error(pixels: usize) -> f64 {
    PIXEL_ERROR * (pixels as f64).sqrt()
}

pub(super) fn engines(posterior: &Posterior) -> impl Iterator<Item = Engine> {
    let engine = Engine::new(posterior);
    VectorLevel::all().into_iter().map(move |level| engine.clone().with_level(level))
}

pub(super) fn conditional(posterior: &Posterior, x: &Array2<f64>, block: Rect) -> Conditional {
    posterior.conditional(x.view(), range(block.rows), range(block.columns))
}

pub(super) fn cache_error(engine: &Engine, state: &State) -> f64 {
    let mut fresh = state.clone();
    engine.refresh(&mut fresh);
    if state.get(Layer::PullDrop).is_some() {
        let [cached, exact] = [state, &fresh].map(|state| {
            let mut gradient = Tile::zeros(engine.domain());
            engine.gradient(state, &mut gradient);
            gradient.view().mapv(f64::from)
        });
        return largest(&(cached - exact));
    }
    largest(&(&state.pull.view() - &fresh.pull.view()).mapv(f64::from))
}
