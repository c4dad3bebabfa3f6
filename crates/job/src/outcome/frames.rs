//! How each of many frames has ended.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Map, Value};
use tempfile::TempDir;

use crate::error::at;
use crate::output::{names_in, report_values_in};
use crate::{Destination, Job, Result, Warning};

/// How a frame has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FrameStatus {
    /// Its result can be used, unless it is [doubtful](FramesOutcome::count_doubtful).
    Converged,
    /// Its chains were too short.
    NotConverged,
    /// The model cannot explain its data.
    Misfit,
    /// It has no results.
    Failed,
}

/// A line of `frames.csv`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Row {
    pub(crate) frame: String,
    pub(crate) folder: String,
    pub(crate) status: FrameStatus,
    pub(crate) max_rhat: Option<f64>,
    pub(crate) min_ess_bulk: Option<f64>,
    pub(crate) min_ess_tail: Option<f64>,
    /// This and the next are those of the first channel.
    pub(crate) noise_std: Option<f64>,
    pub(crate) delta: Option<f64>,
    pub(crate) verdict: String,
    pub(crate) warnings: String,
    /// Whether a warning says that its result may be worse than its data.
    pub(crate) doubtful: bool,
}

/// Many frames. Together they may not fit in memory, so each has its results in a folder.
#[derive(Debug)]
pub struct FramesOutcome {
    pub(crate) folder: PathBuf,
    pub(crate) job: Job,
    pub(crate) rows: Vec<Row>,
    pub(crate) settings: Map<String, Value>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) temporary: Option<TempDir>,
}

impl FramesOutcome {
    /// The output folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Each frame's name, its own folder within the output folder, and how it has ended.
    pub fn frames(&self) -> impl ExactSizeIterator<Item = (&str, &Path, FrameStatus)> {
        self.rows.iter().map(|row| (row.frame.as_str(), Path::new(&row.folder), row.status))
    }

    /// How many frames have ended so.
    pub fn count(&self, status: FrameStatus) -> usize {
        self.rows.iter().filter(|row| row.status == status).count()
    }

    /// How many frames have converged with a warning that the result may be worse than its data.
    pub fn count_doubtful(&self) -> usize {
        self.rows.iter().filter(|row| row.status == FrameStatus::Converged && row.doubtful).count()
    }

    /// Whether all have converged on a model that explains their data.
    pub fn is_good(&self) -> bool {
        self.count(FrameStatus::Converged) == self.rows.len()
    }

    /// How many have ended in each way, in words.
    pub fn tally(&self) -> String {
        let others = [
            (FrameStatus::NotConverged, "have not"),
            (FrameStatus::Misfit, "do not fit the model"),
            (FrameStatus::Failed, "have failed"),
        ];
        let others = others.into_iter().filter(|&(status, _)| self.count(status) > 0);
        let others = others.map(|(status, words)| format!(", {} {words}", self.count(status)));
        let (converged, all) = (self.count(FrameStatus::Converged), self.rows.len());
        let doubtful = match self.count_doubtful() {
            0 => String::new(),
            count => format!(" ({count} of them doubtful)"),
        };
        format!("{converged} of {all} frames have converged{doubtful}{}", String::from_iter(others))
    }

    /// Hands over the files of each frame, and then those that cover all frames.
    pub(super) fn copy_files(&self, to: &mut dyn Destination) -> Result<()> {
        let finished = self.rows.iter().filter(|row| row.status != FrameStatus::Failed);
        for folder in finished.map(|row| Path::new(&row.folder)).chain([Path::new("")]) {
            let mut names = names_in(&self.folder.join(folder))?;
            names.extend(report_values_in(&self.folder.join(folder)).into_iter().map(Into::into));
            names.sort_by_key(|name| name == crate::output::SUMMARY);
            for name in names.into_iter().map(|name| folder.join(name)) {
                let path = self.folder.join(&name);
                to.bytes(&name.to_string_lossy(), &std::fs::read(&path).map_err(at(&path))?)?;
            }
        }
        Ok(())
    }
}
