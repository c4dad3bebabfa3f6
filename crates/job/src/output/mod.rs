//! The files that a user gets.

mod arrays;
mod clashes;
mod draws;
mod file;
mod names;
mod regions;
mod sources;
pub(crate) mod summary;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use mlwg_pipeline::store;
use ndarray::Array2;

pub(crate) use self::arrays::{
    native, native_ending, write_array, write_background, write_findings,
};
pub(crate) use self::clashes::{
    check_folder_name, refuse_any, refuse_background, refuse_clashes, refuse_findings,
};
pub(crate) use self::draws::write_draws;
pub(crate) use self::file::FileKind;
pub(crate) use self::names::*;
pub(crate) use self::regions::write_regions;
pub use self::sources::NamedSource;
pub(crate) use self::sources::write_sources;
use crate::Result;
use crate::error::at;

/// Where the results of an [`Outcome`](crate::Outcome) go.
pub trait Destination {
    /// Takes the file `name`, which `write` fills.
    ///
    /// # Errors
    /// If `write` fails, or the file cannot be kept.
    fn file(
        &mut self,
        name: &str,
        write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()>;

    /// Takes the file `name` with this content.
    ///
    /// # Errors
    /// As [`Destination::file`].
    fn bytes(&mut self, name: &str, content: &[u8]) -> Result<()> {
        self.file(name, &mut |file| file.write_all(content))
    }

    /// Takes a grey or colour array. Unless a destination knows better, it is the file `name.npy`.
    ///
    /// # Errors
    /// As [`Destination::file`].
    fn array(&mut self, name: &str, channels: &[Array2<f64>]) -> Result<()> {
        self.bytes(&format!("{name}.npy"), &mlwg_formats::encode_npy(channels)?)
    }
}

/// A folder on the disk, in which each file is whole or absent.
pub(crate) struct Directory<'a>(pub(crate) &'a Path);

impl Destination for Directory<'_> {
    fn file(
        &mut self,
        name: &str,
        write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        Ok(store::write_atomically(&self.0.join(name), |file| write(file))?)
    }
}

/// Keeps a spreadsheet from taking text for a formula.
pub(crate) fn as_text(text: &str) -> String {
    format!("{}{text}", if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" })
}

/// The names of the files in a folder, without those of folders.
pub(crate) fn names_in(folder: &Path) -> Result<Vec<OsString>> {
    let entries = std::fs::read_dir(folder).and_then(io::Result::from_iter);
    let entries: Vec<std::fs::DirEntry> = entries.map_err(at(folder))?;
    Ok(entries.iter().filter(|entry| entry.path().is_file()).map(|e| e.file_name()).collect())
}
