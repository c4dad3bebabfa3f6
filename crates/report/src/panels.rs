//! The pictures of a result.

use mlwg_diagnostics::MAX_RHAT;
use mlwg_formats::ColourMap;
use mlwg_job::{DeblurOutcome, Quantity, Result, figure};
use ndarray::{Array2, s};

use crate::scale::Scale;

pub(crate) const IMAGE_UNITS: &str = "image units";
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
pub(crate) fn for_each(
    found: &DeblurOutcome,
    credible: f64,
    mut take: impl FnMut(Panel) -> Result<()>,
) -> Result<()> {
    use Quantity::{Defects, EssBulk, Lower, Map, Mean, NoiseStd, Residual, Rhat, Upper};
    let mut add = |name, title: &str, unit, channels: Vec<_>, scale: Option<Scale>| {
        let scale = scale.unwrap_or_else(|| Scale::of_magnitudes(&channels));
        take(Panel { name, title: title.to_owned(), unit, scale, channels })
    };
    let (channels, of) = (0..found.channels_without_images().len(), |channel, quantity| {
        image(found, channel, quantity)
    });
    let each = |image: &dyn Fn(usize) -> Result<_>| {
        channels.clone().map(image).collect::<Result<Vec<_>>>()
    };
    let largest = |image: &dyn Fn(usize) -> Result<_>| {
        worst(channels.clone().map(image), |a, b| a.abs() > b.abs())
    };
    let picture = Some(Scale::of_picture(&each(&|c| of(c, Mean))?, found.white()));
    add("data", "Data", IMAGE_UNITS, found.data().iter().map(|y| y.to_owned()).collect(), picture)?;
    add("mean", "Posterior mean", IMAGE_UNITS, each(&|c| of(c, Mean))?, picture)?;
    let title = format!("Width of the {}% interval", figure(100.0 * credible));
    add("width", &title, IMAGE_UNITS, largest(&|c| Ok(of(c, Upper)? - of(c, Lower)?))?, None)?;
    let scale = Some(Scale::new(-4.0, 4.0, ColourMap::Diverging));
    let residual = largest(&|c| Ok(of(c, Residual)? / of(c, NoiseStd)?))?;
    add("residual", "Residual of the MAP", "noise levels", residual, scale)?;
    add("map", "Most probable image (MAP)", IMAGE_UNITS, each(&|c| of(c, Map))?, picture)?;
    let scale = Some(Scale::new(1.0, MAX_RHAT, ColourMap::Sequential));
    add("rhat", "R-hat", "lower is better", largest(&|c| of(c, Rhat))?, scale)?;
    let ess = worst(channels.clone().map(|c| of(c, EssBulk)), |a, b| a < b)?;
    add("ess_bulk", "Bulk effective sample size", "draws", ess, None)?;
    add("noise_std", "Noise level", IMAGE_UNITS, largest(&|c| of(c, NoiseStd))?, None)?;
    let marked = each(&|c| Ok(marked(of(c, Mean)?, &of(c, Defects)?)))?;
    add("defects", "Defects, in magenta on the mean", IMAGE_UNITS, marked, picture)
}

/// An image that every posterior has.
pub(crate) fn image(
    found: &DeblurOutcome,
    channel: usize,
    quantity: Quantity,
) -> Result<Array2<f64>> {
    Ok(found.image(channel, quantity)?.unwrap_or_default())
}

/// One map, with each pixel's worst channel.
fn worst(
    channels: impl Iterator<Item = Result<Array2<f64>>>,
    is_worse: fn(f64, f64) -> bool,
) -> Result<Vec<Array2<f64>>> {
    let keep_worse = |all: Result<Array2<f64>>, next: Result<Array2<f64>>| {
        let mut all = all?;
        all.zip_mut_with(&next?, |a, &b| *a = if b.is_nan() || is_worse(b, *a) { b } else { *a });
        Ok(all)
    };
    channels.reduce(keep_worse).into_iter().collect()
}

/// `picture` without a value at the `marks`, which are widened so that a single pixel shows.
fn marked(mut picture: Array2<f64>, marks: &Array2<f64>) -> Array2<f64> {
    let (rows, columns) = picture.dim();
    let radius = rows.max(columns) / SIDE_PER_MARK_PIXEL;
    let around = |at: usize, len: usize| at.saturating_sub(radius)..len.min(at + radius + 1);
    for ((i, j), _) in marks.indexed_iter().filter(|(_, mark)| **mark == 1.0) {
        picture.slice_mut(s![around(i, rows), around(j, columns)]).fill(f64::NAN);
    }
    picture
}
