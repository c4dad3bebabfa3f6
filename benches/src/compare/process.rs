//! One run of the `mlwg` program, with the time, memory and disk that it takes.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde_json::Value;

use super::Comparison;

const LOOK_EVERY: Duration = Duration::from_millis(20);
/// The disk is looked at only every so many times, since that reads a whole folder.
const LOOKS_FOR_THE_DISK: usize = 10;

pub(super) struct Measured {
    pub(super) name: String,
    pub(super) seconds: f64,
    /// NaN where the system does not tell.
    pub(super) mebibytes: f64,
    /// The most that the output folder has held beyond its results.
    pub(super) working_megabytes: f64,
    pub(super) summary: Value,
}

impl Measured {
    /// Runs the command `line` in `folder`, with its results going to `out` there.
    pub(super) fn run(
        comparison: &Comparison,
        name: &str,
        folder: &Path,
        line: &str,
        out: &str,
    ) -> Result<Self> {
        (comparison.say)(&format!("  {name}"));
        let (mut command, out) =
            (Command::new(&comparison.program), folder.canonicalize()?.join(out));
        command
            .args(line.split_whitespace())
            .args(["--quiet", "--out"])
            .arg(&out)
            .current_dir(folder);
        let (started, mut child) = (Instant::now(), command.spawn()?);
        let (mut mebibytes, mut most_bytes, mut looks) = (f64::NAN, 0, 0);
        while child.try_wait()?.is_none() {
            mebibytes = peak_kibibytes(child.id()).map_or(mebibytes, |peak| peak / 1024.0);
            if looks % LOOKS_FOR_THE_DISK == 0 {
                most_bytes = most_bytes.max(bytes_in(&out));
            }
            looks += 1;
            std::thread::sleep(LOOK_EVERY);
        }
        let seconds = started.elapsed().as_secs_f64();
        ensure!(child.wait()?.success(), "{command:?} failed");
        let (all, state) = (bytes_in(&out), bytes_in(&out.join("state")));
        let working_megabytes = (most_bytes.max(all) - (all - state)) as f64 / 1e6;
        let summary = serde_json::from_slice(&std::fs::read(out.join("summary.json"))?)?;
        Ok(Self { name: name.to_owned(), seconds, mebibytes, working_megabytes, summary })
    }

    /// A number of the summary, or NaN.
    pub(super) fn number(&self, pointer: &str) -> f64 {
        self.summary.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }
}

/// Linux's high-water mark of resident memory.
fn peak_kibibytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

/// The lengths of all files in and below a folder.
fn bytes_in(folder: &Path) -> u64 {
    let of_entry = |entry: std::fs::DirEntry| {
        let about = entry.metadata().ok()?;
        Some(if about.is_dir() { bytes_in(&entry.path()) } else { about.len() })
    };
    folder.read_dir().into_iter().flatten().flatten().filter_map(of_entry).sum()
}
