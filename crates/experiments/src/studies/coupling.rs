//! Two chains that share their random numbers. Under its condition, the paper proves that they
//! approach each other at a rate that does not depend on the image's size.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use mlwg_pipeline::{Control, Method};
use ndarray::{Array2, Axis as Along};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::fixed_step::{FixedSteps, SAMPLERS};
use super::{Study, title};
use crate::figure::{Axis, Figure, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::scene::{Scene, independent_draws};
use crate::task::Task;

pub(super) const NAME: &str = "coupling";
/// The distance is taken at the start and this many times after it.
const MEASUREMENTS: u64 = 50;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Coupling {
    scene: Scene,
    sides: Vec<usize>,
    delta: f64,
    epsilon: f64,
    block: usize,
    mlwg_step: f64,
    mala_steps: Vec<f64>,
    step_factors: Vec<f64>,
    settling: u64,
    cycles: u64,
}

#[derive(Serialize)]
struct Trial {
    #[serde(flatten)]
    steps: FixedSteps,
    step_factors: Vec<f64>,
    settling: u64,
    cycles: u64,
}

fn measure(trial: &Trial, lab: &Lab, _: &Control) -> Result<Record> {
    let posterior = trial.steps.posterior(lab)?;
    let [first, second] = independent_draws(&posterior, trial.settling, lab.seed)?;
    let mut curves = BTreeMap::new();
    for (method, &factor) in
        SAMPLERS.into_iter().flat_map(|m| trial.step_factors.iter().map(move |f| (m, f)))
    {
        let sampler = trial.steps.sampler(&posterior, method, factor)?;
        // One seed and one number give both chains the same normal and uniform numbers.
        let (mut x, mut z) =
            (sampler.chain(first.view(), lab.seed, 0)?, sampler.chain(second.view(), lab.seed, 0)?);
        let mut distances = Vec::new();
        for index in 0..=MEASUREMENTS {
            lab.check_not_stopped()?;
            let cycles = index * trial.cycles / MEASUREMENTS - x.cycles();
            rayon::join(|| x.advance(cycles), || z.advance(cycles));
            distances.push(block_distance(x.image() - z.image(), trial.steps.block));
        }
        curves.insert(key(method, factor), distances);
    }
    Ok(Record(json!(curves)))
}

/// The mean over blocks of `‖x_j − z_j‖₂`.
fn block_distance(gap: Array2<f64>, block: usize) -> f64 {
    let norms = gap.axis_chunks_iter(Along(0), block).flat_map(|band| {
        Vec::from_iter(
            band.axis_chunks_iter(Along(1), block).map(|block| block.pow2().sum().sqrt()),
        )
    });
    statrs::statistics::Statistics::mean(norms)
}

fn key(sampler: Method, factor: f64) -> String {
    format!("{}-{factor}", sampler.name())
}

/// One pair of chains.
struct Curve {
    sampler: Method,
    factor: f64,
    side: usize,
    distances: Vec<f64>,
}

impl Curve {
    /// The mean distance in the last fifth of the run, as a share of the first.
    fn remaining(&self) -> f64 {
        let last = self.distances.iter().skip(4 * self.distances.len() / 5);
        statrs::statistics::Statistics::mean(last) / self.distances.first().unwrap_or(&f64::NAN)
    }
}

impl Study for Coupling {
    fn tasks(&self) -> Result<Vec<Task>> {
        let Self { settling, cycles, .. } = *self;
        ensure!(
            (MEASUREMENTS..1 << 40).contains(&cycles),
            "cycles must be from {MEASUREMENTS} to 2^40"
        );
        let is_positive = |factor: &f64| factor.is_normal() && *factor > 0.0;
        ensure!(self.step_factors.iter().all(is_positive), "step_factors must be above zero");
        let (prior, mlwg) = ([self.delta, self.epsilon], (self.block, self.mlwg_step));
        let all = FixedSteps::by_side(&self.scene, &self.sides, prior, mlwg, &self.mala_steps)?;
        let task = |steps: FixedSteps| {
            let (section, step_factors) = (steps.section.clone(), self.step_factors.clone());
            let cost = 4.4 * section.pixels() * cycles as f64 * step_factors.len() as f64;
            let trial = Trial { steps, step_factors, settling, cycles };
            Task::new((NAME, section.side.to_string()), Some(section), cost, trial, measure)
        };
        Ok(all.into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Coupled chains")?;
        page.paragraph(&format!(
            "Two chains start at independent posterior draws and share all random numbers for {} cycles. \
             Their distance is the mean over {1} × {1} blocks of ‖x − z‖₂. The step size is the paper's \
             times the factor. What remains is the distance in the last fifth of the run over that at \
             the start: 1 is no contraction at all, and 0 means that the chains have met.",
            self.cycles, self.block
        ));
        let mut curves = Vec::new();
        for (factor, sampler, side) in
            ndarray::indices((self.step_factors.len(), SAMPLERS.len(), self.sides.len()))
        {
            let (factor, sampler, side) =
                (self.step_factors[factor], SAMPLERS[sampler], self.sides[side]);
            let distances = page
                .records
                .get(&side.to_string())
                .map(|record| record.numbers(&key(sampler, factor)));
            curves.extend(distances.map(|distances| Curve { sampler, factor, side, distances }));
        }
        let table = Table::of(&curves)
            .text("sampler", |curve| curve.sampler.name())
            .number("step_factor", |curve| curve.factor)
            .text("side", |curve| curve.side)
            .number("remaining", Curve::remaining);
        page.table("-summary", &table)?;

        let points = |curve: &Curve| {
            Vec::from_iter(
                (0..)
                    .map(|index| (index * self.cycles / MEASUREMENTS) as f64)
                    .zip(curve.distances.clone()),
            )
        };
        let plot = |of_sizes: &[Curve]| {
            let lines = of_sizes.iter().enumerate().map(|(colour, curve)| {
                Line::new(format!("{0} × {0}", curve.side), colour, points(curve))
            });
            let name = format!(
                "{}, {} × the paper's step",
                title(of_sizes[0].sampler),
                of_sizes[0].factor
            );
            Plot::new(name, Axis::linear("cycle"), Axis::log("block distance, in intensity"), lines)
        };
        let groups = curves.chunk_by(|a, b| (a.sampler, a.factor) == (b.sampler, b.factor));
        let figure =
            Figure::new("Two chains with the same random numbers", 2).with(groups.map(plot));
        page.figure("", "Block distance by cycle", &figure)?;

        let rows = Vec::from_iter(
            curves
                .iter()
                .flat_map(|curve| points(curve).into_iter().map(move |point| (curve, point))),
        );
        let table = Table::of(&rows)
            .text("sampler", |row| row.0.sampler.name())
            .number("step_factor", |row| row.0.factor)
            .text("side", |row| row.0.side)
            .text("cycle", |row| row.1.0)
            .number("distance", |row| row.1.1);
        page.csv("", &table)
    }
}
