//! What a run is about, and where its files are.

use std::path::PathBuf;

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2};

use crate::error::damaged;
use crate::plane::Planes;
use crate::store::{Checkpoint, Content, DrawFile, Manifest};
use crate::{Error, Options};

/// The data and the PSF as they are stored: each a shape and its values, row by row.
type Inputs = [((usize, usize), Vec<f64>); 2];

#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) folder: PathBuf,
    manifest: Manifest,
    pub(crate) options: Options,
    pub(crate) data: Array2<f64>,
    pub(crate) psf: Psf,
}

impl Setup {
    /// Writes the manifest, and the images unless they are there.
    pub(crate) fn save(
        folder: &std::path::Path,
        manifest: &Manifest,
        images: [ArrayView2<f64>; 2],
        planes: &Planes,
    ) -> Result<(), Error> {
        manifest.save(folder)?;
        let stored = manifest.checkpoint(folder, Content::Inputs);
        if !stored.path().exists() {
            let inputs: Inputs = images.map(|image| (image.dim(), image.iter().copied().collect()));
            stored.save(&inputs)?;
        }
        let stored = manifest.checkpoint(folder, Content::Planes);
        if planes.is_empty() || stored.path().exists() { Ok(()) } else { stored.save(planes) }
    }

    pub(crate) fn open(folder: PathBuf) -> Result<Self, Error> {
        let missing =
            || damaged(&folder, "holds no run, or one that was stopped while it was set up");
        let manifest = Manifest::load(&folder)?.ok_or_else(missing)?;
        let inputs: Inputs =
            manifest.checkpoint(&folder, Content::Inputs).load()?.ok_or_else(missing)?;
        let [data, psf] = inputs
            .map(|(shape, values)| Array2::from_shape_vec(shape, values).map_err(|_| missing()));
        let (data, psf) = (data?, Psf::new(psf?.view())?);
        let mut options = manifest.options.clone();
        options.edition = manifest.edition;
        if manifest.has_planes() {
            options.planes =
                manifest.checkpoint(&folder, Content::Planes).load()?.ok_or_else(missing)?;
        }
        options.check(&psf)?;
        Ok(Self { folder, manifest, options, data, psf })
    }

    pub(crate) fn checkpoint(&self, content: Content) -> Checkpoint {
        self.manifest.checkpoint(&self.folder, content)
    }

    pub(crate) fn draw_file(&self, chain: usize) -> DrawFile {
        self.manifest.draws(&self.folder, chain)
    }
}
