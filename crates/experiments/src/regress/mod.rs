//! `cargo xtask regress`: checks that a subtly wrong sampler fails and a right one passes.

mod baseline;
mod check;
mod claims;
mod defaults;
mod definition;
mod gaussian;
mod identities;
mod paper;
mod positive;
mod quadrature;
mod sources;
mod stopping;
mod sums;
mod verdicts;
mod volumes;

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, ensure};

use self::check::Check;
use crate::Observer;
use crate::images::Images;

/// Some checks that share a chain, and what they are about.
type Job<'a> = (String, Box<dyn FnOnce() -> Result<Vec<Check>> + Send + 'a>);

/// What to check.
#[derive(Clone, Debug)]
pub struct Regression {
    /// The seed of the chains. The problems stay the same.
    pub seed: u64,
    /// The file of our own earlier results.
    pub baseline: PathBuf,
    /// The folder of the study files.
    pub studies: PathBuf,
    /// The folder that has the paper's two images, to check its figures too.
    pub images: Option<PathBuf>,
    /// Runs only the jobs that have this text in their name.
    pub only: String,
}

impl Regression {
    /// Returns the number of checks, and a line for each that failed.
    pub fn run(&self, observer: &dyn Observer) -> Result<(usize, Vec<String>)> {
        let (images, seed) = (Images::new(self.images.as_deref())?, self.seed);
        let baseline = baseline::Baseline::load(&self.baseline)?;
        let mut jobs = Vec::new();
        if self.images.is_some() {
            jobs.extend(paper::jobs(&self.studies, &images, seed)?);
        }
        jobs.extend(identities::jobs(seed));
        jobs.extend(baseline.jobs(&images, seed));
        jobs.push(stopping::job(&images, seed));
        jobs.extend(claims::jobs(&images, seed));
        jobs.push(verdicts::job(&images));
        jobs.extend(quadrature::jobs(seed));
        jobs.extend(gaussian::jobs(seed));
        jobs.extend(volumes::jobs(seed));
        jobs.extend(positive::jobs(seed));
        jobs.extend(sums::jobs(seed));
        jobs.extend(sources::jobs(seed));
        jobs.retain(|(name, _)| name.contains(&self.only));
        ensure!(!jobs.is_empty(), "no check has `{}` in its name", self.only);

        let (total, queue) = (jobs.len(), Mutex::new(jobs.into_iter().enumerate()));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        // The problems are small, so each gets one thread.
        let outcomes = rayon::broadcast(|_| -> Result<_> {
            let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
            let (mut count, mut failures) = (0, Vec::new());
            while let Some((index, (name, job))) = next() {
                let checks = alone.install(job)?;
                let failed = Vec::from_iter(checks.iter().filter_map(Check::failure));
                let verdict = if failed.is_empty() { "ok" } else { "FAILED" };
                observer.say(&format!(
                    "[{}/{total}] {name}: {} checks, {verdict}",
                    index + 1,
                    checks.len()
                ));
                count += checks.len();
                failures.extend(failed.into_iter().map(|failure| format!("{name}: {failure}")));
            }
            Ok((count, failures))
        });
        let (counts, failures): (Vec<_>, Vec<_>) = outcomes.into_iter().collect::<Result<_>>()?;
        Ok((counts.iter().sum(), failures.concat()))
    }

    /// Measures our own results anew, and rewrites those cases of the baseline that `only` names.
    pub fn bless(&self) -> Result<()> {
        let mut new = baseline::Baseline::measure(&Images::new(None)?, self.seed, &self.only)?;
        if !self.only.is_empty() {
            new = new.over(baseline::Baseline::load(&self.baseline)?);
        }
        new.save(&self.baseline)
    }
}
