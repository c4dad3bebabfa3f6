//! Where inputs are read from: the disk, or memory.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::Context;
use mlwg_formats::{Image, Result, Selection};

use crate::plane::selection;

/// The disk, and some files in memory that go before it.
#[derive(Default)]
pub struct Files(HashMap<PathBuf, Vec<u8>>);

impl Files {
    /// Adds a file in memory.
    pub fn insert(&mut self, name: PathBuf, bytes: Vec<u8>) {
        self.0.insert(name, bytes);
    }

    /// The picture that `--plane` and `--channel` would choose. `plane` may be empty.
    pub fn picture(
        &self,
        path: &Path,
        plane: &str,
        channel: Option<usize>,
    ) -> anyhow::Result<Image> {
        let places =
            plane.split_terminator(',').map(|place| place.parse().map_err(anyhow::Error::msg));
        let selection = selection(&places.collect::<anyhow::Result<Vec<_>>>()?, channel)?;
        self.image(path, &selection).with_context(|| format!("cannot read {}", path.display()))
    }

    /// A grey or colour picture.
    pub(crate) fn image(&self, path: &Path, selection: &Selection) -> Result<Image> {
        match self.0.get(path) {
            Some(bytes) => mlwg_formats::decode(bytes, selection),
            None => mlwg_formats::read_with(path, selection),
        }
    }

    /// A grey picture, or a text matrix.
    pub(crate) fn matrix(&self, path: &Path, selection: &Selection) -> Result<Image> {
        match self.0.get(path) {
            Some(bytes) => mlwg_formats::decode_matrix(bytes, selection),
            None => mlwg_formats::read_matrix(path, selection),
        }
    }
}
