//! A row of a table: chains on one problem, through the pipeline that `mlwg deblur` runs.

use std::path::Path;

use anyhow::{Result, bail};
use mlwg_pipeline::{Deblurred, Delta, Method, Needs, Options, Run, Scatter, StepSize};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::lab::Lab;
use crate::records::Record;
use crate::scene::{Problem, Section, psnr};
use crate::score::{CREDIBLE, Score};

/// The time of one pixel in one cycle, relative to MLwG's. All costs are rough guesses in this
/// unit, and serve only to estimate the time left.
fn cycle_cost(sampler: Method) -> f64 {
    match sampler {
        Method::Hmc => 15.0,
        Method::Mala => 0.8,
        _ => 1.0,
    }
}

/// How many chains run, how long, and with what tuning.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Chains {
    pub(crate) chains: usize,
    pub(crate) warmup: u64,
    pub(crate) draws: usize,
    pub(crate) thin: u64,
    pub(crate) block: Option<usize>,
    first_step: Option<f64>,
    pub(crate) fixed_step: Option<f64>,
}

impl Chains {
    /// Chains that leave the block and the step size to the sampler.
    pub(crate) fn new(chains: usize, warmup: u64, draws: usize, thin: u64) -> Self {
        Self { chains, warmup, draws, thin, block: None, first_step: None, fixed_step: None }
    }

    /// `options` with these lengths.
    pub(crate) fn apply(&self, options: Options) -> Options {
        let options =
            options.chains(self.chains).warmup(self.warmup).draws(self.draws).thin(self.thin);
        self.block.into_iter().fold(options.credible(CREDIBLE), Options::block)
    }

    /// The cost of local HMC on this many pixels, with the choice of the model.
    pub(crate) fn cost(&self, pixels: usize) -> f64 {
        2.0 * pixels as f64 * (self.cycles() + 200.0) * cycle_cost(Method::Hmc)
    }

    /// The cycles of all chains after warm-up.
    pub(crate) fn sampling_cycles(&self) -> f64 {
        self.chains as f64 * self.draws as f64 * self.thin as f64
    }

    pub(crate) fn cycles(&self) -> f64 {
        self.sampling_cycles() + self.chains as f64 * self.warmup as f64
    }

    /// Such as `5 × (31250 + 2000 × 200)`.
    pub(crate) fn describe(&self) -> String {
        format!("{} × ({} + {} × {})", self.chains, self.warmup, self.draws, self.thin)
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Row {
    #[serde(flatten)]
    pub(crate) section: Section,
    pub(crate) sampler: Method,
    #[serde(flatten)]
    pub(crate) chains: Chains,
    pub(crate) delta: Delta,
    /// None ties it to `δ`, and has the noise level estimated too, as in a default run.
    pub(crate) epsilon: Option<f64>,
    /// Whether it is a row of the paper: started as there, and with the paper's nESS.
    pub(crate) is_published: bool,
}

impl Row {
    pub(crate) fn new(
        section: Section,
        [delta, epsilon]: [f64; 2],
        sampler: Method,
        chains: Chains,
    ) -> Self {
        let (delta, epsilon) = (Delta::Value(delta), Some(epsilon));
        Self { section, sampler, chains, delta, epsilon, is_published: false }
    }

    pub(crate) fn published(self) -> Self {
        Self { is_published: true, ..self }
    }

    pub(crate) fn options(&self, seed: u64) -> Result<Options> {
        let Chains { first_step, fixed_step, .. } = self.chains;
        let step_size = match (first_step, fixed_step) {
            (None, None) => StepSize::Auto,
            (Some(first), None) => StepSize::AdaptFrom(first),
            (None, Some(fixed)) => StepSize::Fixed(fixed),
            _ => bail!("give first_step or fixed_step, but not both"),
        };
        let options = Options::new()
            .delta(self.delta)
            .boundary(self.section.boundary)
            .sampler(self.sampler)
            .step_size(step_size)
            .scatter(if self.is_published { Scatter::Factor } else { Scatter::Noise })
            .ness(self.is_published)
            .seed(seed);
        let options = self.chains.apply(options);
        Ok(match self.epsilon {
            Some(epsilon) => options.epsilon(epsilon).noise_std(self.section.scene.noise_std),
            None => options,
        })
    }

    /// Refuses a row that cannot run, and tells what it takes.
    pub(crate) fn needs(&self, lab: &Lab) -> Result<Needs> {
        let (psf, options) = (self.section.check(&lab.images)?, self.options(lab.seed)?);
        Run::check_options(&psf, &options)?;
        Ok(Needs::of((self.section.side, self.section.side), &psf, &options))
    }

    /// The same for rows that run in turn and keep their draws. None if there is none.
    pub(crate) fn needs_of_all<'a>(
        rows: impl Iterator<Item = &'a Self>,
        lab: &Lab,
    ) -> Result<Option<Needs>> {
        let mut all: Option<Needs> = None;
        for row in rows {
            let mut needs = row.needs(lab)?;
            needs.disk = needs.disk.saturating_add(all.map_or(0, |all| all.disk));
            needs.memory = needs.memory.max(all.map_or(0, |all| all.memory));
            all = Some(needs);
        }
        Ok(all)
    }

    pub(crate) fn cost(&self) -> f64 {
        let diagnostics = 4.0 * self.chains.chains as f64 * self.chains.draws as f64;
        let model = if self.epsilon.is_some() { 600.0 } else { 1000.0 * cycle_cost(Method::Hmc) };
        self.section.pixels()
            * (self.chains.cycles() * cycle_cost(self.sampler) + diagnostics + model)
    }

    /// The row's run in `folder`, new or as it was left.
    pub(crate) fn open(&self, lab: &Lab, folder: &Path) -> Result<(Run, Problem)> {
        let problem = self.section.problem(&lab.images, lab.seed)?;
        let options = self.options(lab.seed)?;
        Ok((Run::resume(folder, problem.data.view(), &problem.psf, &options)?, problem))
    }
}

/// All numbers that any study wants of a row.
pub(crate) fn record(result: &Deblurred, problem: &Problem) -> Record {
    let Deblurred { mean, map, model, summary, .. } = result;
    let truth = problem.truth.view();
    let score = Score::new(result, truth, |_| true);
    let seconds = summary.seconds;
    Record(json!({
        "noise_std": model.noise_std,
        "delta": model.delta,
        "step_size": summary.step_size,
        "acceptance": summary.acceptance,
        "block_acceptance": summary.block_acceptance.as_ref().map(|rows| rows.concat()),
        "min_ness": summary.min_ness,
        "max_psrf": summary.max_rhat,
        "median_psrf": summary.median_rhat,
        "min_ess_bulk": summary.min_ess_bulk,
        "median_ess_bulk": summary.median_ess_bulk,
        "min_ess_tail": summary.min_ess_tail,
        "gradients_per_cycle": summary.gradients_per_cycle,
        "psnr_data": psnr(problem.data.view(), truth),
        "psnr_map": psnr(map.view(), truth),
        "psnr_mean": psnr(mean.view(), truth),
        "mean_width": score.width,
        "coverage": score.coverage,
        "interval_score": score.interval_score,
        "cpu_seconds": seconds.chains_cpu,
        "sampling_cpu_seconds": seconds.chains_cpu * seconds.sampling / (seconds.warmup + seconds.sampling),
    }))
}
