//! Reading and writing whole files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Error;
use crate::error::{at, damaged};

/// The ending of a file that is still being written.
const PARTIAL_SUFFIX: &str = ".mlwg-partial";

/// Writes a file under another name, waits for the disk, and only then puts it in place.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), Error> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(PARTIAL_SUFFIX);
    let partial = PathBuf::from(partial);
    let attempt = || {
        let mut file = BufWriter::new(File::create(&partial)?);
        write(&mut file)?;
        file.into_inner()?.sync_data()?;
        fs::rename(&partial, path)
    };
    attempt().map_err(|cause| {
        // It frees room on a full disk, and nothing reads it if it stays.
        fs::remove_file(&partial).ok();
        at(path)(cause)
    })
}

/// Writes `bytes`, atomically.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    write_atomically(path, |file| file.write_all(bytes))
}

/// Writes `value` as indented JSON, atomically.
pub fn write_json(path: &Path, value: &impl Serialize) -> Result<(), Error> {
    write_atomically(path, |file| {
        serde_json::to_writer_pretty(&mut *file, value)?;
        writeln!(file)
    })
}

/// Reads a JSON object whose `format_version` is at most `version`. None if there is no such file.
pub fn read_json<T: DeserializeOwned>(path: &Path, version: u32) -> Result<Option<T>, Error> {
    read_migrated_json(path, version, |_| ())
}

/// The same, where `migrate` brings an object of an earlier version up to date.
pub(super) fn read_migrated_json<T: DeserializeOwned>(
    path: &Path,
    version: u32,
    migrate: fn(&mut serde_json::Value),
) -> Result<Option<T>, Error> {
    let Some(bytes) = read(path)? else { return Ok(None) };
    let broken = |cause: serde_json::Error| {
        damaged(path, format!("is damaged ({cause}): restore it, or start in a new folder"))
    };
    let mut value: serde_json::Value = serde_json::from_slice(&bytes).map_err(broken)?;
    if let Some(found) = value["format_version"].as_u64().filter(|&found| found > version.into()) {
        return Err(too_new(path, found, version));
    }
    migrate(&mut value);
    serde_json::from_value(value).map_err(broken)
}

/// Whether a folder is absent, or holds nothing but locks and unfinished files.
pub fn is_vacant(folder: &Path) -> Result<bool, Error> {
    let is_leftover = |entry: fs::DirEntry| {
        [PARTIAL_SUFFIX, ".lock"]
            .iter()
            .any(|end| entry.file_name().to_string_lossy().ends_with(end))
    };
    match fs::read_dir(folder) {
        Ok(mut entries) => Ok(entries.all(|entry| entry.is_ok_and(is_leftover))),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(true),
        Err(cause) => Err(at(folder)(cause)),
    }
}

/// Creates a folder and those above it.
pub fn create_folder(folder: &Path) -> Result<(), Error> {
    fs::create_dir_all(folder).map_err(at(folder))
}

/// Removes a file if it is there.
pub fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(at(path)(cause)),
        _ => Ok(()),
    }
}

pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(bytes)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(at(path)(cause)),
    }
}

pub(super) fn too_new(path: &Path, found: u64, known: u32) -> Error {
    damaged(
        path,
        format!("has format version {found}, and this mlwg reads up to {known}: upgrade it"),
    )
}
