//! What a run is about, and where its files are.

use std::path::PathBuf;

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2};

use crate::error::damaged;
use crate::plan::{Length, Plan};
use crate::sources::Wanted;
use crate::store::{Checkpoint, Content, Manifest};
use crate::{Error, Options};

/// The data and the PSF as they are stored: each a shape and its values, row by row.
type Inputs = [((usize, usize), Vec<f64>); 2];

#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) folder: PathBuf,
    /// As it was when the run was opened.
    pub(crate) manifest: Manifest,
    pub(crate) options: Options,
    pub(crate) plan: Plan,
    pub(crate) data: Array2<f64>,
    pub(crate) psf: Psf,
}

impl Setup {
    /// Writes the manifest, and the images unless they are there.
    pub(crate) fn save(
        folder: &std::path::Path,
        manifest: &Manifest,
        data: ArrayView2<f64>,
        psf: &Psf,
        options @ Options { planes, regions, .. }: &Options,
    ) -> Result<(), Error> {
        manifest.save(folder)?;
        let stored = manifest.checkpoint(folder, Content::Psf);
        if psf.varies() && !stored.path().exists() {
            stored.save(psf)?;
        }
        let stored = manifest.checkpoint(folder, Content::Inputs);
        if !stored.path().exists() {
            // A release that knows no varying PSF refuses the empty one, and so cannot use a wrong one.
            let none = Array2::zeros((0, 0));
            let images = [data.view(), if psf.varies() { none.view() } else { psf.values() }];
            let inputs: Inputs = images.map(|image| (image.dim(), image.iter().copied().collect()));
            stored.save(&inputs)?;
        }
        regions
            .iter()
            .try_for_each(|new| manifest.checkpoint(folder, Content::Regions).save(new))?;
        if let Some(new) = Wanted::of(options) {
            manifest.checkpoint(folder, Content::Sources).save(&new)?;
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
        let psf = match manifest.psf_varies {
            true => manifest.checkpoint(&folder, Content::Psf).load()?.ok_or_else(missing)?,
            false => Psf::new(psf?.view())?,
        };
        let mut options = manifest.options.clone();
        options.edition = manifest.edition;
        if manifest.has_planes() {
            options.planes =
                manifest.checkpoint(&folder, Content::Planes).load()?.ok_or_else(missing)?;
        }
        options.regions = manifest.checkpoint(&folder, Content::Regions).load()?;
        if let Some(Wanted { places, aperture }) =
            manifest.checkpoint(&folder, Content::Sources).load()?
        {
            (options.sources, options.aperture) = (Some(places), aperture);
        }
        let plan = Plan::new(&options, &psf)?;
        Ok(Self { folder, manifest, options, plan, data: data?, psf })
    }

    pub(crate) fn checkpoint(&self, content: Content) -> Checkpoint {
        self.manifest.checkpoint(&self.folder, content)
    }

    /// The length that the chains are now to have. Another process may have begun a new round.
    pub(crate) fn length(&self) -> Result<Length, Error> {
        let now = Manifest::load(&self.folder)?;
        Ok(now.and_then(|now| now.round).unwrap_or(self.manifest.length()))
    }

    pub(crate) fn begin_round(&self, round: Length) -> Result<(), Error> {
        let mut manifest = self.manifest.clone();
        manifest.round = Some(round);
        manifest.save(&self.folder)
    }
}
