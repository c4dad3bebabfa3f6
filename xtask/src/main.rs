//! `cargo xtask …`: the workspace's tasks. It parses arguments, and the crates do the work.

mod compare;
mod fit_steering;
mod regress;
mod reproduce;
mod suite;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use mlwg_cli::console::{Console, Process};
use mlwg_experiments::Observer;
use mlwg_pipeline::Control;

#[derive(Parser)]
#[command(
    name = "cargo xtask",
    bin_name = "cargo xtask",
    about = "The tasks of the mlwg workspace"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    process: Process,
}

#[derive(Subcommand)]
enum Command {
    /// Run the paper's studies and those beyond it; the same command carries on after a stop
    Reproduce(Box<reproduce::Reproduce>),
    /// Check the samplers against exact answers, the paper's claims and our own baseline
    Regress(regress::Regress),
    /// Time our kernels and whole runs beside an earlier release and peers, which it installs from PyPI
    Compare(compare::Compare),
    /// Score our samplers and the peers on the benchmark problems, and plot their errors against time
    Leaderboard(suite::Leaderboard),
    /// Renew the right answers of the benchmark problems, and have a peer confirm them
    References(suite::References),
    /// Fit the constants of the steered prior on a folder of photographs, and print them
    FitSteering(fit_steering::FitSteering),
    /// Run one chain of a study's row, as a task of a scheduler
    Chain(reproduce::Chain),
}

/// Lets the studies use the terminal.
struct Terminal<'a>(&'a Console);

impl Observer for Terminal<'_> {
    fn say(&self, line: &str) {
        self.0.say(line);
    }

    fn control(&self, prefix: &str) -> Control {
        self.0.front().about(prefix.trim_end_matches(": ")).control()
    }

    fn is_stopped(&self) -> bool {
        self.0.is_stopped()
    }
}

/// A path in the checkout, wherever the task is started.
fn in_workspace(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

/// The folder of the peers' packages, which lies beside this program.
fn peers_folder() -> std::io::Result<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name("peers"))
}

fn main() -> ExitCode {
    let Arguments { command, process } = Arguments::parse();
    ExitCode::from(process.run(|console| match command {
        Command::Reproduce(command) => command.run(console),
        Command::Regress(command) => command.run(console),
        Command::Compare(command) => command.run(console),
        Command::Leaderboard(command) => command.run(console),
        Command::References(command) => command.run(console),
        Command::FitSteering(command) => command.run(console),
        Command::Chain(command) => command.run(console),
    }))
}
