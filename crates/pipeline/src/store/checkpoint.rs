//! A value in a file with a version and a checksum.
//!
//! The file is `MLWG`, the version, the owner, the value, and the CRC-32 of all that. The three
//! numbers are 32 bits long, little-endian. The value is MessagePack, with the names of its fields.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::files;
use super::migrate::{self, Content, VERSION};
use crate::Error;
use crate::error::damaged;

const MAGIC: [u8; 4] = *b"MLWG";

#[derive(Clone, Debug)]
pub(crate) struct Checkpoint {
    path: PathBuf,
    content: Content,
    owner: u32,
}

impl Checkpoint {
    pub(super) fn new(folder: &Path, content: Content, owner: u32) -> Self {
        Self { path: folder.join(format!("{}.checkpoint", content.name())), content, owner }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn save(&self, value: &impl Serialize) -> Result<(), Error> {
        files::write_atomically(&self.path, |file| {
            let mut bytes = [MAGIC, VERSION.to_le_bytes(), self.owner.to_le_bytes()].concat();
            rmp_serde::encode::write_named(&mut bytes, value).map_err(std::io::Error::other)?;
            file.write_all(&bytes)?;
            file.write_all(&crc32fast::hash(&bytes).to_le_bytes())
        })
    }

    /// None if nothing was saved.
    pub(crate) fn load<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        let Some(bytes) = files::read(&self.path)? else { return Ok(None) };
        let refuse = |cause: &str| {
            damaged(&self.path, format!("{cause}: delete it to redo that part of the run"))
        };
        let Some((body, _)) = bytes
            .split_last_chunk()
            .filter(|(body, sum)| crc32fast::hash(body).to_le_bytes() == **sum)
        else {
            return Err(refuse("is damaged, by its checksum"));
        };
        let Some((&[MAGIC, version, owner], _)) = body.as_chunks::<4>().0.split_first_chunk()
        else {
            return Err(refuse("is not a checkpoint"));
        };
        let version = u32::from_le_bytes(version);
        if version > VERSION {
            return Err(files::too_new(&self.path, version.into(), VERSION));
        }
        if u32::from_le_bytes(owner) != self.owner {
            return Err(refuse("belongs to another run or chain"));
        }
        migrate::checkpoint(version, self.content, &body[12..])
            .map(Some)
            .ok_or_else(|| refuse("is damaged"))
    }
}
