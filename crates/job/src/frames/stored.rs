//! What the `state` of a folder of frames holds: the job, and how each frame has ended.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use mlwg_pipeline::{Edition, store};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::folder::state;
use crate::load::Shared;
use crate::request::load_migrated;
use crate::{Job, Result, Tile};

pub(super) const VERSION: u32 = 2;

/// `frames.json`.
#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    pub(super) format_version: u32,
    pub(super) job: Job,
    /// The working directory in which the job was given.
    pub(super) directory: OsString,
    pub(super) shared: Option<Shared>,
    /// The pixels of one frame.
    pub(super) pixels: usize,
    /// The memory that one takes, in bytes.
    pub(super) memory: u64,
    /// A scheduler's task `k` has the frames `k`, `k + shares`, and so on.
    pub(super) shares: usize,
    /// Whether a typical frame is tiled. Releases before tiles stored nothing, and their frames stay whole.
    #[serde(default)]
    pub(super) is_tiled: Option<bool>,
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
        let mut stored: Option<Self> = load_migrated(&path(out), VERSION, from_version_1)?;
        if let Some(Self { job, directory, is_tiled, .. }) = &mut stored {
            if is_tiled.is_none() {
                job.settings.tile = Some(Tile::Off);
            }
            job.directory = directory.clone().into();
        }
        Ok(stored)
    }

    pub(super) fn save(&self, out: &Path) -> Result<()> {
        Ok(store::write_json(&path(out), self)?)
    }
}

/// Version 1 had a command line, and beside it the same as `settings`, where those of the model are
/// the pipeline's options. These differ from a job's settings only in how they say "not set".
fn from_version_1(stored: &mut Value) {
    let mut settings = stored["settings"].take();
    if !settings.is_object() {
        return;
    }
    settings["step_size"] = settings["step_size"]["fixed"].clone();
    if settings["delta"] == "auto" && settings["auto_delta"] != true {
        settings["delta"].take();
    }
    // Only the command line has the exact bytes of a name that is not Unicode.
    let words = Vec::<OsString>::deserialize(&stored["words"]).unwrap_or_default();
    let exact = |name: &mut Value| {
        let mut damaged = words.iter().filter(|word| word.to_str().is_none());
        if let Some(word) = damaged.find(|word| *name == *word.to_string_lossy()) {
            *name = json!(word);
        }
    };
    settings["inputs"].as_array_mut().into_iter().flatten().for_each(exact);
    settings.as_object_mut().into_iter().flat_map(|all| all.values_mut()).for_each(exact);
    let [command, inputs, psf] = ["command", "inputs", "psf"].map(|key| settings[key].take());
    stored["job"] = json!({ "command": command, "inputs": inputs, "psf": psf, "settings": settings, "edition": Edition::SECOND });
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

pub(crate) fn holds_untiled_frames(out: &Path) -> bool {
    Stored::load(out).is_ok_and(|stored| stored.is_some_and(|stored| stored.is_tiled != Some(true)))
}
