//! `psf=shake`: the camera's shake that the picture shows.

use mlwg_pipeline::{Shake, Transfer, psf_of_shake};
use ndarray::Array2;

use super::Data;
use crate::error::ensure;
use crate::{Error, Front, Result};

/// In a picture of 8 bits, values from this share of white on count as clipped, since JPEG scatters them.
const NEARLY_WHITE: f64 = 0.98;

/// Finds it in the brightness of the cropped picture.
pub(super) fn fit(
    description: &str,
    data: &Data,
    transfer: Transfer,
    front: &Front,
) -> Result<Shake> {
    let rest = description.split_once(':').map_or("", |(_, rest)| rest.trim());
    ensure!(rest.is_empty(), "the PSF shake takes no parameters, but has {rest:?}");
    ensure!(
        !data.is_mosaic,
        "the colours of a mosaic lack pixels, so its shake cannot be found: find it in a \
         developed copy, and give `psf` that file"
    );
    let mut clipped = Array2::from_elem(data.shape(), false);
    for channel in &data.channels {
        let level = match data.white() {
            Some(white) => data.saturation.unwrap_or(NEARLY_WHITE * white),
            None => data.clipping_level(channel),
        };
        clipped.zip_mut_with(channel, |is_clipped, &y| *is_clipped |= y >= level);
    }
    let found =
        psf_of_shake(data.brightness(transfer).view(), clipped.view(), &|| front.go_on().is_err());
    found.map_err(|cause| {
        Error::from(mlwg_pipeline::Error::from(cause)).about("cannot find the shake")
    })
}
