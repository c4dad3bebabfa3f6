//! Where a run's data and PSF came from, as its results tell.

use std::path::Path;

use mlwg_pipeline::Transfer;
use serde::{Deserialize, Serialize};

use crate::input::{Part, Pixels};
use crate::plane::Place;
use crate::psf::{Anchor, Blur, PsfOptions};
use crate::regions::Regions;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Source {
    input: String,
    psf: String,
    psf_origin: Anchor,
    psf_plane: Vec<Place>,
    psf_channel: Option<usize>,
    #[serde(default)]
    pub(crate) psf_fitted: Option<String>,
    /// Down and across, unless it is 1.
    #[serde(default)]
    pub(crate) psf_oversampling: Option<[f64; 2]>,
    #[serde(default)]
    transfer: Option<String>,
    #[serde(flatten)]
    pub(crate) part: Part,
    #[serde(flatten)]
    pub(crate) pixels: Pixels,
    #[serde(flatten)]
    pub(crate) regions: Regions,
}

impl Source {
    pub(crate) fn new(
        input: &Path,
        (psf, blur): (&PsfOptions, &Blur),
        transfer: Transfer,
        (part, pixels, regions): (&Part, &Pixels, &Regions),
    ) -> Self {
        Self {
            input: input.display().to_string(),
            psf: psf.name(),
            psf_origin: psf.psf_origin,
            psf_plane: psf.psf_plane.clone(),
            psf_channel: psf.psf_channel,
            psf_fitted: blur.fitted.clone(),
            psf_oversampling: Some(blur.oversampling).filter(|&factors| factors != [1.0; 2]),
            transfer: Some(if transfer == Transfer::Linear { "linear" } else { "srgb" }.to_owned()),
            part: part.clone(),
            pixels: pixels.clone(),
            regions: regions.clone(),
        }
    }
}
