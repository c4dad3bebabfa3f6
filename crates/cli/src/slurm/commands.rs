//! Running Slurm's commands, and reading what they print.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// Why a submission gave no job number.
#[derive(Debug)]
pub(crate) enum Failure {
    /// There is no job. It holds what `sbatch` printed.
    Refused(String),
    /// There may be a job. It holds what `sbatch` printed.
    Unclear(String),
    /// `sbatch` did not start.
    Absent(std::io::Error),
}

impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Refused(output) => write!(formatter, "Slurm refused the job: {output}"),
            Self::Unclear(output) => write!(
                formatter,
                "sbatch gave no clear job number, so look with squeue whether the job is there \
                 before you submit it again; sbatch printed: {output}"
            ),
            Self::Absent(cause) => {
                write!(formatter, "cannot run sbatch ({cause}): is Slurm installed here?")
            }
        }
    }
}

impl std::error::Error for Failure {}

/// The variables of the environment that `sbatch` lets overrule each line of a script.
const OVERRULING: [(&str, &[&str]); 4] = [
    ("--partition=", &["SBATCH_PARTITION"]),
    ("--account=", &["SBATCH_ACCOUNT"]),
    ("--time=", &["SBATCH_TIMELIMIT"]),
    ("--mem=", &MEMORY_VARIABLES),
];
const MEMORY_VARIABLES: [&str; 3] =
    ["SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"];
/// These would change which tasks run or where their logs go, or make `sbatch` wait for the job.
const HARMFUL_VARIABLES: [&str; 7] = [
    "SBATCH_ARRAY_INX",
    "SBATCH_JOB_NAME",
    "SBATCH_OUTPUT",
    "SBATCH_ERROR",
    "SBATCH_OPEN_MODE",
    "SBATCH_NO_REQUEUE",
    "SBATCH_WAIT",
];

/// Submits a script from `folder`, and returns the job's number.
pub(super) fn sbatch(folder: &Path, options: &[String], script: &str) -> Result<String, Failure> {
    let run = || {
        let mut command = Command::new("sbatch");
        command.arg("--parsable").args(options).current_dir(folder);
        let is_set = |option: &str| {
            script.lines().any(|line| line.starts_with(&format!("#SBATCH {option}")))
        };
        let overruling =
            OVERRULING.iter().filter(|(option, _)| is_set(option)).flat_map(|(_, names)| *names);
        for name in overruling.chain(&HARMFUL_VARIABLES) {
            command.env_remove(name);
        }
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        // If it does not read the script, its own message says why.
        child.stdin.take().map(|mut input| input.write_all(script.as_bytes()));
        child.wait_with_output()
    };
    let output = run().map_err(Failure::Absent)?;
    let [answer, remarks] = [output.stdout, output.stderr].map(|bytes| plain_lines(&bytes));
    let printed = [&answer[..], &remarks].concat().join("; ");
    if !output.status.success() {
        return Err(Failure::Refused(printed));
    }
    let printed = if printed.is_empty() { "nothing".to_owned() } else { printed };
    job_number(&answer).map(String::from).ok_or(Failure::Unclear(printed))
}

/// Whether the cluster shares out memory as it does processors. Where it does not, its nodes are
/// often registered with none, and a job that asks for some is refused.
pub(super) fn schedules_memory() -> bool {
    setting("SelectTypeParameters").is_some_and(|rule| rule.to_uppercase().contains("_MEMORY"))
}

/// Whether the user's environment asks for memory already.
pub(super) fn is_memory_asked_for() -> bool {
    MEMORY_VARIABLES.iter().any(|name| std::env::var_os(name).is_some())
}

/// The most tasks that a job array is to have.
pub(crate) fn largest_array() -> usize {
    // It is one less than Slurm's own default, and keeps the script short.
    const MOST: usize = 1000;
    let most_tasks = setting("SchedulerParameters").and_then(|list| {
        list.to_lowercase()
            .split(',')
            .find_map(|item| item.trim().strip_prefix("max_array_tasks=").map(String::from))
    });
    let limits =
        [setting("MaxArraySize"), most_tasks].into_iter().filter_map(|limit| limit?.parse().ok());
    limits.fold(MOST, usize::min).max(1)
}

/// A value of the cluster's configuration.
fn setting(name: &str) -> Option<String> {
    let output =
        Command::new("scontrol").args(["show", "config"]).stdin(Stdio::null()).output().ok()?;
    let value = |line: &String| {
        Some(line.strip_prefix(name)?.trim_start().strip_prefix('=')?.trim().to_owned())
    };
    plain_lines(&output.stdout).iter().find_map(value)
}

/// The lines that are not blank, without the codes that colour a terminal.
fn plain_lines(bytes: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(bytes);
    let mut parts = text.split("\x1b[");
    let first = parts.next();
    let rest = parts.filter_map(|part| Some(part.split_once(char::is_alphabetic)?.1));
    let text: String = first.into_iter().chain(rest).collect();
    text.lines().map(str::trim).filter(|line| !line.is_empty()).map(String::from).collect()
}

/// Sites wrap `sbatch` and print banners around its answer. That is a line `123` or `123;cluster`,
/// or `Submitted batch job 123` if the wrapper drops our options. None unless one number fits.
fn job_number(lines: &[String]) -> Option<&str> {
    fn is_number(word: &&str) -> bool {
        !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
    }
    let spelt_out = lines.iter().filter_map(|line| {
        line.strip_prefix("Submitted batch job ")?.split(' ').next().filter(is_number)
    });
    let bare = lines.iter().filter(|line| !line.contains(char::is_whitespace));
    let bare = bare.filter_map(|line| line.split(';').next().filter(is_number));

    let mut numbers: BTreeSet<&str> = spelt_out.collect();
    if numbers.is_empty() {
        numbers.extend(bare);
    }
    numbers.pop_first().filter(|_| numbers.is_empty())
}
