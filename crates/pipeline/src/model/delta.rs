//! The choice of `δ` by one of the rules.

use std::time::Instant;

use mlwg_map::Solver;
use mlwg_posterior::Posterior;

use super::marginal::Pilot;
use crate::plan::{DeltaRule, PriorPlan};
use crate::store::Checkpoint;
use crate::{Control, Error, Stage};

pub(super) struct Choice {
    pub(super) delta: f64,
    pub(super) settled: bool,
    pub(super) seconds: f64,
}

/// The `δ` of `posterior` counts only if its prior is steered. A pilot chain is saved in `saved`.
pub(super) fn choose(
    posterior: &Posterior,
    plan: &PriorPlan,
    control: &Control,
    saved: Option<&Checkpoint>,
) -> Result<Choice, Error> {
    let rule = match *plan {
        PriorPlan::AdaptiveTv { .. } => return adaptive(posterior, control),
        PriorPlan::Steered(rule) => rule.unwrap_or(DeltaRule::Given(posterior.prior().delta())),
        PriorPlan::Uniform { delta, .. } => delta,
    };
    match rule {
        DeltaRule::Given(delta) => Ok(Choice { delta, settled: true, seconds: 0.0 }),
        DeltaRule::Marginal { factor, seed } => {
            let found = marginal(posterior, seed, control, saved)?;
            Ok(Choice { delta: factor * found.delta, ..found })
        }
    }
}

fn adaptive(posterior: &Posterior, control: &Control) -> Result<Choice, Error> {
    let (started, likelihood) = (Instant::now(), posterior.likelihood());
    let extremes = |(low, high): (f64, f64), y: &f64| (low.min(*y), high.max(*y));
    let (low, high) = likelihood.data().fold((f64::INFINITY, f64::NEG_INFINITY), extremes);
    let range = (high - low).max(likelihood.noise_std());
    let found =
        Solver::new().adaptive_delta(likelihood, range, || control.stops_in(Stage::Delta))?;
    control.go_on()?;
    let seconds = started.elapsed().as_secs_f64();
    Ok(Choice { delta: found.delta, settled: found.converged, seconds })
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
