//! Our own results on small problems, against what they were when last blessed.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use mlwg_pipeline::{Boundary, Delta, Method, deblur, store};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Job;
use super::check::{Check, Sample};
use super::defaults::Subject;
use crate::Provenance;
use crate::images::Images;
use crate::records::Record;
use crate::row::{self, Chains, Row};
use crate::scene::{Scene, Section};

const VERSION: u32 = 1;
/// The runs of each case for the baseline, and for a check.
const BLESSED_RUNS: u64 = 64;
const CHECKED_RUNS: u64 = 4;
/// The model's numbers do not depend on the seed. On another processor rounding may move them by this
/// share, which is chosen to be far below what moves a result.
const ROUNDING: f64 = 1e-3;
pub(super) const DELTA: f64 = 35.8;

enum Case {
    Row(Box<Row>),
    Defaults(Subject),
}

impl Case {
    fn measure(&self, images: &Images, seeds: &[u64]) -> Result<BTreeMap<String, Sample>> {
        match self {
            Self::Row(row) => measure(row, images, seeds),
            Self::Defaults(subject) => subject.measure(images, seeds),
        }
    }
}

fn cases() -> impl Iterator<Item = (&'static str, Case)> {
    let rows = rows().map(|(name, row)| (name, Case::Row(Box::new(row))));
    rows.into_iter().chain(Subject::ALL.map(|(name, subject)| (name, Case::Defaults(subject))))
}

fn rows() -> [(&'static str, Row); 4] {
    let section = Scene::typical().section(48);
    let row = |method, chains| Row::new(section.clone(), [DELTA, 1e-5], method, chains);
    let (mut blocked, hmc) =
        (Chains::new(2, 3000, 200, 30), row(Method::Hmc, Chains::new(2, 100, 400, 1)));
    let whole = row(Method::Mala, blocked.clone()).published();
    blocked.block = Some(24);
    let section = Section { boundary: Boundary::Unknown, ..section.clone() };
    [
        ("mlwg", row(Method::Mlwg, blocked).published()),
        ("mala", whole),
        (
            "hmc with nothing given",
            Row { section, delta: Delta::Auto, epsilon: None, ..hmc.clone() },
        ),
        ("hmc", hmc),
    ]
}

/// Each quantity of a row over runs with different seeds. Extremes over pixels are skewed, so
/// their logarithms are taken.
fn measure(row: &Row, images: &Images, seeds: &[u64]) -> Result<BTreeMap<String, Sample>> {
    let problem = row.section.problem(images, 0)?;
    let run = |seed| {
        Ok(row::record(&deblur(problem.data.view(), &problem.psf, &row.options(seed)?)?, &problem))
    };
    let records: Vec<_> = seeds.par_iter().copied().map(run).collect::<Result<_>>()?;
    let mut samples = BTreeMap::new();
    let mut add = |name: &str, value: &dyn Fn(&Record) -> f64| {
        samples.insert(name.to_owned(), Sample::of(&Vec::from_iter(records.iter().map(value))));
    };
    for key in ["step_size", "acceptance", "median_psrf", "mean_width", "psnr_mean"] {
        add(key, &|run| run.number(key));
    }
    add("ln(max_psrf - 1)", &|run| (run.number("max_psrf") - 1.0).ln());
    if row.is_published {
        add("ln(min_ness)", &|run| run.number("min_ness").ln());
    } else {
        let gradients =
            |run: &Record| run.number("gradients_per_cycle") * row.chains.sampling_cycles();
        add("median ESS a gradient", &|run| run.number("median_ess_bulk") / gradients(run));
    }
    if row.epsilon.is_none() {
        add("delta", &|run| run.number("delta"));
    }
    Ok(samples)
}

fn job_name(case: &str) -> String {
    format!("baseline, {case}")
}

#[derive(Serialize, Deserialize)]
pub(super) struct Baseline {
    format_version: u32,
    provenance: Provenance,
    seed: u64,
    /// The Monte Carlo error of a mean is its `std` over the root of its `count`.
    cases: BTreeMap<String, BTreeMap<String, Sample>>,
}

impl Baseline {
    /// The cases whose job has the text `only` in its name.
    pub(super) fn measure(images: &Images, seed: u64, only: &str) -> Result<Self> {
        // No check uses these seeds.
        let seeds = (0..BLESSED_RUNS).map(|run| !seed.wrapping_mul(BLESSED_RUNS).wrapping_add(run));
        let seeds = Vec::from_iter(seeds);
        let cases = cases()
            .filter(|(name, _)| job_name(name).contains(only))
            .map(|(name, case)| Ok((name.to_owned(), case.measure(images, &seeds)?)));
        let cases = cases.collect::<Result<_>>()?;
        Ok(Self { format_version: VERSION, provenance: Provenance::here(), seed, cases })
    }

    /// The same, with the cases of `earlier` that it lacks.
    pub(super) fn over(mut self, mut earlier: Self) -> Self {
        earlier.cases.append(&mut self.cases);
        Self { cases: earlier.cases, ..self }
    }

    pub(super) fn load(path: &Path) -> Result<Self> {
        store::read_json(path, VERSION)?
            .with_context(|| format!("{} is missing: make it with --bless", path.display()))
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        path.parent().map(store::create_folder).transpose()?;
        Ok(store::write_json(path, self)?)
    }

    pub(super) fn jobs<'a>(
        &'a self,
        images: &'a Images,
        seed: u64,
    ) -> impl Iterator<Item = Job<'a>> {
        cases().map(move |(name, case)| -> Job {
            let job = move || {
                let seeds =
                    (0..CHECKED_RUNS).map(|run| seed.wrapping_mul(CHECKED_RUNS).wrapping_add(run));
                let check = |(quantity, now): (String, Sample)| {
                    let was = self.cases.get(name).and_then(|case| case.get(&quantity));
                    let was = *was.with_context(|| {
                        format!("the baseline has no {quantity} of {name}: use --bless")
                    })?;
                    // The baseline's many runs tell the spread far better than these few.
                    let gap = was.leeway()
                        * was.error().hypot(Sample { count: now.count, ..was }.error());
                    let is_constant = was.std <= f64::EPSILON * was.count as f64 * was.mean.abs();
                    let gap = if is_constant { ROUNDING * was.mean.abs() } else { gap };
                    Ok(Check::within(quantity, now.mean, [was.mean - gap, was.mean + gap]))
                };
                case.measure(images, &Vec::from_iter(seeds))?.into_iter().map(check).collect()
            };
            (job_name(name), Box::new(job))
        })
    }
}
