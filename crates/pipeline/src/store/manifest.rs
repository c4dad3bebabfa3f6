//! `run.json`: what a run folder is about.

use std::collections::BTreeMap;
use std::path::Path;

use mlwg_posterior::Psf;
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::checkpoint::Checkpoint;
use super::files::{read_migrated_json, write_json};
use super::identity::{fingerprint, first_difference, psf_fingerprint, sha256};
use super::migrate::{self, Content, VERSION};
use super::run_files::RunFiles;
use crate::options::Edition;
use crate::plan::{Length, LengthPlan};
use crate::plane::Role;
use crate::{Error, Options};

const FILE_NAME: &str = "run.json";
/// The options that may change while a run goes on.
const CHANGEABLE_OPTIONS: [&str; 3] = ["draws", "keep_draws", "target_ess"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u32,
    /// Stamped on each checkpoint. It stays as it is when draws are added.
    identity: String,
    pub(crate) edition: Edition,
    data_sha256: String,
    psf_sha256: String,
    /// Whether the PSF varies, and so has a checkpoint of its own.
    #[serde(default)]
    pub(crate) psf_varies: bool,
    #[serde(default)]
    planes_sha256: BTreeMap<Role, String>,
    /// Without their images, which have a checkpoint.
    pub(crate) options: Options,
    /// The round in hand, if the length follows the draws. Otherwise the options have the length.
    #[serde(default)]
    pub(crate) round: Option<Length>,
    /// Whether the draws have the coding [`Half`](super::Coding::Half).
    #[serde(default)]
    pub(crate) has_half_draws: bool,
}

impl Manifest {
    pub(crate) fn new(data: ArrayView2<f64>, psf: &Psf, options: &Options) -> Self {
        let (data_sha256, psf_sha256) = (fingerprint(data), psf_fingerprint(psf));
        let plan = LengthPlan::new(options);
        let round = plan.target_ess().map(|_| plan.first(data.len()));
        // What the defaults decide is written out, so that the stored run outlives them.
        let mut options = match plan {
            LengthPlan::Fixed(length) => with_length(options.clone(), length),
            LengthPlan::Rounds(target) => options.clone().target_ess(target.ess),
        };
        options.bounds = Some(options.makes_bounds());
        (options.prior, options.auto_delta) = (Some(options.prior_kind()), false);
        (options.regions, options.sources, options.aperture) = (None, None, None);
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
            psf_varies: psf.varies(),
            planes_sha256,
            options,
            round,
            has_half_draws: round.is_some(),
        }
    }

    pub(crate) fn length(&self) -> Length {
        self.round.unwrap_or_else(|| Length::fixed(&self.options))
    }

    pub(crate) fn load(folder: &Path) -> Result<Option<Self>, Error> {
        read_migrated_json(&folder.join(FILE_NAME), VERSION, migrate::manifest)
    }

    pub(crate) fn save(&self, folder: &Path) -> Result<(), Error> {
        write_json(&folder.join(FILE_NAME), self)
    }

    pub(crate) fn has_planes(&self) -> bool {
        !self.planes_sha256.is_empty()
    }

    /// The run's files in `folder`.
    pub(crate) fn files<'a>(&'a self, folder: &'a Path) -> RunFiles<'a> {
        RunFiles { folder, identity: &self.identity }
    }

    pub(crate) fn checkpoint(&self, folder: &Path, content: Content) -> Checkpoint {
        self.files(folder).checkpoint(content)
    }

    /// This run as it is carried on with the options `given`, of which `wanted` would be a new run.
    /// Chains of a fixed length cannot end before `least_draws`.
    pub(crate) fn carried_on(
        self,
        wanted: Self,
        given: &Options,
        least_draws: usize,
    ) -> Result<Self, Error> {
        let mut roles = self.planes_sha256.keys().chain(wanted.planes_sha256.keys());
        let plane =
            roles.find(|role| self.planes_sha256.get(role) != wanted.planes_sha256.get(role));
        let (mut options, round) = self.lengths_carried_on(wanted.options, given);
        // A default may have changed since, and the stored prior holds.
        options.prior = given.pinned_prior().or(self.options.prior);
        options.bounds = self.options.bounds;

        let (had, wants) = (self.length().draws, Length::fixed(&options).draws);
        let change = if let Some(role) = plane {
            Some(format!("{} has changed", role.in_words()))
        } else if self.data_sha256 != wanted.data_sha256 {
            Some("the input image has changed".to_owned())
        } else if self.psf_sha256 != wanted.psf_sha256 {
            Some("the PSF has changed".to_owned())
        } else {
            let fewer = (round.is_none() && wants < least_draws).then(|| {
                format!("`draws` was {had} and is now {wants}, where the chains need at least {least_draws}")
            });
            first_difference(&self.options, &options, &CHANGEABLE_OPTIONS).or(fewer)
        };
        change.map_or(Ok(Self { options, round, ..self }), |change| Err(Error::Changed(change)))
    }

    /// `options` with the lengths that this run goes on with, and its round if it has one.
    fn lengths_carried_on(&self, options: Options, given: &Options) -> (Options, Option<Length>) {
        if self.round.is_none() && given.target_ess.is_none() {
            let fixed = with_length(options, Length::fixed(given));
            return (Options { target_ess: None, ..fixed }, None);
        }
        let (stored, round) = (&self.options, self.length());
        let options = Options {
            warmup: given.warmup.filter(|&warmup| warmup != round.warmup).or(stored.warmup),
            thin: given.thin.filter(|&thin| thin != round.thin).or(stored.thin),
            // Either of these takes the other's place.
            draws: given.draws.or(stored.draws.filter(|_| given.target_ess.is_none())),
            target_ess: given.target_ess.or(stored.target_ess.filter(|_| given.draws.is_none())),
            ..options
        };
        (options, Some(Length { draws: given.draws.unwrap_or(round.draws), ..round }))
    }
}

fn with_length(options: Options, Length { warmup, draws, thin, .. }: Length) -> Options {
    options.warmup(warmup).draws(draws).thin(thin)
}
