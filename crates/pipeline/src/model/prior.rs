//! The prior: its form, its `δ` and its `ε`, as given or as chosen.

use mlwg_posterior::{Likelihood, Posterior, Prior, PriorKind};

use super::delta::{self, Choice};
use super::marginal::tied;
use crate::store::Checkpoint;
use crate::{Control, Delta, Error, Options};

/// With a larger `δ·sqrt(ε)`, a given `ε` makes the prior quite unlike the one that chose `δ`.
const NEARLY_TIED: f64 = 0.5;

/// Gives the posterior, and the seconds that the choice of `δ` took. A pilot chain is saved in `saved`.
pub(super) fn choose(
    likelihood: Likelihood,
    options: &Options,
    control: &Control,
    saved: Option<&Checkpoint>,
    warnings: &mut Vec<String>,
) -> Result<(Posterior, f64), Error> {
    let first = provisional(likelihood, options)?;
    let Choice { delta, settled, seconds } = delta::choose(&first, options, control, saved)?;
    if !settled {
        warnings.push(format!(
            "the choice of delta did not settle and stopped at {delta:.4e}: the image may hold \
             nothing but noise, or the noise level or the PSF may be wrong"
        ));
    }
    let prior = with_delta(first.prior(), delta, options, first.likelihood().noise_std())?;
    if !matches!(options.delta, Delta::Value(_)) && delta * prior.epsilon().sqrt() > NEARLY_TIED {
        warnings.push(format!(
            "delta was chosen as if epsilon were {:.4e} or less, and the given one is much larger: \
             give delta too, or leave epsilon out",
            tied(&prior, delta)?.epsilon()
        ));
    }
    Ok((first.with_prior(prior), seconds))
}

/// The posterior with a stand-in for a `δ` that is yet to be chosen.
pub(super) fn provisional(likelihood: Likelihood, options: &Options) -> Result<Posterior, Error> {
    let noise_std = likelihood.noise_std();
    let delta = if let Delta::Value(delta) = options.delta { delta } else { noise_std.recip() };
    let form = Prior::of_kind(options.pinned_prior().unwrap_or(PriorKind::Tv), 1.0, 1.0)?;
    Ok(Posterior::new(likelihood, with_delta(&form, delta, options, noise_std)?))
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
