//! What `timing` and `coupling` share: MLwG and MALA at given step sizes, on one section.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Method, StepSize};
use mlwg_posterior::{Posterior, Prior};
use mlwg_samplers::{Sampler, Settings};
use serde::Serialize;

use crate::lab::Lab;
use crate::scene::{Scene, Section};

pub(super) const SAMPLERS: [Method; 2] = [Method::Mlwg, Method::Mala];

#[derive(Clone, Serialize)]
pub(super) struct FixedSteps {
    #[serde(flatten)]
    pub(super) section: Section,
    delta: f64,
    epsilon: f64,
    pub(super) block: usize,
    mlwg_step: f64,
    mala_step: f64,
}

impl FixedSteps {
    /// One for each side. MALA's step depends on the side, and MLwG's does not.
    pub(super) fn by_side(
        scene: &Scene,
        sides: &[usize],
        [delta, epsilon]: [f64; 2],
        (block, mlwg_step): (usize, f64),
        mala_steps: &[f64],
    ) -> Result<Vec<Self>> {
        ensure!(mala_steps.len() == sides.len(), "mala_steps must have a value for each side");
        let new = |(&side, &mala_step): (&usize, &f64)| {
            let steps =
                Self { section: scene.section(side), delta, epsilon, block, mlwg_step, mala_step };
            for sampler in SAMPLERS {
                steps
                    .settings(sampler, 1.0)
                    .check(&scene.psf.parse()?, &Prior::new(delta, epsilon)?)?;
            }
            Ok(steps)
        };
        sides.iter().zip(mala_steps).map(new).collect()
    }

    pub(super) fn posterior(&self, lab: &Lab) -> Result<Posterior> {
        self.section.posterior(&lab.images, lab.seed, Prior::new(self.delta, self.epsilon)?)
    }

    /// The sampler, with its step size times `factor`.
    pub(super) fn sampler(
        &self,
        posterior: &Posterior,
        sampler: Method,
        factor: f64,
    ) -> Result<Sampler> {
        Ok(Sampler::new(posterior, self.settings(sampler, factor))?)
    }

    fn settings(&self, sampler: Method, factor: f64) -> Settings {
        let step = if sampler == Method::Mala { self.mala_step } else { self.mlwg_step };
        Settings::new(sampler, 0).block(self.block).step_size(StepSize::Fixed(factor * step))
    }
}
