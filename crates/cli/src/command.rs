//! The command line: from its words to the work.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use clap::{CommandFactory, Parser, Subcommand};

use crate::console::{Console, Process};
use crate::files::Files;
use crate::{deblur, frames, map, simulate, tasks};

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
    Map(Box<map::Map>),
    /// Blur a sharp image and add noise
    Simulate(Box<simulate::Simulate>),
    /// Run one chain of a run that is set up, as a task of a scheduler
    Chain(tasks::Chain),
    /// Do what is left of a run that is set up, and write its results
    Finish(tasks::Finish),
    /// Print a script that completes the commands in your shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// `words` are those that it was parsed from.
    fn run(self, words: &[OsString], files: &Files, console: &Console) -> Result<()> {
        match self {
            Self::Deblur(command) => command.run(words, files, console),
            Self::Map(command) => command.run(words, files, console),
            Self::Simulate(command) => command.run(files, console),
            Self::Chain(chain) if frames::holds_frames(&chain.folder) => {
                carry_on(&chain.folder, Some(chain.index), console)
            }
            Self::Finish(finish) if frames::holds_frames(&finish.folder) => {
                carry_on(&finish.folder, None, console)
            }
            Self::Chain(command) => command.run(console),
            Self::Finish(command) => command.run(console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut definition(), "mlwg", &mut script);
                Ok(std::io::stdout().write_all(&script)?)
            }
        }
    }
}

/// Works on the frames in `folder` with the command that has set them up, where that was given.
fn carry_on(folder: &Path, share: Option<usize>, console: &Console) -> Result<()> {
    let (folder, (words, directory)) =
        (std::path::absolute(folder)?, frames::stored_command(folder)?);
    std::env::set_current_dir(&directory)
        .with_context(|| Path::new(&directory).display().to_string())?;
    match Arguments::try_parse_from(words)?.command {
        Command::Deblur(command) => command.carry_on(&folder, share, console),
        _ => Err(anyhow!("{} holds no run: set one up with mlwg deblur", folder.display())),
    }
}

/// The subcommands and their options.
pub fn definition() -> clap::Command {
    Arguments::command()
}

/// Runs a command line as the whole process, and gives the exit code. The first word is the program.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let words = Vec::from_iter(words);
    let Arguments { command, process } = Arguments::parse_from(&words);
    process.run(|console| command.run(&words, &Files::default(), console).map(|()| 0))
}

/// Runs a command line inside another program, on threads of its own.
///
/// # Errors
/// With the message that the command would print.
pub fn run(words: &[OsString], files: &Files, console: &Console) -> Result<()> {
    let Arguments { command, process } = Arguments::try_parse_from(words).map_err(|error| {
        // What follows the first paragraph is about the shell.
        let text = error.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        anyhow!(Vec::from_iter(cause.split_whitespace()).join(" "))
    })?;
    process.threads().build()?.install(|| command.run(words, files, console))
}
