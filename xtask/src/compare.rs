//! `cargo xtask compare`.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::Args;
use mlwg_benches::compare::Comparison;
use mlwg_cli::console::Console;

use crate::{in_workspace, peers_folder};

#[derive(Args)]
pub(crate) struct Compare {
    /// Only these parts: kernels, diagnostics, scaling, effective, runs, seams, tiles, large, volumes, deep, release
    #[arg(long, value_name = "PART", value_delimiter = ',')]
    only: Vec<String>,
    /// The folder for the results [default: results/compare]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Blurred data for `effective`, under the paper's first model [default: the stand-in's]
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// A sharp image for `runs`, `volumes` and `release` [default: the stand-in]
    #[arg(long, value_name = "FILE")]
    image: Option<PathBuf>,
    /// A z-stack and its PSF for `volumes`, as TIFF or .npy [default: a stand-in]
    #[arg(long, num_args = 2, value_names = ["STACK", "PSF"])]
    stack: Vec<PathBuf>,
    /// Also time this in `release`, such as "stars.fits --psf psf.fits"; it may be repeated
    #[arg(long, value_name = "ARGUMENTS")]
    case: Vec<String>,
    /// The `mlwg` to measure [default: built from the checkout]
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
}

impl Compare {
    pub(crate) fn run(self, console: &Console) -> Result<u8> {
        let program = match self.program {
            Some(given) => std::path::absolute(given)?,
            None => built_program()?,
        };
        let comparison = Comparison {
            only: &self.only,
            out: self.out.unwrap_or_else(|| in_workspace("results/compare")),
            work: peers_folder()?,
            program,
            stack: &self.stack,
            data: self.data,
            image: self.image,
            cases: &self.case,
            say: &|line| console.say(line),
        };
        comparison.run().map(|()| 0)
    }
}

fn built_program() -> Result<PathBuf> {
    let mut build = Command::new(env!("CARGO"));
    build
        .args(["build", "--release", "--quiet", "--package", "mlwg-cli"])
        .current_dir(in_workspace("crates"));
    ensure!(build.status()?.success(), "mlwg cannot be built");
    // Cargo puts `mlwg` beside this program.
    Ok(std::env::current_exe()?.with_file_name(format!("mlwg{}", std::env::consts::EXE_SUFFIX)))
}
