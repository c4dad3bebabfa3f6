//! `cargo xtask fit-steering`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mlwg_cli::console::Console;

use crate::Terminal;

#[derive(Args)]
pub(crate) struct FitSteering {
    /// A folder of sharp photographs
    #[arg(long, value_name = "DIR")]
    photos: PathBuf,
    /// The constants to fit, such as texture.strength, or to set, such as texture.strength=0.9
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

impl FitSteering {
    pub(crate) fn run(self, console: &Console) -> Result<u8> {
        println!(
            "{}",
            mlwg_experiments::fit_steering(&self.photos, &self.names, &Terminal(console))?
        );
        Ok(0)
    }
}
