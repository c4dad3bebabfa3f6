//! The pictures of a result.

use anyhow::Result;
use mlwg_diagnostics::MAX_RHAT;
use mlwg_formats::ColourMap;
use mlwg_pipeline::Deblurred;
use ndarray::Array2;

use super::{Scale, figure, gather};
use crate::folder::Folder;

pub(super) const PREVIEWS: [&str; 7] =
    ["data", "mean", "map", "width", "residual", "rhat", "ess_bulk"];

/// A picture with its scale.
pub(super) struct Panel {
    pub(super) title: String,
    pub(super) unit: &'static str,
    pub(super) scale: Scale,
    pub(super) png: Vec<u8>,
}

/// The pictures, in the order of [`PREVIEWS`].
pub(super) fn panels(
    folder: &Folder,
    results: &[Deblurred],
    bottom_up: bool,
) -> Result<Vec<Panel>> {
    let data: Vec<_> = folder.runs.iter().map(|run| run.data().to_owned()).collect();
    let (mean, map) = (gather(results, |r| &r.mean), gather(results, |r| &r.map));
    // Of a colour image, the other maps show each pixel's worst channel.
    let worst = |of: &dyn Fn(&Deblurred) -> Array2<f64>, is_worse: fn(f64, f64) -> bool| {
        let keep_worse = |mut all: Array2<f64>, next: Array2<f64>| {
            all.zip_mut_with(&next, |a, &b| {
                *a = if b.is_nan() || is_worse(b, *a) { b } else { *a }
            });
            all
        };
        Vec::from_iter(results.iter().map(of).reduce(keep_worse))
    };
    let width = worst(&|r| &r.upper - &r.lower, |a, b| a > b);
    let residual = worst(&|r| &r.residual / &r.noise_std, |a, b| a.abs() > b.abs());
    let rhat = worst(&|r| r.rhat.clone(), |a, b| a > b);
    let ess = worst(&|r| r.ess_bulk.clone(), |a, b| a < b);

    let picture = Scale::of_picture(&mean, folder.request.white);
    let interval = format!("Width of the {}% interval", figure(100.0 * folder.request.credible));
    let units = "image units";
    [
        ("Data", units, &data, picture),
        ("Posterior mean", units, &mean, picture),
        ("Most probable image (MAP)", units, &map, picture),
        (&interval, units, &width, Scale::of_magnitudes(&width)),
        (
            "Residual of the MAP",
            "noise levels",
            &residual,
            Scale::new(-4.0, 4.0, ColourMap::Diverging),
        ),
        ("R-hat", "lower is better", &rhat, Scale::new(1.0, MAX_RHAT, ColourMap::Sequential)),
        ("Bulk effective sample size", "draws", &ess, Scale::of_magnitudes(&ess)),
    ]
    .into_iter()
    .map(|(title, unit, channels, scale)| {
        Ok(Panel { title: title.to_owned(), unit, scale, png: scale.encode(channels, bottom_up)? })
    })
    .collect()
}
