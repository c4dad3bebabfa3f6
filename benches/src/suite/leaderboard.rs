//! `cargo xtask leaderboard`: each sampler on each problem, for the same time on one core.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use mlwg_pipeline::Method;
use mlwg_problems::{Problem, Score};

use super::peers::{self, Peers};
use super::trace::Trace;
use super::{own, page};
use crate::names::chosen;

const OWN_SAMPLERS: [Method; 3] = [Method::Hmc, Method::Mlwg, Method::Mala];
/// A warm-up gets this share of the time for drawing.
pub(super) const WARMUP_SHARE: f64 = 0.5;
/// The error is measured after all draws, after half of them, and so on: at most this often, and down to so many.
const MOST_POINTS: usize = 8;
const LEAST_DRAWS: usize = 8;
const MOST_SECONDS: f64 = 86_400.0;

/// What to run, and where things are.
pub struct Leaderboard<'a> {
    /// The names of the problems, or none for all.
    pub problems: &'a [String],
    /// The names of the samplers, or none for all.
    pub samplers: &'a [String],
    /// How long each sampler draws on each problem.
    pub seconds: f64,
    /// The seed of the chains.
    pub seed: u64,
    /// The folder for the results.
    pub out: PathBuf,
    /// A folder for the peers' packages and for scratch files.
    pub work: PathBuf,
    /// Shows a line.
    pub say: &'a dyn Fn(&str),
}

/// The score of a chain's first draws.
pub(super) struct Point {
    pub(super) seconds: f64,
    pub(super) gradients: f64,
    pub(super) score: Score,
}

/// One sampler on one problem.
pub(super) struct Entry {
    pub(super) problem: &'static str,
    pub(super) sampler: String,
    /// A peer's library.
    pub(super) version: String,
    pub(super) warmup_seconds: f64,
    /// From all draws down to a few. It is empty if the sampler could not run.
    pub(super) points: Vec<Point>,
    /// Why it does not agree, or could not run.
    pub(super) failure: String,
}

impl Leaderboard<'_> {
    /// Runs them in turn, and writes the results anew after each problem.
    pub fn run(&self) -> Result<()> {
        let seconds = self.seconds;
        ensure!(
            seconds > 0.0 && seconds <= MOST_SECONDS,
            "--seconds must be above 0 and at most a day, but is {seconds}"
        );
        let problems = chosen("problem", mlwg_problems::names(), self.problems)?;
        let own_names = OWN_SAMPLERS.map(|method| method.name().to_owned());
        let mut samplers =
            chosen("sampler", [own_names.to_vec(), peers::names()?].concat(), self.samplers)?;
        page::prepare_folder(&self.out)?;
        let has_peers = samplers.iter().any(|name| !own_names.contains(name));
        let peers = match has_peers.then(|| Peers::install(&self.work, self.say)).transpose() {
            Err(cause) if self.samplers.is_empty() => {
                (self.say)(&format!(
                    "warning: the peers are left out, since they cannot be installed: {cause:#}"
                ));
                samplers = own_names.into();
                None
            }
            peers => peers?,
        };
        let mut entries = Vec::new();
        for name in problems {
            let problem = mlwg_problems::load(name)?;
            // All start from the MAP, which is found before any clock runs.
            problem.posterior.map();
            for sampler in &samplers {
                let entry = self.enter(&problem, sampler, peers.as_ref())?;
                let outcome = if entry.failure.is_empty() { "agrees" } else { &entry.failure };
                (self.say)(&format!("{name}, {sampler}: {outcome}"));
                entries.push(entry);
            }
            page::write(self, &entries)?;
        }
        (self.say)(&format!("open {}", self.out.join("README.md").display()));
        Ok(())
    }

    fn enter(&self, problem: &Problem, sampler: &str, peers: Option<&Peers>) -> Result<Entry> {
        let mut entry = Entry {
            problem: problem.name,
            sampler: sampler.to_owned(),
            version: String::new(),
            warmup_seconds: f64::NAN,
            points: Vec::new(),
            failure: String::new(),
        };
        let trace = match self.trace(problem, sampler, peers) {
            Ok((trace, version)) => {
                (entry.version, entry.warmup_seconds) = (version, trace.warmup_seconds);
                trace
            }
            Err(cause) => {
                return Ok(Entry { failure: format!("it cannot run: {cause:#}"), ..entry });
            }
        };
        let halved = |&count: &usize| Some(count / 2).filter(|&half| half >= LEAST_DRAWS);
        for count in std::iter::successors(Some(trace.costs.len()), halved).take(MOST_POINTS) {
            let (seconds, gradients) = trace.costs[count - 1];
            let score = trace.score(count, &problem.reference, &problem.posterior)?;
            entry.points.push(Point { seconds, gradients, score });
        }
        entry.failure = entry.points[0].score.failures.join("; ");
        Ok(entry)
    }

    /// A sampler's run, and its library if it is a peer.
    fn trace(
        &self,
        problem: &Problem,
        sampler: &str,
        peers: Option<&Peers>,
    ) -> Result<(Trace, String)> {
        let (posterior, warmup_seconds) = (&problem.posterior, WARMUP_SHARE * self.seconds);
        if let Some(method) = OWN_SAMPLERS.into_iter().find(|method| method.name() == sampler) {
            return Ok((
                own::run(method, posterior, [warmup_seconds, self.seconds], self.seed)?,
                String::new(),
            ));
        }
        let Some(peers) = peers else { bail!("the peers are not installed") };
        let mut chain = peers.start(sampler, posterior, warmup_seconds, self.seed)?;
        Ok((chain.draw_until(self.seconds)?, chain.version))
    }
}
