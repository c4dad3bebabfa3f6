//! The names of the result files.

use mlwg_pipeline::Deblurred;
use ndarray::Array2;

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const DRAWS: &str = "draws.npy";
pub(crate) const REGIONS: &str = "regions.csv";
pub(crate) const SOURCES: &str = "sources.csv";
pub(crate) const FRAMES: &str = "frames.csv";

type Field = fn(&Deblurred) -> &Array2<f64>;

/// The arrays of a posterior.
pub(crate) const ARRAYS: [(&str, Field); 8] = [
    ("mean", |result| &result.mean),
    ("std", |result| &result.std),
    ("lower", |result| &result.lower),
    ("upper", |result| &result.upper),
    ("map", |result| &result.map),
    ("rhat", |result| &result.rhat),
    ("ess_bulk", |result| &result.ess_bulk),
    ("ess_tail", |result| &result.ess_tail),
];
/// The arrays that tell what the image has shown about itself. Each has a picture too.
pub(crate) const FINDINGS: [&str; 2] = ["noise_std", "defects"];
/// The array of a background that was found.
pub(crate) const BACKGROUND: &str = "background";
/// The other pictures of the report.
pub(super) const PREVIEWS: [&str; 7] =
    ["data", "mean", "width", "residual", "map", "rhat", "ess_bulk"];

/// Whether the array of this name is in the image's units.
pub(crate) fn has_unit(array: &str) -> bool {
    !matches!(array, "rhat" | "ess_bulk" | "ess_tail" | "defects")
}
