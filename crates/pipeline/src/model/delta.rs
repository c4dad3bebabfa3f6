//! The choice of `δ` by one of the rules.

use std::time::Instant;

use mlwg_map::Solver;
use mlwg_posterior::{Posterior, PriorKind};

use super::marginal::Pilot;
use crate::store::Checkpoint;
use crate::{Control, Delta, Error, Options, Stage};

pub(super) struct Choice {
    pub(super) delta: f64,
    pub(super) settled: bool,
    pub(super) seconds: f64,
}

/// The `δ` of `posterior` counts only if its prior is steered. A pilot chain is saved in `saved`.
pub(super) fn choose(
    posterior: &Posterior,
    options: &Options,
    control: &Control,
    saved: Option<&Checkpoint>,
) -> Result<Choice, Error> {
    match options.delta {
        Delta::Value(delta) => Ok(Choice { delta, settled: true, seconds: 0.0 }),
        Delta::Adaptive => adaptive(posterior, control),
        Delta::Marginal => marginal(posterior, options.seed, control, saved),
        Delta::Auto if posterior.prior().kind() == PriorKind::Steered => {
            Ok(Choice { delta: posterior.prior().delta(), settled: true, seconds: 0.0 })
        }
        Delta::Auto => {
            let found = marginal(posterior, options.seed, control, saved)?;
            // Marginal likelihood is set by the edges, and leaves intervals too wide in the smooth
            // regions between them. The calibration study tests the factor.
            let stiffening = posterior.prior().kind().scaling().stiffening;
            Ok(Choice { delta: stiffening * found.delta, ..found })
        }
    }
}

fn adaptive(posterior: &Posterior, control: &Control) -> Result<Choice, Error> {
    let (started, likelihood) = (Instant::now(), posterior.likelihood());
    let extremes = |(low, high): (f64, f64), y: &f64| (low.min(*y), high.max(*y));
    let (low, high) = likelihood.data().fold((f64::INFINITY, f64::NEG_INFINITY), extremes);
    let found = Solver::new().adaptive_delta(
        likelihood,
        (high - low).max(likelihood.noise_std()),
        || {
            control.report(Stage::Delta, 0, 0);
            control.is_stopped()
        },
    )?;
    control.go_on()?;
    Ok(Choice {
        delta: found.delta,
        settled: found.converged,
        seconds: started.elapsed().as_secs_f64(),
    })
}

fn marginal(
    posterior: &Posterior,
    seed: u64,
    control: &Control,
    saved: Option<&Checkpoint>,
) -> Result<Choice, Error> {
    let resumed = saved.map(Checkpoint::load).transpose()?.flatten();
    let (mut pilot, mut seconds): (Pilot, f64) =
        resumed.unwrap_or_else(|| (Pilot::new(posterior), 0.0));
    loop {
        if let Some((delta, settled)) = pilot.outcome(posterior.likelihood().noise_std()) {
            return Ok(Choice { delta, settled, seconds });
        }
        let started = Instant::now();
        pilot.round(posterior, seed, control)?;
        seconds += started.elapsed().as_secs_f64();
        saved.map(|saved| saved.save(&(&pilot, seconds))).transpose()?;
    }
}
