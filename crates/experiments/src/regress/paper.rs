//! The paper's step sizes and acceptance rates on its own images, from short chains.

use std::path::Path;

use anyhow::{Context, Result};
use mlwg_pipeline::{Method, deblur};

use super::Job;
use super::check::Check;
use crate::images::Images;
use crate::published::{PUBLISHED, Quantity};
use crate::row::Row;
use crate::studies::STUDIES;
use crate::{Profile, config};

/// MALA has one step size where MLwG has one per block, so a precise mean needs many chains.
/// Above this side they take too long.
const MAX_MALA_SIDE: usize = 256;

/// The row with short chains, which for MLwG make about as many proposals at every size.
fn shortened(row: &Row) -> Option<Row> {
    let (mut row, side) = (row.clone(), row.section.side);
    let (chains, warmup, cycles) = match row.sampler {
        Method::Mala if side > MAX_MALA_SIDE => return None,
        Method::Mala => (12, 7000, 3000),
        _ => (1, 6000, 4000 * 512 * 512 / (side * side) as u64),
    };
    (row.chains.chains, row.chains.warmup, row.chains.draws, row.chains.thin) =
        (chains, warmup, 4, cycles / 4);
    Some(row)
}

pub(super) fn jobs<'a>(studies: &Path, images: &'a Images, seed: u64) -> Result<Vec<Job<'a>>> {
    let mut jobs: Vec<Job> = Vec::new();
    for (study, parse) in STUDIES {
        let path = studies.join(format!("{study}.toml"));
        let tasks = config::load(&path, Profile::Paper, None)
            .and_then(parse)
            .and_then(|study| study.tasks());
        for task in tasks.with_context(|| path.display().to_string())? {
            let Some(row) = task.row().filter(|row| row.is_published).and_then(shortened) else {
                continue;
            };
            let (sampler, case) = task.name.split_once('-').context("a row has no case")?;
            let key = format!("{study}/{case}/{sampler}");
            let job = move || {
                let problem = row.section.problem(images, 0)?;
                let summary =
                    deblur(problem.data.view(), &problem.psf, &row.options(seed)?)?.summary;
                let check = |(quantity, value): (Quantity, f64)| {
                    let paper = PUBLISHED.value(&key, quantity.key());
                    let paper = paper.with_context(|| format!("the paper has no row {key}"))?;
                    Ok(Check::within(quantity.key(), value, quantity.range(row.sampler, paper)))
                };
                let found = [
                    (Quantity::StepSize, summary.step_size),
                    (Quantity::Acceptance, summary.acceptance),
                ];
                // A fixed step size is given, and cannot be wrong.
                found
                    .into_iter()
                    .skip(usize::from(row.chains.fixed_step.is_some()))
                    .map(check)
                    .collect()
            };
            jobs.push((format!("the paper's {}", task.label()), Box::new(job)));
        }
    }
    Ok(jobs)
}
