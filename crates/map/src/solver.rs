//! Majorization-minimization (Figueiredo, Bioucas-Dias, Oliveira and Nowak, 2006) with momentum.
//!
//! Each iteration replaces `U` by a quadratic above it and lowers that by conjugate gradients:
//! for total variation and white noise, towards the solution of `(AᵀA + σ²δ·DᵀWD) x = Aᵀy`.

use mlwg_posterior::Posterior;
use mlwg_posterior::engine::{Engine, Majorizer};
use ndarray::{Array2, ArrayView2, Zip};

use crate::cg::ConjugateGradients;
use crate::iterate::Iterate;
use crate::stopping_rule::StoppingRule;
use crate::tuning::Tuning;
use crate::{bounded, start, volume};

/// `W` is infinite where an unsmoothed image is flat, so `δ·sqrt(ε)` is raised to at least this.
/// That changes `U` by less than this much a pixel.
const LEAST_SMOOTHING: f64 = 1e-3;

/// A volume's solver takes the same step everywhere in a flat region, which needs more smoothing.
const LEAST_VOLUME_SMOOTHING: f64 = 0.03;

/// The result of a search for the MAP.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The last iterate, of the posterior's shape.
    pub image: Array2<f64>,
    /// Whether it meets the tolerance.
    pub converged: bool,
    /// The number of majorizations.
    pub iterations: usize,
}

/// Finds the minimum of a posterior's potential, for any `ε ≥ 0`.
#[derive(Clone, Debug)]
pub struct Solver {
    tolerance: f64,
    max_iterations: usize,
    has_earlier_tuning: bool,
}

impl Default for Solver {
    fn default() -> Self {
        Self { tolerance: 1e-3, max_iterations: 1000, has_earlier_tuning: false }
    }
}

impl Solver {
    /// A solver with a tolerance of 0.001 and at most 1000 iterations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops once the gradient's root mean square is this share of that in a posterior draw.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Gives up after this many majorizations.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Takes the slower steps of the first two releases, whose stored runs end on the bits that those give.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn with_earlier_tuning(self) -> Self {
        Self { has_earlier_tuning: true, ..self }
    }

    /// Finds the MAP, starting from the data.
    pub fn solve(&self, posterior: &Posterior) -> Estimate {
        self.solve_until(posterior, None, || false)
    }

    /// Finds the MAP from `start`, or else from the data, and gives up as soon as `stop` is true.
    ///
    /// # Panics
    /// If `start` does not have the posterior's shape.
    pub fn solve_until(
        &self,
        posterior: &Posterior,
        start: Option<ArrayView2<f64>>,
        stop: impl Fn() -> bool + Sync,
    ) -> Estimate {
        let start = start.map_or_else(
            || start::from_data(posterior.likelihood()),
            |x| x.as_standard_layout().into_owned(),
        );
        let engine = Engine::new(&smoothed(posterior));
        rayon::scope(|_| {
            if !posterior.is_positive() && engine.is_quadratic() && !engine.is_volume() {
                return self.iterate(&engine, start, &stop);
            }
            let stop = |iterations| iterations == self.max_iterations || stop();
            let (image, converged, iterations) = match engine.is_volume() {
                true => volume::minimise(&engine, start, self.tolerance, stop),
                false => bounded::minimise(
                    &engine,
                    start,
                    &StoppingRule::new(&engine, self.tolerance),
                    self.tuning(&engine),
                    stop,
                ),
            };
            Estimate { image, converged, iterations }
        })
    }

    fn tuning(&self, engine: &Engine) -> Tuning {
        if self.has_earlier_tuning { Tuning::PLAIN } else { Tuning::of(engine) }
    }

    fn iterate(&self, engine: &Engine, start: Array2<f64>, stop: &impl Fn() -> bool) -> Estimate {
        let (mut majorizer, tuning) = (Majorizer::new(engine), self.tuning(engine));
        let mut cg = ConjugateGradients::new(engine.domain());
        let mut iterate = Iterate::new(engine, start);
        let stopping_rule = StoppingRule::new(engine, self.tolerance);
        let (mut iterations, mut momentum_age, mut is_exact) = (0, 0.0, true);
        let converged = loop {
            majorizer.touch(iterate.x.view(), iterate.pull.view(), &mut cg.residual);
            let is_small = stopping_rule.is_met_by(&cg.residual);
            if is_small && !is_exact {
                // The pull has been updated in `f32`. Only a fresh one may end the search.
                iterate.refresh(engine);
                is_exact = true;
                continue;
            }
            if is_small || iterations == self.max_iterations || stop() {
                break is_small;
            }
            // Nesterov's momentum, cut back whenever it has carried the iterate uphill.
            let downhill = Zip::from(cg.residual.view())
                .and(&iterate.velocity)
                .fold(0.0, |sum, r, v| sum + f64::from(r * v.0));
            momentum_age = if downhill < 0.0 { 0.5 * momentum_age } else { momentum_age + 1.0 };
            majorizer.inverse_diagonal(tuning.least_sharpness, &mut cg.inverse_diagonal);
            cg.solve(&majorizer, tuning.cg_steps);
            engine.apply_gram(&cg.solution, &mut cg.product);
            iterate.step(
                cg.solution.view(),
                cg.product.view(),
                tuning.momentum(momentum_age) as f32,
            );
            (iterations, is_exact) = (iterations + 1, false);
        };
        Estimate { image: iterate.image(engine), converged, iterations }
    }
}

fn smoothed(posterior: &Posterior) -> Posterior {
    let prior = posterior.prior();
    let smoothing = prior.volume_shape().map_or(LEAST_SMOOTHING, |_| LEAST_VOLUME_SMOOTHING);
    let least = if prior.delta() > 0.0 { (smoothing / prior.delta()).powi(2) } else { 1.0 };
    let prior =
        prior.rescaled(prior.delta(), prior.epsilon().max(least)).unwrap_or_else(|_| prior.clone());
    posterior.with_prior(prior)
}
