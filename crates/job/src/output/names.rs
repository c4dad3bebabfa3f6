//! The names of the result files.

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const REPORT: &str = "report.html";
/// The folder beside the report that holds a large image's values.
#[cfg_attr(not(feature = "unstable"), expect(unreachable_pub))]
pub const REPORT_VALUES: &str = "report-values";
pub(crate) const DRAWS: &str = "draws.npy";
pub(crate) const REGIONS: &str = "regions.csv";
pub(crate) const SOURCES: &str = "sources.csv";
pub(crate) const PSF: &str = "psf.fits";
pub(crate) const PSF_OF_BEADS: &str = "psf.tif";
pub(crate) const FRAMES: &str = "frames.csv";

/// The arrays of a posterior.
pub(crate) const ARRAYS: [&str; 8] =
    ["mean", "std", "lower", "upper", "map", "rhat", "ess_bulk", "ess_tail"];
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

/// The name of a file in [`REPORT_VALUES`], from the output folder. They are numbered from 0, without gaps.
#[cfg_attr(not(feature = "unstable"), expect(unreachable_pub))]
pub fn report_values_file(number: usize) -> String {
    format!("{REPORT_VALUES}/{number}.js")
}
