//! `cargo xtask leaderboard` and `cargo xtask references`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mlwg_benches::suite;
use mlwg_cli::console::Console;

use crate::{in_workspace, peers_folder};

#[derive(Args)]
pub(crate) struct Leaderboard {
    /// Only these problems, such as small,streak
    #[arg(long, value_name = "PROBLEM", value_delimiter = ',')]
    only: Vec<String>,
    /// Only these samplers: hmc, mlwg, mala, or the name of a file in benches/peers/samplers
    #[arg(long, value_name = "SAMPLER", value_delimiter = ',')]
    samplers: Vec<String>,
    /// How long each sampler draws on each problem, after a warm-up of half as long
    #[arg(long, default_value_t = 10.0)]
    seconds: f64,
    /// The seed of the chains
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The folder for the results [default: results/leaderboard, or scratch/leaderboard for some problems or samplers]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Leaderboard {
    pub(crate) fn run(self, console: &Console) -> Result<u8> {
        let is_whole = self.only.is_empty() && self.samplers.is_empty();
        let usual_out = if is_whole { "results/leaderboard" } else { "scratch/leaderboard" };
        let leaderboard = suite::Leaderboard {
            problems: &self.only,
            samplers: &self.samplers,
            seconds: self.seconds,
            seed: self.seed,
            out: self.out.unwrap_or_else(|| in_workspace(usual_out)),
            work: peers_folder()?,
            say: &|line| console.say(line),
        };
        leaderboard.run().map(|()| 0)
    }
}

#[derive(Args)]
pub(crate) struct References {
    /// Only these problems
    #[arg(long, value_name = "PROBLEM", value_delimiter = ',')]
    only: Vec<String>,
    /// Keep the stored references, and renew only their confirmations
    #[arg(long)]
    confirm: bool,
    /// The seed of the chains. The default is far from the seeds that a sampler is usually given.
    #[arg(long, default_value_t = 1_000_000)]
    seed: u64,
}

impl References {
    pub(crate) fn run(self, console: &Console) -> Result<u8> {
        let references = suite::References {
            problems: &self.only,
            only_confirms: self.confirm,
            seed: self.seed,
            work: peers_folder()?,
            say: &|line| console.say(line),
        };
        references.run().map(|()| 0)
    }
}
