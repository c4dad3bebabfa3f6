//! What the `state` of a folder of frames holds: the command, and how each frame has ended.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use mlwg_pipeline::store;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::folder::state;
use crate::problem::Shared;

pub(super) const VERSION: u32 = 1;

/// `frames.json`.
#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    pub(super) format_version: u32,
    /// The command line, and the folder in which it was given.
    pub(super) words: Vec<OsString>,
    pub(super) directory: OsString,
    /// All that must stay the same when it is carried on.
    pub(super) settings: Map<String, Value>,
    pub(super) shared: Option<Shared>,
    /// The pixels of one frame.
    pub(super) pixels: usize,
    /// The memory that one takes, in bytes.
    pub(super) memory: u64,
    /// A scheduler's task `k` has the frames `k`, `k + shares`, and so on.
    pub(super) shares: usize,
}

/// How a frame has ended.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Ending {
    /// With the hash of its data and its PSF.
    Finished(String),
    /// With the message.
    Failed(String),
}

impl Stored {
    pub(super) fn load(out: &Path) -> Result<Option<Self>> {
        Ok(store::read_json(&path(out), VERSION)?)
    }

    pub(super) fn open(out: &Path) -> Result<Self> {
        Self::load(out)?.with_context(|| format!("{} holds no frames", out.display()))
    }

    pub(super) fn save(&self, out: &Path) -> Result<()> {
        Ok(store::write_json(&path(out), self)?)
    }
}

impl Ending {
    pub(super) fn load(out: &Path, frame: usize) -> Result<Option<Self>> {
        Ok(store::read_json(&Self::path(out, frame), VERSION)?)
    }

    pub(super) fn save(&self, out: &Path, frame: usize) -> Result<()> {
        Ok(store::write_json(&Self::path(out, frame), self)?)
    }

    fn path(out: &Path, frame: usize) -> PathBuf {
        state(out).join(format!("frame-{frame}.json"))
    }
}

fn path(out: &Path) -> PathBuf {
    state(out).join("frames.json")
}

pub(crate) fn holds_frames(out: &Path) -> bool {
    path(out).exists()
}

/// Refuses a folder of frames for the run of one picture.
pub(crate) fn refuse_frames(out: &Path) -> Result<()> {
    ensure!(
        !holds_frames(out),
        "{} holds a run of many frames: choose another --out",
        out.display()
    );
    Ok(())
}

/// The command line that has set the frames up, and the folder in which it was given.
pub(crate) fn stored_command(out: &Path) -> Result<(Vec<OsString>, OsString)> {
    Stored::open(out).map(|stored| (stored.words, stored.directory))
}
