//! A PSF that is found in the picture itself: `psf=stars` and `psf=shake`.

use mlwg_pipeline::{Psf, Shake, StarPsf, Transfer};
use serde::{Deserialize, Serialize};

use super::{Data, shake, stars};
use crate::{Front, Note, Result};

/// What has been found, which is at most one of these. It is stored with a run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FoundPsf {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) psf_of_stars: Option<StarPsf>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) psf_of_shake: Option<Shake>,
}

/// Whether a PSF's description asks for one.
pub(super) fn is_asked_for(description: &str) -> bool {
    is_kind(description, "stars") || is_kind(description, "shake")
}

fn is_kind(description: &str, name: &str) -> bool {
    description.split(':').next().is_some_and(|kind| kind.trim().eq_ignore_ascii_case(name))
}

impl FoundPsf {
    pub(super) fn new(
        description: &str,
        data: &Data,
        transfer: Transfer,
        front: &Front,
    ) -> Result<Self> {
        let mut found = Self::default();
        if is_kind(description, "stars") {
            found.psf_of_stars = Some(stars::fit(description, data, transfer, front)?);
        } else {
            found.psf_of_shake = Some(shake::fit(description, data, transfer, front)?);
        }
        Ok(found)
    }

    pub(crate) fn psf(&self) -> Option<&Psf> {
        let of_shake = self.psf_of_shake.as_ref().map(|shake| &shake.psf);
        self.psf_of_stars.as_ref().map(|stars| &stars.psf).or(of_shake)
    }

    /// The share of the restored detail that it leaves uncertain.
    pub(super) fn uncertain_share(&self) -> Option<f64> {
        let of_shake = self.psf_of_shake.as_ref().map(|_| Shake::UNCERTAIN_SHARE);
        self.psf_of_stars.as_ref().map(|stars| stars.flux_error).or(of_shake)
    }

    /// What puts the whole result in doubt.
    pub(crate) fn doubt(&self) -> Option<mlwg_pipeline::Warning> {
        self.psf_of_shake.as_ref()?.doubt.map(mlwg_pipeline::Warning::Shake)
    }

    pub(crate) fn note(&self) -> Option<Note> {
        let of_stars = self.psf_of_stars.as_ref().map(|found| Note::StarPsf {
            stars: found.stars.len(),
            width: found.width,
            degree: found.degree,
            flux_error: found.flux_error,
        });
        let shake = self.psf_of_shake.as_ref().filter(|shake| !shake.is_sharp());
        of_stars.or(shake.map(|shake| Note::Shake { length: shake.length }))
    }
}
