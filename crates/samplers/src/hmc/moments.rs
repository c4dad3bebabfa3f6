//! What warm-up learns of each pixel.

use mlwg_kernels::Tile;
use mlwg_posterior::engine::{Engine, State};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Running means of one pixel, in the engine's units. They forget the early cycles.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "[f32; 3]", into = "[f32; 3]")]
pub(super) struct Moments {
    pub(super) mean: f32,
    pub(super) variance: f32,
    pub(super) squared_gradient: f32,
}

impl Moments {
    /// A first guess for each pixel of `state`, row by row.
    pub(super) fn guesses(engine: &Engine, state: &State) -> Vec<Self> {
        let guess = |(at, &mean)| {
            let curvature = engine.stiffness().curvature(at);
            let squared_gradient = (curvature * engine.unit() * engine.unit()) as f32;
            Self { mean, variance: squared_gradient.recip(), squared_gradient }
        };
        state.x.view().indexed_iter().map(guess).collect()
    }

    /// Moves those of all `pixels` towards `state`, by the share `rate`.
    pub(super) fn update_all(pixels: &mut [Self], engine: &Engine, state: &State, rate: f32) {
        let mut gradient = Tile::zeros(engine.domain());
        engine.gradient(state, &mut gradient);
        let (x, gradient) = (state.x.view(), gradient.view());
        pixels.par_chunks_mut(x.ncols()).enumerate().for_each(|(i, row)| {
            for ((moments, &x), &gradient) in row.iter_mut().zip(x.row(i)).zip(gradient.row(i)) {
                moments.update(x, gradient, rate);
            }
        });
    }

    fn update(&mut self, x: f32, gradient: f32, rate: f32) {
        let deviation = x - self.mean;
        self.mean += rate * deviation;
        self.variance = (1.0 - rate) * (self.variance + rate * deviation * deviation);
        self.squared_gradient += rate * (gradient * gradient - self.squared_gradient);
    }

    /// The pixel's standard deviation, over that with all others held fixed.
    pub(super) fn width(&self) -> f32 {
        (self.variance * self.squared_gradient).sqrt()
    }

    /// The root mean square of the pixel.
    pub(super) fn height(&self) -> f32 {
        (self.mean * self.mean + self.variance).sqrt()
    }
}

// There is one for each pixel, so it is stored without the names of its fields.
impl From<[f32; 3]> for Moments {
    fn from([mean, variance, squared_gradient]: [f32; 3]) -> Self {
        Self { mean, variance, squared_gradient }
    }
}

impl From<Moments> for [f32; 3] {
    fn from(Moments { mean, variance, squared_gradient }: Moments) -> Self {
        [mean, variance, squared_gradient]
    }
}
