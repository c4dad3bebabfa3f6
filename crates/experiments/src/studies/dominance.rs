//! Whether the paper's theorems apply. They need block dominance with some `c > 0`, and
//! `λ/δ ≥ 64·m / (c·sqrt(ε))`.

use anyhow::{Result, ensure};
use mlwg_pipeline::{Control, Psf};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use super::dominance_constant::constant;
use crate::figure::{Axis, Figure, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::task::Task;

pub(super) const NAME: &str = "dominance";
// Bounds on a study file's values, which keep the Lanczos basis within 256 MiB.
const MAX_BLOCK_SIDE: usize = 256;
const MAX_LANCZOS_STEPS: usize = 500;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Dominance {
    cases: Vec<Case>,
    sigmas: Vec<f64>,
    blocks: Vec<usize>,
    lanczos_steps: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    name: String,
    psf: String,
    block: usize,
    noise_std: f64,
    delta: f64,
    epsilon: f64,
}

#[derive(Serialize)]
struct Operator {
    psf: String,
    block: usize,
    lanczos_steps: usize,
}

fn measure(operator: &Operator, lab: &Lab, _: &Control) -> Result<Record> {
    let c = constant(&operator.psf.parse()?, operator.block, operator.lanczos_steps, lab.seed);
    Ok(Record(json!({ "c": c })))
}

fn gaussian(sigma: f64) -> String {
    format!("gaussian:sigma={sigma},radius=1")
}

fn task_name(psf: &str, block: usize) -> String {
    let psf = psf.replace(|c: char| !c.is_ascii_alphanumeric() && !".-".contains(c), "_");
    format!("{block}-{psf}")
}

impl Study for Dominance {
    fn tasks(&self) -> Result<Vec<Task>> {
        let lanczos_steps = self.lanczos_steps;
        ensure!(
            (1..=MAX_LANCZOS_STEPS).contains(&lanczos_steps),
            "lanczos_steps must be from 1 to {MAX_LANCZOS_STEPS}"
        );
        let is_positive = |case: &Case| {
            [case.noise_std, case.delta, case.epsilon].iter().all(|v| v.is_normal() && *v > 0.0)
        };
        ensure!(
            self.cases.iter().all(is_positive),
            "noise_std, delta and epsilon must be above zero"
        );
        let curves = self
            .blocks
            .iter()
            .flat_map(|&block| self.sigmas.iter().map(move |&sigma| (gaussian(sigma), block)));
        let mut tasks: Vec<Task> = Vec::new();
        for (psf, block) in
            self.cases.iter().map(|case| (case.psf.clone(), case.block)).chain(curves)
        {
            let (name, least) = (task_name(&psf, block), psf.parse::<Psf>()?.reach() + 1);
            ensure!(
                (least..=MAX_BLOCK_SIDE).contains(&block),
                "a block for {psf} must have a side from {least} to {MAX_BLOCK_SIDE}"
            );
            if tasks.iter().all(|task| task.name != name) {
                let cost = 1e4 * (block * block * lanczos_steps) as f64;
                let operator = Operator { psf, block, lanczos_steps };
                tasks.push(Task::new((NAME, name), None, cost, operator, measure));
            }
        }
        Ok(tasks)
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Block dominance")?;
        let records = page.records;
        let c = |psf: &str, block| records.number(&task_name(psf, block), "c");
        let ratio = |case: &Case| case.noise_std.powi(-2) / case.delta;
        let needed = |case: &Case, c: f64| {
            if c > 0.0 { 64.0 * case.block as f64 / (c * case.epsilon.sqrt()) } else { f64::NAN }
        };
        let verdict = |case: &Case| match c(&case.psf, case.block) {
            c if c.is_nan() => "not run",
            c if c <= 0.0 => "no: not dominant",
            c if ratio(case) < needed(case, c) => "no: λ/δ is too small",
            _ => "yes",
        };
        page.paragraph(
            "The paper's theorems need AᵀA to be block dominant with some c > 0, and λ/δ ≥ 64·m / (c·√ε) \
             for blocks of side m. The cases `cameraman` and `house` are the paper's own experiments. No \
             blur without negative values has c above 1, and they fall short of the λ/δ needed even then: \
             **the paper's experiments lie outside its theorems.**",
        );
        let table = Table::of(&self.cases)
            .text("case", |case| case.name.clone())
            .text("psf", |case| case.psf.clone())
            .text("block", |case| case.block)
            .number("noise_std", |case| case.noise_std)
            .number("epsilon", |case| case.epsilon)
            .number("c", |case| c(&case.psf, case.block))
            .number("lambda_over_delta", ratio)
            .number("needed", |case| needed(case, c(&case.psf, case.block)))
            .number("needed_if_c_were_1", |case| needed(case, 1.0))
            .text("condition_holds", verdict);
        page.table("", &table)?;

        let curve = |(colour, &block): (usize, &usize)| {
            Line::new(
                format!("blocks of {block}"),
                colour,
                self.sigmas.iter().map(|&sigma| (sigma, c(&gaussian(sigma), block))),
            )
        };
        let zero =
            Line::new("dominant above this", 6, self.sigmas.iter().map(|&sigma| (sigma, 0.0)))
                .dashed();
        let lines = self.blocks.iter().enumerate().map(curve).chain([zero]);
        let plot = Plot::new("", Axis::linear("the PSF's σ, in pixels"), Axis::linear("c"), lines);
        let figure = Figure::new("A Gaussian PSF of 3 × 3 pixels", 1).with([plot]);
        page.figure("", "c against the width of the blur", &figure)?;
        let points = Vec::from_iter(
            self.blocks
                .iter()
                .flat_map(|&block| self.sigmas.iter().map(move |&sigma| (block, sigma))),
        );
        let table = Table::of(&points)
            .text("block", |at| at.0)
            .number("sigma", |at| at.1)
            .number("c", |at| c(&gaussian(at.1), at.0));
        page.csv("-gaussian", &table)
    }
}
