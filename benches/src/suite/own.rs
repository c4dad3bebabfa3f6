//! Our own samplers against the clock, on one core.

use std::time::Instant;

use anyhow::Result;
use mlwg_pipeline::{Method, PosteriorChain};
use mlwg_problems::ResolvedPosterior;
use ndarray::{ArrayD, Axis, stack};

use super::trace::Trace;
use crate::workloads::{pool, seconds_each};

/// A warm-up is given in cycles. So this share of its time goes into finding what a cycle costs.
const TIMING_SHARE: f64 = 0.2;
const LEAST_WARMUP: u64 = 20;

/// Warms up for about `warmup_seconds`, and then draws for `seconds`. It fails if `method` cannot sample the posterior.
pub(super) fn run(
    method: Method,
    posterior: &ResolvedPosterior,
    [warmup_seconds, seconds]: [f64; 2],
    seed: u64,
) -> Result<Trace> {
    let most_draws = Trace::most_draws(posterior);
    pool(1).install(|| {
        let (mut trial, started) =
            (PosteriorChain::new(posterior, method, 10 * LEAST_WARMUP, seed, 1)?, Instant::now());
        let cycle_seconds = seconds_each(TIMING_SHARE * warmup_seconds, || trial.advance(1));
        let warmup =
            (((1.0 - TIMING_SHARE) * warmup_seconds / cycle_seconds) as u64).max(LEAST_WARMUP);
        let mut chain = PosteriorChain::new(posterior, method, warmup, seed, 0)?;
        chain.advance(warmup);

        let (warmup_seconds, started) = (started.elapsed().as_secs_f64(), Instant::now());
        let (mut kept, mut cycles, mut thin) = (Vec::<(ArrayD<f32>, f64, u64)>::new(), 0, 1);
        while kept.last().is_none_or(|&(_, elapsed, _)| elapsed < seconds) {
            chain.advance(thin);
            cycles += thin;
            let draw = posterior.crop(chain.scene().view())?.mapv(|x| x as f32);
            kept.push((draw, started.elapsed().as_secs_f64(), cycles));
            if kept.len() == most_draws {
                (kept, thin) = (kept.into_iter().skip(1).step_by(2).collect(), 2 * thin);
            }
        }
        let gradients = chain.gradients_per_cycle();
        Ok(Trace {
            draws: stack(Axis(0), &Vec::from_iter(kept.iter().map(|(draw, ..)| draw.view())))?,
            costs: kept
                .iter()
                .map(|&(_, elapsed, cycles)| (elapsed, gradients * cycles as f64))
                .collect(),
            warmup_seconds,
        })
    })
}
