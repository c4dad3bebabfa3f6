//! `run.json`: what a run folder is about.

use std::collections::BTreeMap;
use std::path::Path;

use mlwg_posterior::Psf;
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::checkpoint::Checkpoint;
use super::draws::DrawFile;
use super::files::{read_migrated_json, write_json};
use super::identity::{first_difference, sha256};
use super::migrate::{self, Content, VERSION};
use crate::options::Edition;
use crate::plane::Role;
use crate::{Error, Options};

const NAME: &str = "run.json";
/// The options that may change while a run goes on.
const FREE: [&str; 2] = ["draws", "keep_draws"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u32,
    /// Stamped on each checkpoint. It stays as it is when draws are added.
    identity: String,
    pub(crate) edition: Edition,
    data_sha256: String,
    psf_sha256: String,
    #[serde(default)]
    planes_sha256: BTreeMap<Role, String>,
    /// Without their images, which have a checkpoint.
    pub(crate) options: Options,
}

impl Manifest {
    pub(crate) fn new(data: ArrayView2<f64>, psf: &Psf, options: &Options) -> Self {
        let (data_sha256, psf_sha256, mut options) =
            (fingerprint(data), fingerprint(psf.values()), options.pinned());
        let planes = std::mem::take(&mut options.planes).into_iter();
        let planes_sha256 = planes.map(|(role, plane)| (role, fingerprint(plane.view()))).collect();
        let identity =
            sha256(format!("{data_sha256} {psf_sha256} {planes_sha256:?} {options:?}").as_bytes());
        let edition = options.edition;
        Self {
            format_version: VERSION,
            identity,
            edition,
            data_sha256,
            psf_sha256,
            planes_sha256,
            options,
        }
    }

    pub(crate) fn load(folder: &Path) -> Result<Option<Self>, Error> {
        read_migrated_json(&folder.join(NAME), VERSION, migrate::manifest)
    }

    pub(crate) fn save(&self, folder: &Path) -> Result<(), Error> {
        write_json(&folder.join(NAME), self)
    }

    pub(crate) fn has_planes(&self) -> bool {
        !self.planes_sha256.is_empty()
    }

    pub(crate) fn checkpoint(&self, folder: &Path, content: Content) -> Checkpoint {
        Checkpoint::new(folder, content, self.owner(&content.name()))
    }

    pub(crate) fn draws(&self, folder: &Path, chain: usize) -> DrawFile {
        let name = Content::Chain(chain).name();
        DrawFile { path: folder.join(format!("{name}.draws")), owner: self.owner(&name) }
    }

    /// A hash of the run and a file's name, which gives away a file from elsewhere.
    fn owner(&self, name: &str) -> u32 {
        crc32fast::hash(format!("{}/{name}", self.identity).as_bytes())
    }

    /// This run as `wanted` carries it on, if its chains can still end at `least_draws` or more.
    pub(crate) fn carried_on(self, mut wanted: Self, least_draws: usize) -> Result<Self, Error> {
        if self.edition == Edition::FIRST {
            // Its user had no prior to choose.
            wanted.options.prior = wanted.options.prior.or(self.options.prior);
        }
        let (had, wants) = (self.options.length().draws, wanted.options.length().draws);
        let mut roles = self.planes_sha256.keys().chain(wanted.planes_sha256.keys());
        let plane =
            roles.find(|role| self.planes_sha256.get(role) != wanted.planes_sha256.get(role));
        let change = if let Some(role) = plane {
            Some(format!("{} has changed", role.in_words()))
        } else if self.data_sha256 != wanted.data_sha256 {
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
