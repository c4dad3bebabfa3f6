//! What every study works with: the images, the seed and a folder for unfinished work.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mlwg_pipeline::{Control, Error, store};
use ndarray::Array2;

use crate::images::Images;

/// The caller's side of long work: it shows what happens, and may ask for a stop.
pub trait Observer: Sync {
    /// Shows a line.
    fn say(&self, line: &str);
    /// A control for one run, whose progress is shown after `prefix`.
    fn control(&self, prefix: &str) -> Control;
    /// Whether to save and stop.
    fn is_stopped(&self) -> bool;
}

pub(crate) struct Lab<'a> {
    pub(crate) images: Images,
    pub(crate) seed: u64,
    /// The folder for unfinished work, which git ignores.
    pub(crate) work: PathBuf,
    pub(crate) observer: &'a dyn Observer,
}

impl Lab<'_> {
    pub(crate) fn check_not_stopped(&self) -> Result<()> {
        if self.observer.is_stopped() { Err(Error::Stopped.into()) } else { Ok(()) }
    }

    /// Keeps an image for a figure. Its size or its licence bars it from the records.
    pub(crate) fn keep(&self, study: &str, name: &str, image: &Array2<f64>) -> Result<()> {
        let bytes = mlwg_formats::encode_npy(std::slice::from_ref(image))?;
        store::create_folder(&self.work.join(study))?;
        Ok(store::write(&self.image_path(study, name), &bytes)?)
    }

    /// An image that [`keep`](Self::keep) stored, or `None` if its task has not run in this folder.
    pub(crate) fn kept(&self, study: &str, name: &str) -> Result<Option<Array2<f64>>> {
        let path = self.image_path(study, name);
        let read = || mlwg_formats::read(&path).with_context(|| path.display().to_string());
        Ok(path.exists().then(read).transpose()?.and_then(|image| image.into_channels().pop()))
    }

    fn image_path(&self, study: &str, name: &str) -> PathBuf {
        self.work.join(study).join(format!("{name}.npy"))
    }
}
