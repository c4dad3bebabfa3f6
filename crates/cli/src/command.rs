//! The command line: from its words to the work.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use mlwg_job::{Command, Job, Work};

use crate::cluster::Cluster;
use crate::console::{Console, Process, Saving};
use crate::{flags, tasks};

/// Bayesian image deblurring: a sharp image, and an error bar on every pixel
#[derive(Parser)]
#[command(name = "mlwg", version)]
struct Arguments {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    process: Process,
}

#[derive(Subcommand)]
enum Action {
    /// Sample the posterior: the sharp image with its intervals, and a report
    Deblur {
        /// The folder for the results
        #[arg(long, short, value_name = "DIR", required_unless_present = "dry_run")]
        out: Option<PathBuf>,
        /// Print the expected time, memory and disk, and stop
        #[arg(long, conflicts_with = "resume")]
        dry_run: bool,
        /// Carry on the run in --out: with the same options, a higher --target-ess, more --draws, or
        /// other --regions or --sources
        #[arg(long)]
        resume: bool,
        #[command(flatten)]
        saving: Saving,
        #[command(flatten)]
        cluster: Cluster,
    },
    /// Find the most probable image alone, without error bars
    Map {
        /// A folder for the results, or one file that ends in .npy, .tif, .fits, .png or .jpg
        #[arg(long, short, value_name = "DIR|FILE", required_unless_present = "dry_run")]
        out: Option<PathBuf>,
        /// Print the expected time, memory and disk, and stop
        #[arg(long, conflicts_with = "resume")]
        dry_run: bool,
        /// With many frames: skip those that --out has already
        #[arg(long)]
        resume: bool,
    },
    /// Blur a sharp image, and add white noise of --noise-std or count photons with --noise poisson
    Simulate {
        /// The file to write: .npy, .tif or .fits, or .png or .jpg, which round and clip
        #[arg(long, short, value_name = "FILE")]
        out: PathBuf,
    },
    /// Write the PSF that deblur and map would use with the same options, such as that of --psf stars, beads or shake
    Psf {
        /// The file to write: .fits, or for a PSF that does not vary also .tif or .npy
        #[arg(long, short, value_name = "FILE")]
        out: PathBuf,
    },
    /// Run one chain of a run that is set up, as a task of a scheduler
    Chain {
        /// The --out of the run
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The chain, from 0; those of a colour image count on through red, green and blue. Of many
        /// frames or tiles, the task that has a share of them.
        index: usize,
        #[command(flatten)]
        saving: Saving,
    },
    /// Do what is left of a run that is set up, and write its results
    Finish {
        /// The --out of the run
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        saving: Saving,
        #[command(flatten)]
        cluster: Cluster,
    },
    /// Print a script that completes the commands in your shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Action {
    /// `given` has the flags of its job. Gives the exit code.
    fn run(self, given: &ArgMatches, console: &Console) -> Result<u8> {
        let front = |saving: &Saving| console.front().checkpoint_every(saving.checkpoint_every);
        let run_at_once = |command, out: PathBuf, resume| {
            let job = flags::job(command, given)?;
            if job.has_frames() {
                console.catch_signals_in(&out)?;
            }
            Ok(console.conclude(&job.run_into(&out, resume, &console.front())?, &out))
        };
        let job_to_deblur = |cluster: &Cluster, resume: bool| -> Result<Job> {
            let job = flags::job(Command::Deblur, given)?;
            // Users' scripts that wrap the printed ones expect one task for each chain.
            Ok(if cluster.prints_scripts() && !resume { job.untiled_by_default() } else { job })
        };
        let print_plan = |job: Job| {
            let plan = job.plan(&console.front())?;
            Ok(writeln!(std::io::stdout(), "{plan}").map(|()| 0)?)
        };
        match self {
            Self::Deblur { out: Some(out), dry_run: false, resume, saving, cluster } => {
                let (is_slurm, job) = (cluster.is_slurm()?, job_to_deblur(&cluster, resume)?);
                console.catch_signals_in(&out)?;
                let work = job.set_up(&out, resume, &front(&saving).shares_out(is_slurm))?;
                if is_slurm {
                    return tasks::submit(work, &out, &saving, &cluster).map(|()| 0);
                }
                Ok(console.conclude(&work.finish(&front(&saving))?, &out))
            }
            Self::Map { out: Some(out), dry_run: false, resume } => {
                run_at_once(Command::Map, out, resume)
            }
            Self::Deblur { cluster, .. } => print_plan(job_to_deblur(&cluster, false)?),
            Self::Map { .. } => print_plan(flags::job(Command::Map, given)?),
            Self::Simulate { out } => run_at_once(Command::Simulate, out, false),
            Self::Psf { out } => {
                flags::job(Command::Map, given)?.write_psf(&out, &console.front())?;
                console.say(&format!("wrote {}", out.display()));
                Ok(0)
            }
            Self::Chain { folder, index, saving } => {
                console.catch_signals_in(&folder)?;
                Ok(Work::run_task(&folder, index, &front(&saving)).map(|()| 0)?)
            }
            Self::Finish { folder, saving, cluster } => {
                console.catch_signals_in(&folder)?;
                let outcome = match cluster.is_slurm()? {
                    true => tasks::finish_round(&folder, &saving, &cluster, console)?,
                    false => Some(Work::open(&folder)?.finish(&front(&saving))?),
                };
                Ok(outcome.map_or(0, |outcome| console.conclude(&outcome, &folder)))
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut definition(), "mlwg", &mut script);
                Ok(std::io::stdout().write_all(&script).map(|()| 0)?)
            }
        }
    }
}

fn definition() -> clap::Command {
    let jobs = [
        ("deblur", Command::Deblur),
        ("map", Command::Map),
        ("simulate", Command::Simulate),
        ("psf", Command::Map),
    ];
    Arguments::command()
        .mut_subcommands(|own| {
            let job = jobs.iter().find(|(name, _)| *name == own.get_name());
            job.into_iter().fold(own, |own, &(_, command)| flags::add(own, command))
        })
        .mut_subcommand("psf", |own| {
            own.mut_arg("inputs", |input| {
                input
                    .required(false)
                    .help("The blurred image, unless the PSF is a description without auto")
            })
        })
}

/// Runs a command line as the whole process, and gives the exit code. The first word is the program.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let all = definition().get_matches_from(words);
    let Arguments { action, process } =
        Arguments::from_arg_matches(&all).unwrap_or_else(|error| error.exit());
    let given = all.subcommand().map_or(&all, |(_, given)| given);
    process.run(|console| action.run(given, console))
}
