//! Options that no data could make right.

use mlwg_posterior::{PriorKind, Psf};
use mlwg_samplers::Method;

use crate::length::Length;
use crate::plane::Role;
use crate::{Delta, Error, Noise, Options, PsfError, Transfer};

/// Split R-hat needs this many draws of each chain.
const LEAST_DRAWS: usize = 4;
const MOST_CHAINS: usize = 1000;
/// Over all chains. One pixel's draws are summarised in memory.
const MOST_DRAWS: usize = 10_000_000;
const MOST_CYCLES: u64 = 1 << 40;
const TARGETS: std::ops::RangeInclusive<f64> = 100.0..=100_000.0;

impl Options {
    pub(crate) fn check(&self, psf: &Psf) -> Result<(), Error> {
        self.check_chains()?;
        let delta = if let Delta::Value(delta) = self.delta { delta } else { 1.0 };
        let prior = self.prior_with(delta, self.epsilon.unwrap_or(1.0))?;
        self.check_model()?;
        if self.has_wall() && self.sampler != Method::Hmc {
            return Err(mlwg_samplers::Error::Wall.into());
        }
        Ok(self.settings(0).check(psf, &prior)?)
    }

    fn check_chains(&self) -> Result<(), Error> {
        let Length { warmup, draws, thin, .. } = Length::fixed(self);
        let refusal = if !(1..=MOST_CHAINS).contains(&self.chains) {
            format!("chains must be between 1 and {MOST_CHAINS}, but is {}", self.chains)
        } else if draws < LEAST_DRAWS || draws > MOST_DRAWS / self.chains {
            format!(
                "draws must be at least {LEAST_DRAWS}, and at most {MOST_DRAWS} over all chains, but is {draws}"
            )
        } else if thin == 0 {
            "thin must be at least 1".to_owned()
        } else if thin.saturating_mul(draws as u64).saturating_add(warmup) > MOST_CYCLES {
            format!("warmup + draws × thin must be at most {MOST_CYCLES} cycles")
        } else if !(self.credible > 0.0 && self.credible < 1.0) {
            format!("credible must lie between 0 and 1, such as 0.9, but is {}", self.credible)
        } else if let Some(target) = self.target_ess.filter(|target| !TARGETS.contains(target)) {
            let (least, most) = TARGETS.into_inner();
            format!("`target_ess` must be between {least} and {most}, but is {target}")
        } else if self.target_ess.is_some() && self.draws.is_some() {
            "`target_ess` decides the number of draws: give it or `draws`, not both".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::Options(refusal))
    }

    /// Refuses options of the model that contradict each other.
    pub(crate) fn check_model(&self) -> Result<(), Error> {
        let prior = self.prior_kind();
        let refusal = if self.epsilon.is_some() && !prior.has_epsilon() {
            format!("the prior {} has no epsilon: leave out `epsilon`", prior.name())
        } else if self.nu.is_some() && prior != PriorKind::Student {
            format!("nu is for the prior student, not {}", prior.name())
        } else if self.delta == Delta::Adaptive && prior != PriorKind::Tv {
            format!("the adaptive rule for delta is for the prior tv, not {}", prior.name())
        } else if self.delta == Delta::Adaptive && self.has_wall() {
            "the adaptive rule for delta is for Gaussian noise and a scene of any sign".to_owned()
        } else {
            return self.check_recording();
        };
        Err(Error::Options(refusal))
    }

    pub(crate) fn check_recording(&self) -> Result<(), Error> {
        let known = self.known();
        known.check()?;
        let has_map = self.planes.contains_key(&Role::NoiseMap);
        let (is_poisson, is_linear) =
            (self.noise == Noise::Poisson, self.transfer == Transfer::Linear);
        let refusal = match self.transfer {
            Transfer::Srgb { white } if !(white.is_normal() && white > 0.0) => {
                &format!("the white of sRGB must be a positive number, but is {white}")
            }
            _ if self.noise_std.is_some() && has_map => "give `noise_std` or `noise_map`, not both",
            _ if self.is_noise_given() && (known.grows == Some(true) || known.has_camera()) => {
                "camera and Poisson noise have a gain, an offset and a read noise, and take no \
                 `noise_std` or `noise_map` beside them"
            }
            _ if self.noise == Noise::White && has_map => {
                "white noise has one level, and takes no `noise_map`"
            }
            _ if is_poisson && !is_linear => "counts are linear in the light: leave out `transfer`",
            _ if is_poisson
                && self.psf_error.is_some_and(|error| error != PsfError::Pixels(0.0)) =>
            {
                "the law of counts has no room for a `psf_error`: leave that out, or set `noise=camera`"
            }
            _ if self.background.is_some_and(|light| !light.is_finite()) => {
                "the background must be a finite number"
            }
            _ if self.background.is_some() && self.planes.contains_key(&Role::Background) => {
                "give `background` as a number or as a map, not both"
            }
            _ if self.has_background() && !is_linear => {
                "a background is light, which sRGB values do not add up: leave out `background` or `transfer`"
            }
            _ => return Ok(()),
        };
        Err(Error::Options(refusal.to_owned()))
    }
}
