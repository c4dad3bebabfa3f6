//! The prior's form, and where its `δ` and `ε` come from.

use mlwg_posterior::{Prior, PriorKind};
use mlwg_samplers::Method;

use super::refuse;
use crate::{Delta, Error, Options};

/// An `epsilon` of `None` is tied to `δ`.
#[derive(Debug)]
pub(crate) enum PriorPlan {
    /// Weights that follow the image. Without a rule for `δ`, they hold as they are found.
    Steered(Option<DeltaRule>),
    /// The same term at every pixel. The scales of `form` are stand-ins.
    Uniform { form: Prior, delta: DeltaRule, epsilon: Option<f64> },
    /// Total variation with the paper's adaptive `δ`.
    AdaptiveTv { epsilon: Option<f64> },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum DeltaRule {
    Given(f64),
    /// `factor` times the `δ` under which the data are most probable, by a pilot chain with `seed`.
    Marginal {
        factor: f64,
        seed: u64,
    },
}

impl PriorPlan {
    pub(super) fn new(options: &Options) -> Result<Self, Error> {
        let Options { epsilon, nu, seed, .. } = *options;
        let (kind, name) = (options.prior_kind(), options.prior_kind().name());
        if epsilon.is_some() && !kind.has_epsilon() {
            return refuse(format!("the prior {name} has no epsilon: leave out `epsilon`"));
        } else if nu.is_some() && kind != PriorKind::Student {
            return refuse(format!("nu is for the prior student, not {name}"));
        }
        let delta = match options.delta {
            Delta::Adaptive if kind != PriorKind::Tv => {
                return refuse(format!(
                    "the adaptive rule for delta is for the prior tv, not {name}"
                ));
            }
            Delta::Adaptive if options.has_wall() => {
                return refuse(
                    "the adaptive rule for delta is for Gaussian noise and a scene of any sign",
                );
            }
            Delta::Adaptive => return Ok(Self::AdaptiveTv { epsilon }),
            Delta::Auto if kind == PriorKind::Steered => return Ok(Self::Steered(None)),
            // Marginal likelihood is set by the edges, and leaves intervals too wide in the smooth
            // regions between them. The calibration study tests the factor.
            Delta::Auto => DeltaRule::Marginal { factor: kind.scaling().stiffening, seed },
            Delta::Marginal => DeltaRule::Marginal { factor: 1.0, seed },
            Delta::Value(delta) => DeltaRule::Given(delta),
        };
        if kind == PriorKind::Steered {
            return Ok(Self::Steered(Some(delta)));
        }
        let form = Prior::of_kind(kind, 1.0, 1.0)?.with_nu(nu.unwrap_or(Prior::DEFAULT_NU))?;
        Ok(Self::Uniform { form, delta, epsilon })
    }

    /// A prior of the planned kind, with stand-ins for its scales and weights.
    pub(crate) fn form(&self) -> Result<Prior, Error> {
        Ok(match self {
            Self::Steered(_) => Prior::of_kind(PriorKind::Steered, 1.0, 1.0)?,
            Self::Uniform { form, .. } => form.clone(),
            Self::AdaptiveTv { .. } => Prior::of_kind(PriorKind::Tv, 1.0, 1.0)?,
        })
    }

    pub(crate) fn given_delta(&self) -> Option<f64> {
        match *self {
            Self::Steered(Some(DeltaRule::Given(delta)))
            | Self::Uniform { delta: DeltaRule::Given(delta), .. } => Some(delta),
            _ => None,
        }
    }

    pub(crate) fn given_epsilon(&self) -> Option<f64> {
        match *self {
            Self::Steered(_) => None,
            Self::Uniform { epsilon, .. } | Self::AdaptiveTv { epsilon } => epsilon,
        }
    }
}

impl Options {
    /// The prior, unless it is left to be chosen. What the first release let a user set keeps the
    /// prior for which it was meant.
    pub(crate) fn pinned_prior(&self) -> Option<PriorKind> {
        let implies_tv = self.auto_delta
            || self.delta != Delta::Auto
            || self.epsilon.is_some()
            || self.sampler != Method::Hmc
            || self.block == Some(1);
        self.prior.or(implies_tv.then_some(PriorKind::Tv))
    }

    pub(crate) fn prior_kind(&self) -> PriorKind {
        self.pinned_prior().unwrap_or(PriorKind::Steered)
    }
}
