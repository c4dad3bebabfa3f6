//! The adaptive choice of `δ` that the paper uses (Oliveira, Bioucas-Dias and Figueiredo, 2009).

use mlwg_posterior::engine::positive;
use mlwg_posterior::{Error, Likelihood, Posterior, Prior};

use crate::{Estimate, Solver, start};

/// The share of the pixels that counts as the prior's degrees of freedom: the paper's `θ`.
const FREEDOM_PER_PIXEL: f64 = 0.4;
/// The search ends when a round changes `δ` by less than this share. The limits here are choices.
const DELTA_TOLERANCE: f64 = 2e-3;
const MOST_ROUNDS: usize = 50;
/// A `δ` this many times `1/σ` has made the image flat, and would only grow on.
const FLATTENING_DELTA: f64 = 100.0;

/// The fixed point of the adaptive rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AdaptiveDelta {
    /// The strength of the prior, in 1/unit.
    pub delta: f64,
    /// The unsmoothed MAP of the last round.
    pub map: Estimate,
    /// Whether `δ` settled, at a MAP that converged. It does not on an image that noise explains.
    pub converged: bool,
}

impl Solver {
    /// Alternates the MAP `x̂` with `δ = (1 + 0.4·d) / (TV(x̂) + 1)` for `d` pixels in `[0, 1]`, and
    /// gives up as soon as `stop` is true. `range` is what stands for 1 in the image's units.
    ///
    /// # Errors
    /// If `range` is not a positive number.
    pub fn adaptive_delta(
        &self,
        likelihood: &Likelihood,
        range: f64,
        stop: impl Fn() -> bool + Sync,
    ) -> Result<AdaptiveDelta, Error> {
        let range = positive("the range", range)?;
        let posterior = Posterior::new(likelihood.clone(), Prior::new(range.recip(), 0.0)?);
        let variation = Prior::new(1.0, 0.0)?;
        let rule = |x: &ndarray::Array2<f64>| {
            (1.0 + FREEDOM_PER_PIXEL * x.len() as f64)
                / (variation.potential(x.view(), likelihood.boundary()) + range)
        };
        let mut map =
            Estimate { image: start::from_data(likelihood), converged: false, iterations: 0 };
        let mut delta = rule(&map.image);
        for _ in 0..MOST_ROUNDS {
            map = self.solve_until(
                &posterior.with_prior(Prior::new(delta, 0.0)?),
                Some(map.image.view()),
                &stop,
            );
            let last = std::mem::replace(&mut delta, rule(&map.image));
            if (delta / last - 1.0).abs() < DELTA_TOLERANCE {
                return Ok(AdaptiveDelta { delta, converged: map.converged, map });
            }
            if stop() || delta * likelihood.noise_std() > FLATTENING_DELTA {
                break;
            }
        }
        Ok(AdaptiveDelta { delta, map, converged: false })
    }
}
