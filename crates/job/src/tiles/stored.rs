//! `tiles.json`: what the state of a tiled picture holds besides its request and its channels.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use mlwg_pipeline::store;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::refuse;
use crate::folder::state;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    format_version: u32,
    /// The working directory in which the job was last given.
    pub(super) directory: OsString,
    /// A scheduler's task `k` has the tiles `k`, `k + shares`, and so on, counted on through the channels.
    pub(super) shares: usize,
}

impl Stored {
    pub(super) fn new(directory: PathBuf) -> Self {
        Self { format_version: VERSION, directory: directory.into(), shares: 1 }
    }

    pub(super) fn load(out: &Path) -> Result<Self> {
        let Some(stored) = store::read_json(&path(out), VERSION)? else {
            refuse!("{} was stopped while it was set up: give the command again", out.display());
        };
        Ok(stored)
    }

    pub(super) fn save(&self, out: &Path) -> Result<()> {
        Ok(store::write_json(&path(out), self)?)
    }
}

fn path(out: &Path) -> PathBuf {
    state(out).join("tiles.json")
}

pub(crate) fn holds_tiles(out: &Path) -> bool {
    path(out).exists()
}
