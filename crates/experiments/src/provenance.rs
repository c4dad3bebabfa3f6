//! Where a number comes from.

use std::process::Command;

use mlwg_kernels::VectorLevel;
use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

/// The code and the machine.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Provenance {
    /// The commit, with `+changes` if the code or the study files differ from it.
    pub commit: String,
    /// The processor's name.
    pub cpu: String,
    /// The instruction set of the kernels.
    pub vector_level: String,
    /// The threads in use.
    pub threads: usize,
}

impl Provenance {
    /// The provenance of this process.
    pub fn here() -> Self {
        let system =
            System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let changes = git(&["status", "--porcelain", "--", ":/crates", ":/experiments"]);
        let suffix = if changes.is_some_and(|lines| !lines.is_empty()) { "+changes" } else { "" };
        let commit = git(&["rev-parse", "--short=10", "HEAD"]);
        Self {
            commit: commit.map_or("unknown".to_owned(), |commit| commit + suffix),
            cpu: system.cpus().first().map_or("unknown", |cpu| cpu.brand().trim()).to_owned(),
            vector_level: VectorLevel::best().name().to_owned(),
            threads: rayon::current_num_threads(),
        }
    }

    /// The commit and the machine in one line.
    pub fn describe(&self) -> String {
        let Self { commit, cpu, vector_level, threads } = self;
        format!("commit {commit} on {cpu} ({vector_level}, {threads} threads)")
    }
}

fn git(arguments: &[&str]) -> Option<String> {
    let output =
        Command::new("git").args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")).output();
    let output = output.ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
