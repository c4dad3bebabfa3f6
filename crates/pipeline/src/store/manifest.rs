//! `run.json`: what a run folder is about.

use std::path::Path;

use mlwg_posterior::Psf;
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::{Checkpoint, DrawFile, first_difference, read_json, sha256, write_json};
use crate::{Error, Options};

const NAME: &str = "run.json";
const VERSION: u32 = 1;
/// The options that may change while a run goes on.
const FREE: [&str; 2] = ["draws", "keep_draws"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u32,
    /// Stamped on each checkpoint. It stays as it is when draws are added.
    identity: String,
    data_sha256: String,
    psf_sha256: String,
    pub(crate) options: Options,
}

impl Manifest {
    pub(crate) fn new(data: ArrayView2<f64>, psf: &Psf, options: &Options) -> Self {
        let (data_sha256, psf_sha256, options) =
            (fingerprint(data), fingerprint(psf.values()), options.pinned());
        let identity = sha256(format!("{data_sha256} {psf_sha256} {options:?}").as_bytes());
        Self { format_version: VERSION, identity, data_sha256, psf_sha256, options }
    }

    pub(crate) fn load(folder: &Path) -> Result<Option<Self>, Error> {
        read_json(&folder.join(NAME), VERSION)
    }

    pub(crate) fn save(&self, folder: &Path) -> Result<(), Error> {
        write_json(&folder.join(NAME), self)
    }

    pub(crate) fn checkpoint(&self, folder: &Path, name: &str) -> Checkpoint {
        Checkpoint::new(folder, name, self.owner(name))
    }

    pub(crate) fn draws(&self, folder: &Path, name: &str) -> DrawFile {
        DrawFile { path: folder.join(format!("{name}.draws")), owner: self.owner(name) }
    }

    /// A hash of the run and a file's name, which gives away a file from elsewhere.
    fn owner(&self, name: &str) -> u32 {
        crc32fast::hash(format!("{}/{name}", self.identity).as_bytes())
    }

    /// This run as `wanted` carries it on, if its chains can still end at `least_draws` or more.
    pub(crate) fn carried_on(self, wanted: Self, least_draws: usize) -> Result<Self, Error> {
        let (had, wants) = (self.options.length().draws, wanted.options.length().draws);
        let change = if self.data_sha256 != wanted.data_sha256 {
            Some("the input image has changed".to_owned())
        } else if self.psf_sha256 != wanted.psf_sha256 {
            Some("the PSF has changed".to_owned())
        } else {
            let fewer = (wants < least_draws).then(|| format!("draws was {had} and is now {wants}, where the chains need at least {least_draws}"));
            first_difference(&self.options, &wanted.options, &FREE).or(fewer)
        };
        change.map_or(Ok(Self { options: wanted.options, ..self }), |change| {
            Err(Error::Changed(change))
        })
    }
}

/// A hash of the shape and the values. All missing pixels count as the same.
fn fingerprint(values: ArrayView2<f64>) -> String {
    let shape = values.shape().iter().map(|&len| len as u64);
    let bits =
        values.iter().map(|value| if value.is_finite() { value.to_bits() } else { u64::MAX });
    sha256(shape.chain(bits).map(u64::to_le_bytes).collect::<Vec<_>>().as_flattened())
}
