//! Where the chains run: here, or as Slurm jobs.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use crate::slurm::{Failure, Jobs, Resources, largest_array, memory_request};

/// The words that start this program, where its executable alone does not.
pub static PROGRAM: OnceLock<Vec<OsString>> = OnceLock::new();

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Executor {
    /// In this process
    Local,
    /// As a job array and a dependent summary job, over a shared file system
    Slurm,
}

/// The options that choose the executor.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Cluster")]
pub struct Cluster {
    /// Where the chains run
    #[arg(long, value_enum, default_value = "local")]
    executor: Executor,
    /// Slurm's partition
    #[arg(long, value_name = "NAME")]
    partition: Option<String>,
    /// Slurm's account
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// The time limit of each job, as Slurm writes it
    #[arg(long, value_name = "LIMIT")]
    time: Option<String>,
    /// The CPUs of each job
    #[arg(long, visible_alias = "cpus-per-task", value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    cpus: Option<u16>,
    /// The memory of each job, such as 4G [default: what the run needs, where Slurm schedules memory]
    #[arg(long, value_name = "SIZE")]
    mem: Option<String>,
    /// Set the run up and print the two batch scripts, but submit nothing
    #[arg(long)]
    print_scripts: bool,
}

impl Cluster {
    /// Whether the work goes to Slurm. Refuses Slurm's options if it does not.
    pub fn is_slurm(&self) -> Result<bool> {
        let is_slurm = self.executor == Executor::Slurm;
        let texts = [&self.partition, &self.account, &self.time, &self.mem];
        let has_options =
            texts.iter().any(|text| text.is_some()) || self.cpus.is_some() || self.print_scripts;
        ensure!(is_slurm || !has_options, "Slurm's options need --executor slurm");
        self.jobs(Path::new("."), Vec::new(), Vec::new())?.scripts()?;
        Ok(is_slurm)
    }

    /// Submits this program with each of `tasks` as its arguments, and with `summary` once they
    /// have succeeded. The logs go to `folder`, and no job takes more than `memory` bytes.
    /// Returns false if the scripts were only printed.
    pub fn submit(
        &self,
        folder: &Path,
        memory: u64,
        tasks: Vec<Vec<OsString>>,
        summary: Vec<OsString>,
    ) -> Result<bool> {
        let mut jobs = self.jobs(folder, tasks, summary)?;
        jobs.resources.memory = self.mem.clone().or_else(|| memory_request(memory));
        jobs.largest_array = largest_array();
        let mut out = std::io::stdout();
        if self.print_scripts {
            writeln!(out, "{}", jobs.scripts()?.join("\n"))?;
            return Ok(false);
        }
        let [chains, summary] = self.send(jobs)?;
        let logs = folder.display();
        writeln!(out, "submitted the chains as job {chains} and the summary as job {summary}")?;
        writeln!(out, "their logs will be in {logs}")?;
        Ok(true)
    }

    pub(crate) fn prints_scripts(&self) -> bool {
        self.print_scripts
    }

    pub(crate) fn cpus(&self) -> usize {
        self.cpus.unwrap_or(1).into()
    }

    /// These options as arguments, for a job that may submit further jobs.
    pub(crate) fn arguments(&self) -> Vec<OsString> {
        let cpus = self.cpus.map(|cpus| cpus.to_string());
        let named = [
            ("executor", Some("slurm")),
            ("partition", self.partition.as_deref()),
            ("account", self.account.as_deref()),
            ("time", self.time.as_deref()),
            ("cpus", cpus.as_deref()),
            ("mem", self.mem.as_deref()),
        ];
        named
            .into_iter()
            .filter_map(|(name, value)| Some(format!("--{name}={}", value?).into()))
            .collect()
    }

    /// Some sites forbid `--mem`. A request that the user never made must not stop the run.
    fn send(&self, mut jobs: Jobs) -> Result<[String; 2]> {
        let outcome = jobs.submit();
        if let Some(Failure::Refused(output)) =
            outcome.as_ref().err().and_then(|e| e.downcast_ref())
            && output.to_lowercase().contains("mem")
            && self.mem.is_none()
            && let Some(memory) = jobs.resources.memory.take()
        {
            let numbers = jobs.submit()?;
            writeln!(
                std::io::stderr(),
                "warning: Slurm refused the {memory} of memory that the run may need ({output}), \
                 so the jobs get the cluster's default"
            )?;
            return Ok(numbers);
        }
        outcome
    }

    fn jobs(
        &self,
        folder: &Path,
        tasks: Vec<Vec<OsString>>,
        summary: Vec<OsString>,
    ) -> Result<Jobs> {
        let program = match PROGRAM.get() {
            Some(words) => words.clone(),
            None => vec![std::env::current_exe()?.into_os_string()],
        };
        let threads = format!("--threads={}", self.cpus());
        let command = |words| [program.clone(), words, vec![threads.clone().into()]].concat();
        Ok(Jobs {
            folder: std::path::absolute(folder)?,
            tasks: tasks.into_iter().map(command).collect(),
            largest_array: usize::MAX,
            summary: command(summary),
            resources: Resources {
                partition: self.partition.clone(),
                account: self.account.clone(),
                time: self.time.clone(),
                cpus: self.cpus.map(usize::from),
                memory: self.mem.clone(),
            },
        })
    }
}
