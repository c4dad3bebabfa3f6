//! The wall and CPU time of 1000 samples of one chain, by size, sampler and number of threads.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::{Result, ensure};
use cpu_time::ProcessTime;
use mlwg_pipeline::{Control, Method};
use serde::{Deserialize, Serialize};
use serde_json::json;
use statrs::statistics::Statistics;

use super::fixed_step::{FixedSteps, SAMPLERS};
use super::{Study, title};
use crate::figure::{Axis, Figure, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::scene::{Scene, independent_draws};
use crate::task::Task;

pub(super) const NAME: &str = "timing";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Timing {
    scene: Scene,
    sides: Vec<usize>,
    delta: f64,
    epsilon: f64,
    block: usize,
    mlwg_step: f64,
    mala_steps: Vec<f64>,
    settling: u64,
    cycles: u64,
    repeats: usize,
}

#[derive(Serialize)]
struct Trial {
    #[serde(flatten)]
    steps: FixedSteps,
    settling: u64,
    cycles: u64,
    repeats: usize,
}

/// The repeats of all samplers and thread counts take turns, so that a slow spell hits all alike.
fn measure(trial: &Trial, lab: &Lab, _: &Control) -> Result<Record> {
    let posterior = trial.steps.posterior(lab)?;
    let [start] = independent_draws(&posterior, trial.settling, lab.seed)?;
    let most = rayon::current_num_threads();
    let counts: Vec<usize> =
        (0..).map(|power| 1 << power).take_while(|&count| count < most).chain([most]).collect();
    let mut runs = Vec::new();
    for sampler in SAMPLERS {
        for &threads in &counts {
            let chain =
                trial.steps.sampler(&posterior, sampler, 1.0)?.chain(start.view(), lab.seed, 0)?;
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
            runs.push((sampler, threads, pool, chain));
        }
    }
    let mut seconds =
        BTreeMap::from([("threads".to_owned(), Vec::from_iter(counts.iter().map(|&n| n as f64)))]);
    for _ in 0..trial.repeats {
        for (sampler, threads, pool, chain) in &mut runs {
            lab.check_not_stopped()?;
            let (wall, cpu) = (Instant::now(), ProcessTime::now());
            pool.install(|| chain.advance(trial.cycles));
            for (clock, time) in [("wall", wall.elapsed()), ("cpu", cpu.elapsed())] {
                let times = seconds.entry(key(*sampler, *threads, clock)).or_default();
                times.push(time.as_secs_f64() * 1000.0 / trial.cycles as f64);
            }
        }
    }
    Ok(Record(json!(seconds)))
}

/// A row of the table, with the seconds of wall time and then of CPU time.
struct Times {
    side: usize,
    sampler: Method,
    threads: usize,
    means: [f64; 2],
    stds: [f64; 2],
}

fn key(sampler: Method, threads: usize, clock: &str) -> String {
    format!("{}-{threads}-{clock}", sampler.name())
}

impl Study for Timing {
    fn tasks(&self) -> Result<Vec<Task>> {
        let Self { settling, cycles, repeats, .. } = *self;
        ensure!(cycles > 0 && repeats > 1, "cycles must be at least 1, and repeats at least 2");
        let (prior, mlwg) = ([self.delta, self.epsilon], (self.block, self.mlwg_step));
        let all = FixedSteps::by_side(&self.scene, &self.sides, prior, mlwg, &self.mala_steps)?;
        let task = |steps: FixedSteps| {
            let section = steps.section.clone();
            let cost = 7.0 * section.pixels() * cycles as f64 * repeats as f64;
            let trial = Trial { steps, settling, cycles, repeats };
            Task::new((NAME, section.side.to_string()), Some(section), cost, trial, measure)
        };
        Ok(all.into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Time")?;
        page.paragraph(&format!(
            "Seconds for 1000 samples of one chain, a sample being one cycle: the mean and the \
             standard deviation of {} repeats of {} cycles.",
            self.repeats, self.cycles
        ));
        let mut rows = Vec::new();
        for &side in &self.sides {
            let Some(record) = page.records.get(&side.to_string()) else { continue };
            for sampler in SAMPLERS {
                for threads in record.numbers("threads").into_iter().map(|count| count as usize) {
                    let times = |clock| record.numbers(&key(sampler, threads, clock));
                    let clocks = ["wall", "cpu"].map(times);
                    let means = clocks.each_ref().map(|times| times.mean());
                    let stds = clocks.map(|times| times.std_dev());
                    rows.push(Times { side, sampler, threads, means, stds });
                }
            }
        }
        let table = Table::of(&rows)
            .text("side", |row| row.side)
            .text("sampler", |row| row.sampler.name())
            .text("threads", |row| row.threads)
            .number("wall_seconds", |row| row.means[0])
            .number("wall_std", |row| row.stds[0])
            .number("cpu_seconds", |row| row.means[1])
            .number("cpu_std", |row| row.stds[1]);
        page.table("", &table)?;

        let plot = |(clock, name): (usize, &str)| {
            let kinds = rows.iter().filter(|row| row.side == rows[0].side);
            let lines = kinds.enumerate().map(|(colour, kind)| {
                let Times { sampler, threads, .. } = *kind;
                let own =
                    || rows.iter().filter(|row| (row.sampler, row.threads) == (sampler, threads));
                let plural = if threads > 1 { "s" } else { "" };
                let label = format!("{}, {threads} thread{plural}", title(sampler));
                Line::new(label, colour, own().map(|row| (row.side as f64, row.means[clock])))
                    .with_error_bars(own().map(|row| row.stds[clock]))
            });
            let sides =
                Axis::linear("side in pixels").at(self.sides.iter().map(|&side| side as f64));
            Plot::new(name, sides, Axis::linear("seconds for 1000 samples"), lines)
        };
        let plots = ["Wall time", "CPU time"].into_iter().enumerate().map(plot);
        let figure = Figure::new("One chain: mean and standard deviation", 2).with(plots);
        page.figure("", "Time by size", &figure)
    }
}
