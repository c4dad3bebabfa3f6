//! The prior: its form, its `δ` and its `ε`, as given or as chosen.

use mlwg_posterior::{Likelihood, Posterior, Prior, PriorKind};
use ndarray::Array2;

use super::delta::{self, Choice};
use super::marginal::tied;
use super::steering::steer;
use crate::store::Checkpoint;
use crate::{Control, Delta, Error, Options, Warning};

/// With a larger `δ·sqrt(ε)`, a given `ε` makes the prior quite unlike the one that chose `δ`.
const NEARLY_TIED: f64 = 0.5;

/// A posterior with its prior chosen.
pub(super) struct Chosen {
    pub(super) posterior: Posterior,
    /// An image near its MAP, if the choice has found one.
    pub(super) estimate: Option<Array2<f64>>,
    /// Whether the prior is steered towards points.
    pub(super) has_points: bool,
    pub(super) pilot_seconds: f64,
}

/// A pilot chain is saved in `saved`.
pub(super) fn choose(
    likelihood: Likelihood,
    options: &Options,
    control: &Control,
    saved: Option<&Checkpoint>,
    warnings: &mut Vec<Warning>,
) -> Result<Chosen, Error> {
    let mut first = provisional(likelihood, options)?;
    let (mut estimate, mut has_points) = (None, false);
    if options.prior_kind() == PriorKind::Steered {
        let steered = steer(&first, control)?;
        (first, estimate, has_points) =
            (first.with_prior(steered.prior), Some(steered.estimate), steered.has_points);
    }
    let Choice { delta, settled, seconds } = delta::choose(&first, options, control, saved)?;
    if !settled {
        warnings.push(Warning::UnsettledDelta { delta });
    }
    let prior = with_delta(first.prior(), delta, options, first.likelihood().noise_std())?;
    if !matches!(options.delta, Delta::Value(_)) && delta * prior.epsilon().sqrt() > NEARLY_TIED {
        warnings.push(Warning::LargeEpsilon { assumed: tied(&prior, delta)?.epsilon() });
    }
    Ok(Chosen { posterior: first.with_prior(prior), estimate, has_points, pilot_seconds: seconds })
}

/// The posterior with a stand-in for a `δ` that is yet to be chosen.
pub(super) fn provisional(likelihood: Likelihood, options: &Options) -> Result<Posterior, Error> {
    let noise_std = likelihood.noise_std();
    let delta = if let Delta::Value(delta) = options.delta { delta } else { noise_std.recip() };
    let prior = with_delta(&options.prior_with(1.0, 1.0)?, delta, options, noise_std)?;
    let posterior = Posterior::new(likelihood, prior);
    Ok(if options.positive { posterior.positive() } else { posterior })
}

fn with_delta(
    prior: &Prior,
    delta: f64,
    options: &Options,
    noise_std: f64,
) -> Result<Prior, Error> {
    match options.epsilon {
        Some(epsilon) => Ok(prior.rescaled(delta, epsilon)?),
        // Without a prior, any smoothing will do.
        None if delta == 0.0 => Ok(prior.rescaled(delta, noise_std * noise_std)?),
        None => tied(prior, delta),
    }
}
