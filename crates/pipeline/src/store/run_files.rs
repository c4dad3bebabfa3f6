//! The files of one run in one folder.

use std::path::{Path, PathBuf};

use super::{Checkpoint, Coding, Content, DrawFile};

/// It stamps each file with a hash of the run and the file's name, which gives away one from elsewhere.
#[derive(Clone, Copy)]
pub(crate) struct RunFiles<'a> {
    pub(crate) folder: &'a Path,
    pub(crate) identity: &'a str,
}

impl RunFiles<'_> {
    pub(crate) fn checkpoint(self, content: Content) -> Checkpoint {
        Checkpoint::new(self.folder, content, self.owner(content))
    }

    pub(crate) fn draws(self, chain: usize, pixels: usize, coding: Coding) -> DrawFile {
        let owner = self.owner(Content::Chain(chain));
        DrawFile { path: Self::draws_path(self.folder, chain), owner, pixels, coding }
    }

    pub(crate) fn draws_path(folder: &Path, chain: usize) -> PathBuf {
        folder.join(format!("{}.draws", Content::Chain(chain).name()))
    }

    fn owner(self, content: Content) -> u32 {
        crc32fast::hash(format!("{}/{}", self.identity, content.name()).as_bytes())
    }
}
