//! Effective samples per second and per gradient, for MALA, MLwG and local HMC.

use anyhow::Result;
use mlwg_diagnostics::is_converged;
use mlwg_pipeline::Method;
use serde::Deserialize;

use super::{Study, title};
use crate::figure::{Axis, Figure, Line, Plot};
use crate::page::{Page, Table};
use crate::records::Records;
use crate::row::{Chains, Row};
use crate::scene::Scene;
use crate::task::Task;

pub(super) const NAME: &str = "efficiency";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Efficiency {
    scene: Scene,
    delta: f64,
    sides: Vec<usize>,
    epsilon: f64,
    side: usize,
    epsilons: Vec<f64>,
    blocks: Vec<usize>,
    mala: Chains,
    mlwg: Chains,
    hmc: Chains,
}

#[derive(Clone, Copy)]
struct Case {
    side: usize,
    epsilon: f64,
    sampler: Method,
    block: Option<usize>,
}

/// The record's keys for the R-hat and the ESS of one pixel.
type PixelKeys = [&'static str; 2];
const WORST: PixelKeys = ["max_psrf", "min_ess_bulk"];
const WORST_TAIL: PixelKeys = ["max_psrf", "min_ess_tail"];
const MEDIAN: PixelKeys = ["median_psrf", "median_ess_bulk"];

#[derive(Clone, Copy)]
enum Per {
    Second,
    Gradient,
}

impl Case {
    fn name(&self) -> String {
        let block = self.block.map_or(String::new(), |block| block.to_string());
        format!("{}{block}-{}-{:e}", self.sampler.name(), self.side, self.epsilon)
    }
}

impl Efficiency {
    fn samplers(&self) -> impl Iterator<Item = (Method, Option<usize>)> {
        let blocked = self.blocks.iter().map(|&block| (Method::Mlwg, Some(block)));
        [(Method::Hmc, None), (Method::Mala, None)].into_iter().chain(blocked)
    }

    fn by_side(&self) -> Vec<(usize, f64)> {
        self.sides.iter().map(|&side| (side, self.epsilon)).collect()
    }

    fn by_epsilon(&self) -> Vec<(usize, f64)> {
        self.epsilons.iter().map(|&epsilon| (self.side, epsilon)).collect()
    }

    /// A block that holds the whole image would make MLwG the same as MALA.
    fn cases(&self) -> Vec<Case> {
        let mut problems = self.by_side();
        problems.extend(
            self.by_epsilon().into_iter().filter(|problem| !self.by_side().contains(problem)),
        );
        let of_problem = |(side, epsilon)| {
            self.samplers().map(move |(sampler, block)| Case { side, epsilon, sampler, block })
        };
        problems
            .into_iter()
            .flat_map(of_problem)
            .filter(|case| case.block < Some(case.side))
            .collect()
    }

    fn chains(&self, case: &Case) -> &Chains {
        match case.sampler {
            Method::Mala => &self.mala,
            Method::Mlwg => &self.mlwg,
            _ => &self.hmc,
        }
    }

    /// NaN if the chains are too short to tell.
    fn rate(&self, records: &Records, case: &Case, [rhat, ess]: PixelKeys, per: Per) -> f64 {
        let number = |key| records.number(&case.name(), key);
        let work = match per {
            Per::Second => number("sampling_cpu_seconds"),
            Per::Gradient => number("gradients_per_cycle") * self.chains(case).sampling_cycles(),
        };
        if is_converged(number(rhat), number(ess)) { number(ess) / work } else { f64::NAN }
    }

    fn figure(
        &self,
        records: &Records,
        heading: String,
        problems: &[(usize, f64)],
        x: &str,
        place: fn(&(usize, f64)) -> f64,
    ) -> Figure {
        let plot = |(name, pixel, unit, per): (&str, PixelKeys, &str, Per)| {
            let lines = self.samplers().enumerate().map(|(colour, (sampler, block))| {
                let rate = |&(side, epsilon): &(usize, f64)| {
                    self.rate(records, &Case { side, epsilon, sampler, block }, pixel, per)
                };
                let blocks = block.map_or(String::new(), |block| format!(", blocks of {block}"));
                Line::new(
                    format!("{}{blocks}", title(sampler)),
                    colour,
                    problems.iter().map(|at| (place(at), rate(at))),
                )
            });
            Plot::new(name, Axis::log(x).at(problems.iter().map(place)), Axis::log(unit), lines)
        };
        let rows = [("ESS a CPU second", Per::Second), ("ESS a gradient", Per::Gradient)];
        let panels = rows.map(|(unit, per)| {
            [("Worst pixel", WORST, unit, per), ("Median pixel", MEDIAN, unit, per)]
        });
        Figure::new(heading, 2).with(panels.into_iter().flatten().map(plot))
    }
}

impl Study for Efficiency {
    fn tasks(&self) -> Result<Vec<Task>> {
        let task = |case: &Case| {
            let mut chains = self.chains(case).clone();
            chains.block = case.block.or(chains.block);
            let section = self.scene.section(case.side);
            let row = Row::new(section, [self.delta, case.epsilon], case.sampler, chains);
            Task::of_row(NAME, case.name(), row)
        };
        Ok(self.cases().iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Efficiency")?;
        page.paragraph(&format!(
            "Bulk ESS after warm-up, for a second of one core and for one gradient of the whole image. \
             Local HMC counts each leapfrog step as a gradient. A rate is left out unless its pixel has \
             an R-hat of at most 1.05 and an ESS of at least 100. Lengths: local HMC {}, MLwG {}, MALA {}.",
            self.hmc.describe(),
            self.mlwg.describe(),
            self.mala.describe()
        ));
        let (cases, records) = (self.cases(), page.records);
        let table = Table::of(&cases)
            .text("side", |case| case.side)
            .number("epsilon", |case| case.epsilon)
            .text("sampler", |case| case.sampler.name())
            .text("block", |case| case.block.map_or(String::new(), |block| block.to_string()))
            .number("step_size", |case| records.number(&case.name(), "step_size"))
            .number("max_rhat", |case| records.number(&case.name(), "max_psrf"))
            .number("worst_per_second", |case| self.rate(records, case, WORST, Per::Second))
            .number("worst_tail_per_second", |case| {
                self.rate(records, case, WORST_TAIL, Per::Second)
            })
            .number("median_per_second", |case| self.rate(records, case, MEDIAN, Per::Second))
            .number("worst_per_gradient", |case| self.rate(records, case, WORST, Per::Gradient))
            .number("median_per_gradient", |case| self.rate(records, case, MEDIAN, Per::Gradient));
        page.table("", &table)?;

        let heading = format!("Efficiency by size, at ε = {:e}", self.epsilon);
        let by_side =
            self.figure(records, heading, &self.by_side(), "side in pixels", |at| at.0 as f64);
        page.figure("-size", "Efficiency by size", &by_side)?;
        let heading = format!("Efficiency by smoothing, at {0} × {0}", self.side);
        let figure = self.figure(records, heading, &self.by_epsilon(), "ε", |at| at.1);
        page.figure("-epsilon", "Efficiency by ε", &figure)
    }
}
