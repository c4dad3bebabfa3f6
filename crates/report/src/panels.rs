//! The pictures of a result.

use mlwg_diagnostics::MAX_RHAT;
use mlwg_formats::ColourMap;
use mlwg_job::{DeblurOutcome, Deblurred, figure};
use ndarray::{Array2, s};

use crate::scale::Scale;

const IMAGE_UNITS: &str = "image units";
/// A defect's mark is widened by a pixel on each side for every so many pixels of the picture's side.
const SIDE_PER_MARK_PIXEL: usize = 300;

/// A picture with its scale.
pub(crate) struct Panel {
    /// That of its file.
    pub(crate) name: &'static str,
    pub(crate) title: String,
    pub(crate) unit: &'static str,
    pub(crate) scale: Scale,
    pub(crate) channels: Vec<Array2<f64>>,
}

/// Hands the pictures to `take` one by one, so that only one is in memory at a time.
pub(crate) fn for_each<E>(
    found: &DeblurOutcome,
    credible: f64,
    mut take: impl FnMut(Panel) -> Result<(), E>,
) -> Result<(), E> {
    let mut add = |name, title: &str, unit, channels: Vec<_>, scale: Option<Scale>| {
        let scale = scale.unwrap_or_else(|| Scale::of_magnitudes(&channels));
        take(Panel { name, title: title.to_owned(), unit, scale, channels })
    };
    let (results, mean) = (found.channels(), found.gather(|r| &r.mean));
    let picture = Some(Scale::of_picture(&mean, found.white()));
    let largest = |of: fn(&Deblurred) -> Array2<f64>| worst(results, of, |a, b| a.abs() > b.abs());
    add("data", "Data", IMAGE_UNITS, found.data().iter().map(|y| y.to_owned()).collect(), picture)?;
    add("mean", "Posterior mean", IMAGE_UNITS, mean, picture)?;
    let title = format!("Width of the {}% interval", figure(100.0 * credible));
    add("width", &title, IMAGE_UNITS, largest(|r| &r.upper - &r.lower), None)?;
    let scale = Some(Scale::new(-4.0, 4.0, ColourMap::Diverging));
    let residual = largest(|r| &r.residual / &r.noise_std);
    add("residual", "Residual of the MAP", "noise levels", residual, scale)?;
    add("map", "Most probable image (MAP)", IMAGE_UNITS, found.gather(|r| &r.map), picture)?;
    let scale = Some(Scale::new(1.0, MAX_RHAT, ColourMap::Sequential));
    add("rhat", "R-hat", "lower is better", largest(|r| r.rhat.clone()), scale)?;
    let ess = worst(results, |r| r.ess_bulk.clone(), |a, b| a < b);
    add("ess_bulk", "Bulk effective sample size", "draws", ess, None)?;
    add("noise_std", "Noise level", IMAGE_UNITS, largest(|r| r.noise_std.clone()), None)?;
    let marked = results.iter().map(|r| marked(&r.mean, &r.defects)).collect();
    add("defects", "Defects, in magenta on the mean", IMAGE_UNITS, marked, picture)
}

/// One map, with each pixel's worst channel.
fn worst(
    results: &[Deblurred],
    of: fn(&Deblurred) -> Array2<f64>,
    is_worse: fn(f64, f64) -> bool,
) -> Vec<Array2<f64>> {
    let keep_worse = |mut all: Array2<f64>, next: Array2<f64>| {
        all.zip_mut_with(&next, |a, &b| *a = if b.is_nan() || is_worse(b, *a) { b } else { *a });
        all
    };
    Vec::from_iter(results.iter().map(of).reduce(keep_worse))
}

/// `picture` without a value at the `marks`, which are widened so that a single pixel shows.
fn marked(picture: &Array2<f64>, marks: &Array2<bool>) -> Array2<f64> {
    let ((rows, columns), mut picture) = (picture.dim(), picture.clone());
    let radius = rows.max(columns) / SIDE_PER_MARK_PIXEL;
    let around = |at: usize, len: usize| at.saturating_sub(radius)..len.min(at + radius + 1);
    for ((i, j), _) in marks.indexed_iter().filter(|(_, is_marked)| **is_marked) {
        picture.slice_mut(s![around(i, rows), around(j, columns)]).fill(f64::NAN);
    }
    picture
}
