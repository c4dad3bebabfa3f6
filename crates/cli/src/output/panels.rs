//! The pictures of a result.

use mlwg_diagnostics::MAX_RHAT;
use mlwg_formats::ColourMap;
use mlwg_pipeline::{Deblurred, Run};
use ndarray::Array2;

use super::findings::marked;
use super::names::{FINDINGS, PREVIEWS, gather};
use super::scale::Scale;
use crate::figure::figure;
use crate::request::Request;

/// A picture with its scale.
pub(super) struct Panel {
    /// That of its file.
    pub(super) name: &'static str,
    pub(super) title: String,
    pub(super) unit: &'static str,
    pub(super) scale: Scale,
    pub(super) channels: Vec<Array2<f64>>,
}

/// The pictures, each made when it is asked for.
pub(super) fn panels<'a>(
    request: &'a Request,
    runs: &'a [Run],
    results: &'a [Deblurred],
) -> impl Iterator<Item = Panel> + 'a {
    let picture = Scale::of_picture(&gather(results, |r| &r.mean), request.white);
    let panel = move |name: &'static str| {
        let (units, larger) = ("image units", |a: f64, b: f64| a.abs() > b.abs());
        let (title, unit, channels, scale) = match name {
            "data" => (
                "Data",
                units,
                runs.iter().map(|run| run.data().to_owned()).collect(),
                Some(picture),
            ),
            "mean" => ("Posterior mean", units, gather(results, |r| &r.mean), Some(picture)),
            "map" => {
                ("Most probable image (MAP)", units, gather(results, |r| &r.map), Some(picture))
            }
            "width" => {
                let title =
                    &*format!("Width of the {}% interval", figure(100.0 * request.credible));
                return Panel::new(
                    name,
                    (title, units, worst(results, |r| &r.upper - &r.lower, larger), None),
                );
            }
            "residual" => {
                let scale = Scale::new(-4.0, 4.0, ColourMap::Diverging);
                (
                    "Residual of the MAP",
                    "noise levels",
                    worst(results, |r| &r.residual / &r.noise_std, larger),
                    Some(scale),
                )
            }
            "rhat" => {
                let scale = Scale::new(1.0, MAX_RHAT, ColourMap::Sequential);
                (
                    "R-hat",
                    "lower is better",
                    worst(results, |r| r.rhat.clone(), larger),
                    Some(scale),
                )
            }
            "ess_bulk" => (
                "Bulk effective sample size",
                "draws",
                worst(results, |r| r.ess_bulk.clone(), |a, b| a < b),
                None,
            ),
            "noise_std" => {
                ("Noise level", units, worst(results, |r| r.noise_std.clone(), larger), None)
            }
            _ => {
                let marked = results.iter().map(|r| marked(&r.mean, &r.defects)).collect();
                ("Defects, in magenta on the mean", units, marked, Some(picture))
            }
        };
        Panel::new(name, (title, unit, channels, scale))
    };
    PREVIEWS.into_iter().chain(FINDINGS.map(|(name, _)| name)).map(panel)
}

impl Panel {
    /// Without a scale, the colours span the values.
    fn new(
        name: &'static str,
        (title, unit, channels, scale): (&str, &'static str, Vec<Array2<f64>>, Option<Scale>),
    ) -> Self {
        let scale = scale.unwrap_or_else(|| Scale::of_magnitudes(&channels));
        Self { name, title: title.to_owned(), unit, scale, channels }
    }
}

/// One map, with each pixel's worst channel.
fn worst(
    results: &[Deblurred],
    of: impl Fn(&Deblurred) -> Array2<f64>,
    is_worse: fn(f64, f64) -> bool,
) -> Vec<Array2<f64>> {
    let keep_worse = |mut all: Array2<f64>, next: Array2<f64>| {
        all.zip_mut_with(&next, |a, &b| *a = if b.is_nan() || is_worse(b, *a) { b } else { *a });
        all
    };
    Vec::from_iter(results.iter().map(of).reduce(keep_worse))
}
