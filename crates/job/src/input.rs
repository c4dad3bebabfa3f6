//! Where an image comes from: a file, or an array in memory.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mlwg_formats::{Array, Image, PsfFile, Selection};
use serde::{Deserialize, Serialize};

use crate::{Error, Plane, Result};

/// A file or an array. A stored job keeps an array's name, and not its values.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Name", into = "Name")]
pub struct Input {
    pub(crate) name: PathBuf,
    array: Option<Arc<dyn Array>>,
}

/// JSON has no text for a name that is not Unicode.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Name {
    Text(String),
    Bytes(OsString),
}

impl Input {
    /// An array, whose axes mean what they mean in a `.npy` file. Messages call it `<name>`.
    pub fn array(name: &str, array: impl Array + 'static) -> Self {
        Self { name: format!("<{name}>").into(), array: Some(Arc::new(array)) }
    }

    /// The picture that the settings `plane` and `channel` would choose.
    ///
    /// # Errors
    /// If it cannot be read, or has no such picture.
    pub fn read(&self, plane: &Plane, channel: Option<usize>) -> Result<Image> {
        let image = self.image(Path::new(""), &plane.selection(channel)?);
        image.map_err(|cause| self.unreadable(cause))
    }

    pub(crate) fn is_array(&self) -> bool {
        self.array.is_some()
    }

    /// Whether it was an array before its job was stored.
    pub(crate) fn stands_for_array(&self) -> bool {
        self.name.to_str().is_some_and(|name| name.starts_with('<') && name.ends_with('>'))
    }

    /// A grey or colour picture. A relative path starts at `directory`.
    pub(crate) fn image(&self, directory: &Path, part: &Selection) -> mlwg_formats::Result<Image> {
        match &self.array {
            Some(array) => mlwg_formats::from_array(&**array, part),
            None => mlwg_formats::read_with(directory.join(&self.name), part),
        }
    }

    /// A grey picture, or a text matrix.
    pub(crate) fn matrix(&self, directory: &Path, part: &Selection) -> mlwg_formats::Result<Image> {
        match &self.array {
            Some(array) => mlwg_formats::matrix_from_array(&**array, part),
            None => mlwg_formats::read_matrix(directory.join(&self.name), part),
        }
    }

    /// The same, or a model of a PSF.
    pub(crate) fn psf(&self, directory: &Path, part: &Selection) -> mlwg_formats::Result<PsfFile> {
        match &self.array {
            Some(_) => Ok(PsfFile::Image(Box::new(self.matrix(directory, part)?))),
            None => mlwg_formats::read_psf(directory.join(&self.name), part),
        }
    }

    /// A grey picture for each node of a grid of PSFs.
    pub(crate) fn psf_stack(
        &self,
        directory: &Path,
        part: &Selection,
        grid: [usize; 2],
    ) -> mlwg_formats::Result<Vec<Image>> {
        match &self.array {
            Some(array) => mlwg_formats::psf_stack_from_array(&**array, part, grid),
            None => mlwg_formats::read_psf_stack(directory.join(&self.name), part, grid),
        }
    }

    pub(crate) fn unreadable(&self, cause: mlwg_formats::Error) -> Error {
        Error::from(cause).about(format!("cannot read {self}"))
    }
}

impl<P: AsRef<Path> + ?Sized> From<&P> for Input {
    fn from(path: &P) -> Self {
        Self { name: path.as_ref().to_owned(), array: None }
    }
}

impl From<Name> for Input {
    fn from(name: Name) -> Self {
        match name {
            Name::Text(text) => Self::from(&text),
            Name::Bytes(bytes) => Self::from(&bytes),
        }
    }
}

impl From<Input> for Name {
    fn from(input: Input) -> Self {
        input.name.into_os_string().into_string().map_or_else(Self::Bytes, Self::Text)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.name.display().fmt(f)
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.name.fmt(f)
    }
}
