//! The files that a user gets.

mod clashes;
mod draws;
mod file;
mod number;
mod panels;
mod report;
mod scale;
mod summary;
mod verdict;

use std::path::Path;

use anyhow::{Context, Result};
use mlwg_cli::console::Console;
use mlwg_formats::{Format, Image, encode_fits, encode_npy, encode_tiff};
use mlwg_pipeline::{Deblurred, Model, store};
use ndarray::Array2;

pub(crate) use self::clashes::{check_folder_name, refuse_any, refuse_clashes};
pub(crate) use self::file::Kind;
use self::number::figure;
use self::panels::{PREVIEWS, panels};
pub(crate) use self::scale::{Scale, white};
pub(crate) use self::summary::of_map as map_summary;
use self::verdict::Verdict;
use crate::folder::Folder;

pub(crate) const SUMMARY: &str = "summary.json";
const REPORT: &str = "report.html";
pub(crate) const DRAWS: &str = "draws.npy";

type Field = fn(&Deblurred) -> &Array2<f64>;
const ARRAYS: [(&str, Field); 8] = [
    ("mean", |result| &result.mean),
    ("std", |result| &result.std),
    ("lower", |result| &result.lower),
    ("upper", |result| &result.upper),
    ("map", |result| &result.map),
    ("rhat", |result| &result.rhat),
    ("ess_bulk", |result| &result.ess_bulk),
    ("ess_tail", |result| &result.ess_tail),
];
/// The first of [`ARRAYS`] are in the image's units.
const WITH_UNITS: usize = 5;

/// Tells what was chosen.
pub(crate) fn announce(model: &Model, prefix: &str, console: &Console) {
    let [noise, delta, epsilon] = [model.noise_std, model.delta, model.epsilon].map(figure);
    console.say(&format!(
        "{prefix}noise-std {noise}, prior {}, delta {delta}, epsilon {epsilon}",
        model.prior.name()
    ));
    model.warnings.iter().for_each(|warning| console.warn(&format!("{prefix}{warning}")));
}

/// Writes all results aside and then moves them in, the summary last: it marks them as whole.
pub(crate) fn write_results(
    folder: &Folder,
    results: Vec<Deblurred>,
    console: &Console,
) -> Result<()> {
    let (staging, template) = (folder.state().join("results"), folder.template()?);
    if staging.exists() {
        std::fs::remove_dir_all(&staging).with_context(|| staging.display().to_string())?;
    }
    store::create_folder(&staging)?;
    let unitless = template.clone().map(Image::without_unit);
    for (index, (name, field)) in ARRAYS.into_iter().enumerate() {
        let like = if index < WITH_UNITS { &template } else { &unitless };
        write_array(&staging, name, &gather(&results, field), like.as_ref())?;
    }
    let panels = panels(folder, &results, template.as_ref().is_some_and(Image::is_bottom_up))?;
    for (name, panel) in PREVIEWS.iter().zip(&panels) {
        store::write(&staging.join(format!("{name}.png")), &panel.png)?;
    }
    let verdict = Verdict::new(&results);
    let summary = summary::of(&folder.request, &results, &verdict);
    let page = report::render(&folder.request, &results, &panels, &verdict, &summary)?;
    store::write(&staging.join(REPORT), page.as_bytes())?;
    if folder.request.keep_draws {
        draws::write(&staging.join(DRAWS), &folder.runs, &results)?;
    }

    folder.claim_results()?;
    store::remove(&folder.path.join(SUMMARY))?;
    for entry in std::fs::read_dir(&staging)? {
        let entry = entry?;
        let target = folder.path.join(entry.file_name());
        std::fs::rename(entry.path(), &target).with_context(|| target.display().to_string())?;
    }
    store::write_json(&folder.path.join(SUMMARY), &summary)?;
    std::fs::remove_dir(&staging)?;

    verdict.doubts.iter().for_each(|doubt| console.warn(doubt));
    match verdict.converged {
        true => console.say(&verdict.text),
        false => console.warn(&verdict.text),
    }
    console.say(&format!("open {}", folder.path.join(REPORT).display()));
    Ok(())
}

fn gather(results: &[Deblurred], field: Field) -> Vec<Array2<f64>> {
    results.iter().map(|result| field(result).clone()).collect()
}

/// Writes `name.npy`, and the same as TIFF or FITS if `like` is one.
pub(crate) fn write_array(
    folder: &Path,
    name: &str,
    channels: &[Array2<f64>],
    like: Option<&Image>,
) -> Result<()> {
    store::write(&folder.join(format!("{name}.npy")), &encode_npy(channels)?)?;
    match like.map(|like| native(channels, like)).transpose()?.flatten() {
        Some((ending, bytes)) => {
            Ok(store::write(&folder.join(format!("{name}.{ending}")), &bytes)?)
        }
        None => Ok(()),
    }
}

/// The ending and the bytes of a float image in the format of `like`, if that has floats.
pub(crate) fn native(
    channels: &[Array2<f64>],
    like: &Image,
) -> Result<Option<(&'static str, Vec<u8>)>> {
    Ok(match like.format() {
        Format::Tiff => Some(("tif", encode_tiff(channels, Some(like))?)),
        Format::Fits => Some(("fits", encode_fits(channels, Some(like))?)),
        _ => None,
    })
}
