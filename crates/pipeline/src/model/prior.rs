//! The prior: its form, its `δ` and its `ε`, as given or as chosen.

use mlwg_posterior::{Likelihood, Posterior, Prior};
use ndarray::Array2;

use super::delta::{self, Choice};
use super::marginal::tied;
use super::observation::Likelihoods;
use super::steering::{Scales, steer};
use crate::plan::{ModelPlan, PriorPlan};
use crate::sources::{Place, Room};
use crate::store::Checkpoint;
use crate::{Control, Error, Warning};

/// With a larger `δ·sqrt(ε)`, a given `ε` makes the prior quite unlike the one that chose `δ`.
const MOST_SMOOTHING: f64 = 0.5;

/// A posterior with its prior chosen.
pub(super) struct Chosen {
    pub(super) posterior: Posterior,
    /// The same under the joint likelihood, if there is one. It is then the one that counts.
    pub(super) joint: Option<Posterior>,
    /// An image near its MAP, if the choice has found one.
    pub(super) estimate: Option<Array2<f64>>,
    /// What a steered prior has taken from the image as a whole.
    pub(super) scales: Option<Scales>,
    /// The places at which it leaves room for a source.
    pub(super) room: Vec<Place>,
    pub(super) pilot_seconds: f64,
    pub(super) warnings: Vec<Warning>,
}

impl Chosen {
    /// Whether the prior is steered towards points.
    pub(super) fn has_points(&self) -> bool {
        self.scales.as_ref().is_some_and(|scales| scales.has_points)
    }
}

/// A pilot chain is saved in `saved`.
pub(super) fn choose(
    Likelihoods { own, joint }: Likelihoods,
    plan: &ModelPlan,
    control: &Control,
    saved: Option<&Checkpoint>,
) -> Result<Chosen, Error> {
    let (mut first, observation) = (provisional(own, plan)?, &plan.observation);
    let joint = joint.map(|joint| provisional(joint, plan)).transpose()?;
    let (sources, plan) = (&plan.sources, &plan.prior);
    let (mut estimate, mut scales, mut warnings) = (None, None, Vec::new());
    let mut room = Room::default();
    if let PriorPlan::Steered(_) = plan {
        room = Room::new(first.likelihood(), sources, control)?;
        let steered = steer(
            first.likelihood(),
            joint.as_ref().unwrap_or(&first),
            &room,
            observation,
            control,
        )?;
        first = first.with_prior(steered.prior);
        (estimate, scales) = (Some(steered.estimate), Some(steered.scales));
    }
    let Choice { delta, settled, seconds } = match observation.frame_model() {
        Some(frame) => {
            Choice { delta: frame.delta_for(first.prior()), settled: true, seconds: 0.0 }
        }
        None => delta::choose(&first, plan, control, saved)?,
    };
    scales.iter_mut().for_each(|scales| scales.strength = delta / first.prior().delta());
    warnings.extend((!settled).then_some(Warning::UnsettledDelta { delta }));
    let prior = with_delta(first.prior(), delta, plan, first.likelihood().noise_std())?;
    if plan.given_delta().is_none() && delta * prior.epsilon().sqrt() > MOST_SMOOTHING {
        warnings.push(Warning::LargeEpsilon { assumed: tied(&prior, delta)?.epsilon() });
    }
    Ok(Chosen {
        joint: joint.map(|joint| joint.with_prior(prior.clone())),
        posterior: first.with_prior(prior),
        estimate,
        scales,
        room: room.places(),
        pilot_seconds: seconds,
        warnings,
    })
}

/// The posterior with a stand-in for a `δ` that is yet to be chosen.
pub(super) fn provisional(likelihood: Likelihood, plan: &ModelPlan) -> Result<Posterior, Error> {
    let noise_std = likelihood.noise_std();
    let delta = plan.prior.given_delta().unwrap_or(noise_std.recip());
    let prior = with_delta(&plan.prior.form()?, delta, &plan.prior, noise_std)?;
    let posterior = Posterior::new(likelihood, prior);
    Ok(if plan.observation.wall.is_some() { posterior.positive() } else { posterior })
}

fn with_delta(prior: &Prior, delta: f64, plan: &PriorPlan, noise_std: f64) -> Result<Prior, Error> {
    match plan.given_epsilon() {
        Some(epsilon) => Ok(prior.rescaled(delta, epsilon)?),
        // Without a prior, any smoothing will do.
        None if delta == 0.0 => Ok(prior.rescaled(delta, noise_std * noise_std)?),
        None => tied(prior, delta),
    }
}
