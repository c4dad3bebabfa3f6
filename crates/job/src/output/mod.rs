//! The files that a user gets.

mod arrays;
mod clashes;
mod draws;
mod file;
mod names;
mod psf;
mod regions;
mod sources;
pub(crate) mod summary;
mod volume_summary;
mod volumes;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use mlwg_pipeline::store;
use ndarray::Array2;

pub(crate) use self::arrays::{
    is_single_precision_tiff, metadata_file, native_ending, write_array,
};
pub(crate) use self::clashes::{
    check_folder_name, refuse_any, refuse_background_and_psf, refuse_clashes, refuse_findings,
};
pub(crate) use self::draws::write_draws;
pub(crate) use self::file::{FileKind, check_vacant};
pub(crate) use self::names::*;
#[cfg(feature = "unstable")]
pub use self::names::{REPORT_VALUES, report_values_file};
pub(crate) use self::psf::{encode_psf, write_found_psf};
pub(crate) use self::regions::write_regions;
pub use self::sources::NamedSource;
pub(crate) use self::sources::write_sources;
pub(crate) use self::volumes::{VolumeLike, write_volume_npy};
use crate::error::at;
use crate::{Front, Result};

/// Where the results of an [`Outcome`](crate::Outcome) go.
pub trait Destination {
    /// Takes the file `name`, which `write` fills. The name may start with folders, as in `report-values/0.js`.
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
        let path = self.0.join(name);
        path.parent().filter(|&folder| folder != self.0).map(store::create_folder).transpose()?;
        Ok(store::write_atomically(&path, |file| write(file))?)
    }
}

/// The same for results that are then moved into place. Some arrays may be `written` elsewhere already.
pub(crate) struct Staging<'a> {
    pub(crate) folder: &'a Path,
    pub(crate) written: &'a [PathBuf],
}

impl Destination for Staging<'_> {
    fn file(
        &mut self,
        name: &str,
        write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        Directory(self.folder).file(name, write)
    }

    fn array(&mut self, name: &str, channels: &[Array2<f64>]) -> Result<()> {
        let is_written = self.written.iter().any(|file| file.ends_with(format!("{name}.npy")));
        if is_written { Ok(()) } else { Directory(self.folder).array(name, channels) }
    }
}

/// Another destination, which looks for a stop before each file. All those of a large frame take a while.
pub(crate) struct Stoppable<'a> {
    pub(crate) to: &'a mut dyn Destination,
    pub(crate) front: &'a Front,
}

impl Destination for Stoppable<'_> {
    fn file(
        &mut self,
        name: &str,
        write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.front.go_on().and_then(|()| self.to.file(name, write))
    }

    fn bytes(&mut self, name: &str, content: &[u8]) -> Result<()> {
        self.front.go_on().and_then(|()| self.to.bytes(name, content))
    }

    fn array(&mut self, name: &str, channels: &[Array2<f64>]) -> Result<()> {
        self.front.go_on().and_then(|()| self.to.array(name, channels))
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

/// The names of the files with the report's values that an output folder has.
pub(crate) fn report_values_in(folder: &Path) -> Vec<String> {
    (0..).map(report_values_file).take_while(|name| folder.join(name).exists()).collect()
}
