//! Files that survive a crash: each is whole or absent, and says so if it is damaged.
//!
//! **This module is internal.** It needs the feature `unstable`, serves the other `mlwg` crates and
//! changes without notice. The formats that it writes are stable.

mod checkpoint;
mod coding;
mod draws;
mod files;
mod identity;
mod lock;
mod manifest;
mod migrate;
mod run_files;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use coding::Coding;
pub(crate) use draws::{DrawFile, DrawReader, DrawWriter};
pub use files::{create_folder, is_vacant, read_json, remove, write, write_atomically, write_json};
pub use identity::{fingerprint, first_difference, psf_fingerprint, sha256};
pub use lock::Lock;
pub(crate) use manifest::Manifest;
pub(crate) use migrate::Content;
pub(crate) use run_files::RunFiles;
