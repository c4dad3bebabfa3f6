//! The image on its way to the MAP.

use mlwg_posterior::engine::Engine;
use ndarray::{Array2, ArrayView2, Zip};

/// The point of the next majorization, in the engine's units.
pub(crate) struct Iterate {
    pub(crate) x: Array2<f64>,
    /// `Aᵀ(y − A x)`.
    pub(crate) pull: Array2<f64>,
    /// How far momentum carried `x` and `pull` past the last minimum.
    pub(crate) velocity: Array2<(f32, f32)>,
}

impl Iterate {
    pub(crate) fn new(engine: &Engine, start: Array2<f64>) -> Self {
        let (pull, velocity) = (Array2::zeros(start.dim()), Array2::default(start.dim()));
        let mut iterate = Self { x: (start - engine.centre()) / engine.unit(), pull, velocity };
        iterate.refresh(engine);
        iterate
    }

    pub(crate) fn image(&self, engine: &Engine) -> Array2<f64> {
        &self.x * engine.unit() + engine.centre()
    }

    pub(crate) fn refresh(&mut self, engine: &Engine) {
        self.pull =
            engine.posterior().likelihood().gradient(self.image(engine).view()) * -engine.unit();
    }

    /// Moves by `change`, whose product with `G` is `response`, and on by `momentum` times the
    /// whole move since the last minimum.
    pub(crate) fn step(
        &mut self,
        change: ArrayView2<f32>,
        response: ArrayView2<f32>,
        momentum: f32,
    ) {
        Zip::from(&mut self.x)
            .and(&mut self.pull)
            .and(&mut self.velocity)
            .and(change)
            .and(response)
            .par_for_each(|x, pull, velocity, &change, &response| {
                *velocity = (momentum * (velocity.0 + change), momentum * (velocity.1 - response));
                *x += f64::from(change) + f64::from(velocity.0);
                *pull += f64::from(velocity.1) - f64::from(response);
            });
    }
}
