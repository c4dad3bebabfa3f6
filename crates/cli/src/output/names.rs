//! The names of the result files.

use mlwg_pipeline::Deblurred;
use ndarray::Array2;

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const DRAWS: &str = "draws.npy";
pub(crate) const REGIONS: &str = "regions.csv";
pub(crate) const FRAMES: &str = "frames.csv";

pub(super) type Field = fn(&Deblurred) -> &Array2<f64>;

/// Each with whether it is in the image's units.
pub(super) const ARRAYS: [(&str, bool, Field); 8] = [
    ("mean", true, |result| &result.mean),
    ("std", true, |result| &result.std),
    ("lower", true, |result| &result.lower),
    ("upper", true, |result| &result.upper),
    ("map", true, |result| &result.map),
    ("rhat", false, |result| &result.rhat),
    ("ess_bulk", false, |result| &result.ess_bulk),
    ("ess_tail", false, |result| &result.ess_tail),
];
/// The arrays that tell what the image has shown about itself.
pub(super) const FINDINGS: [(&str, bool); 2] = [("noise_std", true), ("defects", false)];

/// The pictures. Those of the findings have the names of their arrays.
pub(super) const PREVIEWS: [&str; 7] =
    ["data", "mean", "width", "residual", "map", "rhat", "ess_bulk"];

/// The name of every array, and whether it is in the image's units.
pub(crate) fn arrays() -> impl Iterator<Item = (&'static str, bool)> {
    ARRAYS.into_iter().map(|(name, has_unit, _)| (name, has_unit)).chain(FINDINGS)
}

/// One array of each channel.
pub(super) fn gather(results: &[Deblurred], field: Field) -> Vec<Array2<f64>> {
    results.iter().map(|result| field(result).clone()).collect()
}
