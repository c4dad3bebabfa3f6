//! `cargo xtask regress`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mlwg_cli::console::Console;
use mlwg_experiments::Regression;

use crate::{Terminal, in_workspace};

#[derive(Args)]
pub(crate) struct Regress {
    /// Rewrite the baseline first, after a change that is meant to move our results
    #[arg(long)]
    bless: bool,
    /// A folder with the paper's two images, to check its step sizes and acceptance rates too
    #[arg(long, value_name = "DIR")]
    images: Option<PathBuf>,
    /// The seed of the chains
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Only the checks that have this text in their name, such as "prior hessian"
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
}

impl Regress {
    pub(crate) fn run(self, console: &Console) -> Result<u8> {
        let regression = Regression {
            seed: self.seed,
            baseline: in_workspace("results/baseline.json"),
            studies: in_workspace("experiments"),
            images: self.images,
            only: self.only.unwrap_or_default(),
        };
        if self.bless {
            console.say(&format!("measuring {}", regression.baseline.display()));
            regression.bless()?;
        }
        let (count, failures) = regression.run(&Terminal(console))?;
        failures.iter().for_each(|failure| println!("{failure}"));
        println!("regress: {} passed, {} failed", count - failures.len(), failures.len());
        Ok(u8::from(!failures.is_empty()))
    }
}
