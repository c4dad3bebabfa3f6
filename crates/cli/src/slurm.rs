//! Batch scripts for Slurm: the chains as a job array, and a summary that depends on it.

mod commands;

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};

pub(crate) use self::commands::{Failure, largest_array};
use self::commands::{is_memory_asked_for, sbatch, schedules_memory};

/// For the program, its threads and its buffers, beyond what grows with the image.
const SPARE_MEGABYTES: u64 = 256;

/// What is passed through to `sbatch`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resources {
    /// `--partition`.
    pub(crate) partition: Option<String>,
    /// `--account`.
    pub(crate) account: Option<String>,
    /// `--time`, for each task.
    pub(crate) time: Option<String>,
    /// `--cpus-per-task`.
    pub(crate) cpus: Option<usize>,
    /// `--mem`, for each task.
    pub(crate) memory: Option<String>,
}

/// The `--mem` for work that takes this many bytes, with a quarter to spare. None if the cluster
/// does not schedule memory, or the environment asks for some.
pub(crate) fn memory_request(bytes: u64) -> Option<String> {
    let megabytes = bytes.div_ceil(1 << 20);
    (!is_memory_asked_for() && schedules_memory())
        .then(|| format!("{}M", megabytes + megabytes / 4 + SPARE_MEGABYTES))
}

/// The two jobs of one submission.
#[derive(Clone, Debug)]
pub(crate) struct Jobs {
    /// Where the jobs run and write their logs. It must exist on all nodes.
    pub(crate) folder: PathBuf,
    /// The commands for the array, each with its program first.
    pub(crate) tasks: Vec<Vec<OsString>>,
    /// The most tasks that the array may have. If there are more commands, each task runs several in turn.
    pub(crate) largest_array: usize,
    /// The command that runs once all tasks have succeeded.
    pub(crate) summary: Vec<OsString>,
    /// What each job asks for.
    pub(crate) resources: Resources,
}

impl Jobs {
    /// The scripts of the array and of the summary.
    pub(crate) fn scripts(&self) -> Result<[String; 2]> {
        let mut array = self.header("mlwg-chains", "chains-%A_%a.log")?;
        let size = self.tasks.len().min(self.largest_array);
        array += &format!(
            "#SBATCH --array=0-{}\n{}case \"$SLURM_ARRAY_TASK_ID\" in\n",
            size.max(1) - 1,
            self.enter()?
        );
        for index in 0..size {
            let own = self.tasks[index..].iter().step_by(size).map(|task| quoted(task));
            let mut commands = own.collect::<Result<Vec<_>>>()?;
            commands.last_mut().into_iter().for_each(|last| last.insert_str(0, "exec "));
            if commands.len() > 1 {
                // The shell must outlast a signal, or the job would end before its command has saved.
                commands.insert(0, "trap : TERM".into());
            }
            array += &format!("{index}) {} ;;\n", commands.join("; "));
        }
        array += "esac\n";
        let summary = format!(
            "{}{}exec {}\n",
            self.header("mlwg-summary", "summary-%j.log")?,
            self.enter()?,
            quoted(&self.summary)?
        );
        Ok([array, summary])
    }

    /// Submits both jobs, and returns their numbers. The error is a [`Failure`] only if the first
    /// job is the one that fails.
    pub(crate) fn submit(&self) -> Result<[String; 2]> {
        let [array, summary] = self.scripts()?;
        let array = sbatch(&self.folder, &[], &array)?;
        let after =
            [format!("--dependency=afterok:{array}"), "--kill-on-invalid-dep=yes".to_owned()];
        let summary = sbatch(&self.folder, &after, &summary)
            .map_err(|error| anyhow!("{error} (the chains are job {array})"))?;
        Ok([array, summary])
    }

    fn header(&self, name: &str, log: &str) -> Result<String> {
        let Resources { partition, account, time, cpus, memory } = &self.resources;
        let log = if self.confuses_slurm() { "/dev/null" } else { log };
        let mut header = format!(
            "#!/bin/sh\n#SBATCH --job-name={name}\n#SBATCH --output={log}\n#SBATCH --open-mode=append\n#SBATCH --requeue\n"
        );
        let cpus = cpus.map(|cpus| cpus.to_string());
        for (option, value) in [
            ("partition", partition),
            ("account", account),
            ("time", time),
            ("cpus-per-task", &cpus),
            ("mem", memory),
        ] {
            let Some(value) = value else { continue };
            // Slurm reads these lines itself, and has no quoting that holds for any text.
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.,:+@".contains(c);
            ensure!(
                !value.is_empty() && value.chars().all(is_plain),
                "the Slurm {option} {value:?} may hold only letters, digits and _-.,:+@"
            );
            header += &format!("#SBATCH --{option}={value}\n");
        }
        Ok(header)
    }

    /// The first command. Slurm reads no directive after it, whatever a path may hold.
    fn enter(&self) -> Result<String> {
        let log =
            if self.confuses_slurm() { "exec >>\"job-$SLURM_JOB_ID.log\" 2>&1\n" } else { "" };
        Ok(format!("set -e\ncd {}\n{log}", quoted(&[self.folder.clone().into()])?))
    }

    /// Slurm takes these characters for patterns in the path of a log, so the script must open it.
    fn confuses_slurm(&self) -> bool {
        self.folder.to_string_lossy().contains(['%', '\\'])
    }
}

/// The words as one line of shell, each staying one word of plain text.
fn quoted(words: &[OsString]) -> Result<String> {
    let quote = |word: &OsString| {
        let quoted = word.to_str().and_then(|text| shlex::try_quote(text).ok());
        quoted
            .map(String::from)
            .ok_or_else(|| anyhow!("{word:?} cannot be written into a script: rename it"))
    };
    Ok(words.iter().map(quote).collect::<Result<Vec<_>>>()?.join(" "))
}
