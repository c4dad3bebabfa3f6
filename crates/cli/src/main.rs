//! The `mlwg` command: deblur an image and get an error bar on every pixel.

mod deblur;
mod folder;
mod input;
mod map;
mod noise_map;
mod options;
mod output;
mod plane;
mod psf;
mod simulate;
mod source;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use mlwg_cli::console::{Console, Process};

/// Bayesian image deblurring: a sharp image, and an error bar on every pixel
#[derive(Parser)]
#[command(name = "mlwg", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    process: Process,
}

#[derive(Subcommand)]
enum Command {
    /// Sample the posterior: the sharp image with its intervals, and a report
    Deblur(Box<deblur::Deblur>),
    /// Find the most probable image alone, without error bars
    Map(map::Map),
    /// Blur a sharp image and add noise
    Simulate(simulate::Simulate),
    /// Run one chain of a run that is set up, as a task of a scheduler
    Chain(deblur::Chain),
    /// Do what is left of a run that is set up, and write its results
    Finish(deblur::Finish),
    /// Print a script that completes the commands in your shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Deblur(command) => command.run(console),
            Self::Map(command) => command.run(console),
            Self::Simulate(command) => command.run(console),
            Self::Chain(command) => command.run(console),
            Self::Finish(command) => command.run(console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "mlwg", &mut script);
                Ok(std::io::stdout().write_all(&script)?)
            }
        }
    }
}

fn main() -> ExitCode {
    let Arguments { command, process } = Arguments::parse();
    process.run(|console| command.run(console).map(|()| ExitCode::SUCCESS))
}
