//! The worst pixel's bulk ESS a second at 128²: local HMC against MLwG, BlackJAX and deepinv.

use std::time::Instant;

use anyhow::{Context, Result};
use mlwg_diagnostics::{MIN_ESS, Summarizer};
use mlwg_experiments::Table;
use mlwg_posterior::Boundary;
use mlwg_samplers::{Chain, Method};
use ndarray::{Array4, Axis, Slice, s};
use ndarray_npy::{read_npy, write_npy};
use serde_json::json;

use super::export::export;
use super::{Comparison, read};
use crate::peer::Peer;
use crate::workloads::{GAUSSIAN, Workload, pool};

const CHAINS: usize = 2;
const DRAWS: usize = 2500;
/// The cycles from one draw of MLwG to the next, far below its worst autocorrelation time.
const MLWG_THIN: u64 = 400;
/// The mean number of steps in a trajectory, for each trial of BlackJAX's HMC.
const HMC_STEPS: [usize; 4] = [32, 64, 96, 128];
/// How long a peer's trial runs. NUTS gets half as long again.
const PEER_SECONDS: f64 = 20.0;

struct Trial {
    sampler: String,
    seconds: f64,
    bulk: f64,
    tail: f64,
    /// The mean width of the 90% intervals, in noise levels.
    width: f64,
}

impl Trial {
    /// `draws` is in noise levels, and shaped (chain, draw, row, column).
    fn new(sampler: &str, seconds: f64, draws: &Array4<f32>) -> Result<Self> {
        let (chains, count, rows, columns) = draws.dim();
        let mut summarizer = Summarizer::new(chains, count, 0.9)?;
        let (mut bulk, mut tail, mut width) = (f64::INFINITY, f64::INFINITY, 0.0);
        for (i, j) in ndarray::indices((rows, columns)) {
            let summary = summarizer.summarize(draws.slice(s![.., .., i, j]));
            // A pixel that never moved has no ESS, and counts as having none.
            (bulk, tail) =
                (bulk.min(summary.ess_bulk.max(0.0)), tail.min(summary.ess_tail.max(0.0)));
            width += (summary.upper - summary.lower) / (rows * columns) as f64;
        }
        Ok(Self { sampler: sampler.to_owned(), seconds, bulk, tail, width })
    }

    /// NaN if the run is too short to tell.
    fn rate(&self, ess: f64) -> f64 {
        if ess >= MIN_ESS { ess / self.seconds } else { f64::NAN }
    }
}

/// The draws, and the seconds that one core took for them.
fn sample(chains: &mut [Chain; CHAINS], thin: u64) -> (Array4<f32>, f64) {
    let (rows, columns) = chains[0].image().dim();
    let (mut draws, one_core) = (Array4::zeros((CHAINS, DRAWS, rows, columns)), pool(1));
    let started = Instant::now();
    one_core.install(|| {
        for (chain, mut draws) in chains.iter_mut().zip(draws.outer_iter_mut()) {
            for mut draw in draws.outer_iter_mut() {
                chain.advance(thin);
                draw.assign(&chain.state().x.view());
            }
        }
    });
    (draws, started.elapsed().as_secs_f64())
}

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let python = comparison.python()?;
    let workload = match &comparison.data {
        Some(path) => Workload::of_data(read(path)?.view(), GAUSSIAN, Boundary::Zero),
        None => Workload::new(128, GAUSSIAN, Boundary::Zero),
    };
    let mut local = std::array::from_fn(|index| workload.tuned(200, index as u64));
    let (draws, seconds) = sample(&mut local, 1);
    let mut trials = vec![Trial::new("local HMC", seconds, &draws)?];

    // The peer is spared its warm-up: it gets our draws, to start from and to learn its scales from.
    let (folder, unit) = (comparison.scratch()?, workload.posterior.likelihood().noise_std());
    let centre = workload.untuned(Method::Mlwg, 0).engine().centre();
    let some = draws
        .index_axis(Axis(0), 0)
        .slice_axis(Axis(0), Slice::new(0, None, 5))
        .mapv(|value| centre + unit * f64::from(value));
    let workload =
        Workload { draw: some.index_axis(Axis(0), some.dim().0 - 1).to_owned(), ..workload };
    export(&workload, folder.path())?;
    write_npy(folder.path().join("pilot.npy"), &some)?;

    let (draws, seconds) = sample(
        &mut std::array::from_fn(|index| workload.untuned(Method::Mlwg, index as u64)),
        MLWG_THIN,
    );
    trials.push(Trial::new("MLwG, blocks of 64", seconds, &draws)?);
    let mut run_peer = |peer: &mut Peer, name: &str, question| -> Result<()> {
        let seconds = peer.number(question)?;
        let draws: Array4<f32> =
            read_npy(folder.path().join("draws.npy")).context("the peer's draws")?;
        trials.push(Trial::new(name, seconds, &(draws / unit as f32))?);
        // Local HMC is done in a moment, so it is timed again after each of the peers' trials.
        trials[0].seconds += sample(&mut local, 1).1;
        Ok(())
    };
    let (mut peer, version) = python.start("blackjax_chains", folder.path())?;
    for steps in HMC_STEPS {
        let name = format!("BlackJAX HMC, {steps} steps");
        run_peer(&mut peer, &name, json!({ "steps": steps, "seconds": PEER_SECONDS }))?;
    }
    run_peer(&mut peer, "BlackJAX NUTS", json!({ "steps": null, "seconds": 1.5 * PEER_SECONDS }))?;
    let (mut peer, other_version) = python.start("deepinv_chains", folder.path())?;
    // SK-ROCK's step is given as a share of the longest stable one.
    for (stages, share) in [(15, 0.9), (10, 0.5)] {
        let name = format!("SK-ROCK, {stages} stages, {share} of the longest step");
        let question = json!({ "stages": stages, "share": share, "seconds": PEER_SECONDS });
        run_peer(&mut peer, &name, question)?;
    }
    // Local HMC ran once for each trial other than MLwG's.
    trials[0].seconds /= (trials.len() - 1) as f64;

    let ours = trials[0].rate(trials[0].bulk);
    let table = Table::of(&trials)
        .text("sampler", |trial| trial.sampler.clone())
        .number("seconds", |trial| trial.seconds)
        .number("worst_bulk_ess", |trial| trial.bulk)
        .number("bulk_ess_a_second", |trial| trial.rate(trial.bulk))
        .number("tail_ess_a_second", |trial| trial.rate(trial.tail))
        .number("local_hmc_over_this", |trial| ours / trial.rate(trial.bulk))
        .number("width_over_local_hmc", |trial| trial.width / trials[0].width);
    let name = comparison.data.as_ref().and_then(|path| path.file_name());
    Ok(format!(
        "The worst pixel of {}, on one core and after warm-up. A rate is left out below an ESS of {MIN_ESS}. \
         The exact peer is {}, with a diagonal mass matrix from our own draws. SK-ROCK, of {}, has no \
         accept step, so the mean width of its 90% intervals is off. The time of local HMC is the \
         mean of runs taken in turn with the peers'.\n\n{}",
        name.map_or("the central 128²".to_owned(), |name| format!(
            "the data in {:?}",
            name.display().to_string().replace(['<', '['], "_")
        )),
        version.as_str().unwrap_or_default(),
        other_version.as_str().unwrap_or_default(),
        comparison.table("effective", &table)?
    ))
}
