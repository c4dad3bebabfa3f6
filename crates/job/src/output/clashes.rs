//! What keeps a result from replacing a file of the user's.

use std::path::Path;

use super::file::{FileKind, check_ancestors};
use super::names::{
    ARRAYS, BACKGROUND, DRAWS, FINDINGS, PREVIEWS, PSF, PSF_OF_BEADS, REPORT, REPORT_VALUES,
    SUMMARY,
};
use crate::error::{ensure, refuse};
use crate::load::is_found_in_image;
use crate::{Job, Result, volume};

/// Refuses a folder in which a result would replace a file.
pub(crate) fn refuse_clashes(folder: &Path) -> Result<()> {
    let arrays = ARRAYS.map(|name| ["npy", "tif", "fits"].map(|end| format!("{name}.{end}")));
    let others = [SUMMARY, REPORT, REPORT_VALUES, DRAWS].map(String::from);
    let previews = PREVIEWS.map(|name| format!("{name}.png"));
    refuse_any(
        folder,
        others.iter().chain(arrays.as_flattened()).chain(&previews).map(String::as_str),
    )?;
    refuse_findings(folder)
}

/// Refuses a folder in which the noise or the defects would replace a file.
pub(crate) fn refuse_findings(folder: &Path) -> Result<()> {
    let names =
        FINDINGS.map(|name| ["npy", "tif", "fits", "png"].map(|end| format!("{name}.{end}")));
    refuse_any(folder, names.as_flattened().iter().map(String::as_str))
}

/// Refuses a folder in which the background or the PSF that `job` finds would replace a file.
pub(crate) fn refuse_background_and_psf(folder: &Path, job: &Job) -> Result<()> {
    let names = ["npy", "tif", "fits"].map(|end| format!("{BACKGROUND}.{end}"));
    refuse_any(folder, names.iter().map(String::as_str).filter(|_| job.finds_background()))?;
    refuse_any(folder, is_found_in_image(job).then_some(PSF))?;
    refuse_any(folder, volume::asks_for_beads(job).then_some(PSF_OF_BEADS))
}

/// Refuses a folder that holds one of `names`.
pub(crate) fn refuse_any<'a>(
    folder: &Path,
    names: impl IntoIterator<Item = &'a str>,
) -> Result<()> {
    match names.into_iter().find(|name| folder.join(name).symlink_metadata().is_ok()) {
        Some(name) => {
            refuse!("{} already holds {name}: move it, or choose another `out`", folder.display())
        }
        None => Ok(()),
    }
}

/// Refuses an `out` that cannot be, or was not meant to be, a folder.
pub(crate) fn check_folder_name(out: &Path) -> Result<()> {
    let is_compressed = out.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz"));
    let names_a_file = FileKind::of(out).is_some() || is_compressed;
    ensure!(
        out.is_dir() || !names_a_file,
        "{} is a file's name, where `out` takes a folder",
        out.display()
    );
    check_ancestors(out)
}
