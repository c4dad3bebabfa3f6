//! Where a run's data and PSF came from, as its results tell.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::input::{Missing, Part};
use crate::noise_map::NoiseMap;
use crate::plane::Place;
use crate::psf::{Anchor, PsfOptions};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Source {
    input: String,
    psf: String,
    psf_origin: Anchor,
    psf_plane: Vec<Place>,
    psf_channel: Option<usize>,
    mask: Option<String>,
    mask_plane: Vec<Place>,
    pub(crate) saturation: Option<f64>,
    #[serde(flatten)]
    pub(crate) part: Part,
    #[serde(flatten)]
    noise_map: NoiseMap,
}

impl Source {
    pub(crate) fn new(input: &Path, psf: &PsfOptions, part: &Part, missing: &Missing) -> Self {
        Self {
            input: input.display().to_string(),
            psf: psf.name(),
            psf_origin: psf.psf_origin,
            psf_plane: psf.psf_plane.clone(),
            psf_channel: psf.psf_channel,
            mask: missing.mask.as_ref().map(|path| path.display().to_string()),
            mask_plane: missing.mask_plane.clone(),
            saturation: missing.saturation,
            part: part.clone(),
            noise_map: missing.noise_map.clone(),
        }
    }
}
