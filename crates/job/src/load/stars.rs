//! `psf=stars`: the PSF of the image's own stars.

use mlwg_pipeline::{StarPsf, psf_of_stars};

use super::Data;
use crate::error::{ensure, refusal};
use crate::{Error, Front, Result};

/// Fits it to the cropped picture, or to the green of a colour one. The stars' places count from the
/// corner of the whole input.
pub(super) fn fit(
    description: &str,
    data: &Data,
    transfer: mlwg_pipeline::Transfer,
    front: &Front,
) -> Result<StarPsf> {
    let (degree, channel) = (degree(description)?, &data.channels[data.channels.len() / 2]);
    ensure!(
        !data.is_mosaic,
        "the stars of a mosaic lack pixels, so their PSF cannot be found: give `psf` a file or a description"
    );
    let level = data.clipping_level(channel);
    let unclipped = channel.mapv(|y| if y.is_finite() && y < level { y } else { f64::NAN });
    let light = transfer.to_light(unclipped.view());
    let found = psf_of_stars(light.view(), degree, &|| front.go_on().is_err());
    let mut found = found.map_err(|cause| {
        Error::from(mlwg_pipeline::Error::from(cause)).about("cannot find the PSF in the stars")
    })?;
    found.stars.iter_mut().for_each(|[x, y]| (*x, *y) = (*x + data.corner[0], *y + data.corner[1]));
    Ok(found)
}

fn degree(description: &str) -> Result<Option<usize>> {
    let Some((_, rest)) = description.split_once(':').filter(|(_, rest)| !rest.trim().is_empty())
    else {
        return Ok(None);
    };
    let value = rest.split_once('=').filter(|(key, _)| key.trim().eq_ignore_ascii_case("degree"));
    match value.map(|(_, value)| value.trim()) {
        Some(auto) if auto.eq_ignore_ascii_case("auto") => Ok(None),
        value => value.and_then(|value| value.parse().ok()).map(Some).ok_or_else(|| {
            refusal(format!(
                "the PSF stars takes only a whole degree, as in stars:degree=1, but has {rest:?}"
            ))
        }),
    }
}
