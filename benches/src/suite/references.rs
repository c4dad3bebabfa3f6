//! `cargo xtask references`: the right answers of the problems, and their confirmation by a peer.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use mlwg_problems::making::{
    confirmed, make_reference, posterior_file, read_posterior, read_reference, reference_file,
};
use mlwg_problems::{Reference, ResolvedPosterior};

use super::peers::Peers;
use super::recipes;
use crate::names::chosen;

const DATA_FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/problems/data");
const TARGET_ESS: f64 = 10_000.0;
/// The peer that confirms, and the ESS at which it is judged.
const CONFIRMER: &str = "blackjax_hmc";
const CONFIRMING_ESS: f64 = 200.0;
/// Its warm-up takes this long, and a second more for so many pixels.
const LEAST_WARMUP_SECONDS: f64 = 6.0;
const PIXELS_PER_WARMUP_SECOND: f64 = 6000.0;
/// It then draws for as long, and for half as long again each time that this falls short, up to so many times.
const MOST_EXTENSIONS: i32 = 10;

/// Which references to renew, and where things are.
pub struct References<'a> {
    /// The names of the problems, or none for all.
    pub problems: &'a [String],
    /// Whether the stored references are only to be confirmed again.
    pub only_confirms: bool,
    /// The seed of the chains.
    pub seed: u64,
    /// A folder for the peers' packages and for scratch files.
    pub work: PathBuf,
    /// Shows a line.
    pub say: &'a dyn Fn(&str),
}

impl References<'_> {
    /// Rewrites their files in the checkout. A posterior is made only if its file is empty, and never changes after that.
    pub fn run(&self) -> Result<()> {
        let names = chosen("problem", mlwg_problems::names(), self.problems)?;
        let peers = Peers::install(&self.work, self.say)?;
        names.into_iter().try_for_each(|name| self.renew(name, &peers).context(name))
    }

    fn renew(&self, name: &str, peers: &Peers) -> Result<()> {
        let [posterior_path, reference_path] = ["posterior", "reference"]
            .map(|ending| Path::new(DATA_FOLDER).join(format!("{name}.{ending}")));
        if posterior_path.metadata()?.len() == 0 {
            std::fs::write(&posterior_path, posterior_file(&recipes::make(name, self.say)?))?;
        }
        let posterior = read_posterior(&std::fs::read(posterior_path)?)?;
        let progress = |ess: f64| (self.say)(&format!("{name}: the worst pixel's ESS is {ess:.0}"));
        let file = match self.only_confirms {
            true => std::fs::read(&reference_path)?,
            false => reference_file(
                &make_reference(&posterior, TARGET_ESS, self.seed, &progress)?,
                &posterior,
            ),
        };
        // What is confirmed is the rounded reference, and the old file stays until then.
        let reference = self.confirm(read_reference(&file)?, &posterior, peers)?;
        Ok(mlwg_pipeline::store::write(&reference_path, &reference_file(&reference, &posterior))?)
    }

    fn confirm(
        &self,
        reference: Reference,
        posterior: &ResolvedPosterior,
        peers: &Peers,
    ) -> Result<Reference> {
        let warmup_seconds =
            LEAST_WARMUP_SECONDS + reference.mean.len() as f64 / PIXELS_PER_WARMUP_SECOND;
        let mut chain = peers.start(CONFIRMER, posterior, warmup_seconds, self.seed)?;
        let mut extensions = 0;
        let score = loop {
            let trace = chain.draw_until(warmup_seconds * 1.5f64.powi(extensions))?;
            let score = trace.score(trace.costs.len(), &reference, posterior)?;
            (self.say)(&format!("  {CONFIRMER} has an ESS of {:.0}", score.ess));
            if score.ess >= CONFIRMING_ESS || extensions == MOST_EXTENSIONS {
                break score;
            }
            extensions += 1;
        };
        ensure!(
            score.ess >= CONFIRMING_ESS,
            "{CONFIRMER} has not reached an ESS of {CONFIRMING_ESS}"
        );
        ensure!(
            score.agrees,
            "{CONFIRMER} does not confirm the reference: {}",
            score.failures.join("; ")
        );
        (self.say)(&format!(
            "  it agrees: its mean is off by {:.2} Monte Carlo errors and its interval's ends by {:.2}, and its standard \
             deviation is {:.3} times ours",
            score.mean_error_mc, score.interval_error_mc, score.std_ratio
        ));
        Ok(confirmed(reference, chain.version, &score))
    }
}
