//! A user's folder of sharp photographs.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use mlwg_pipeline::store::sha256;

use crate::images::Picture;

const ENDINGS: [&str; 5] = ["jpeg", "jpg", "png", "tif", "tiff"];
/// All are held in memory, and a study takes seconds for each.
const MOST_PHOTOS: usize = 500;

/// Each by a name that is safe in a path and in Markdown, and that no built-in image has.
pub(crate) fn read_folder(folder: &Path) -> Result<BTreeMap<String, Picture>> {
    let entries = folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))?;
    let paths =
        Vec::from_iter(entries.flatten().map(|entry| entry.path()).filter(|path| is_photo(path)));
    ensure!(
        (1..=MOST_PHOTOS).contains(&paths.len()),
        "{} must hold from 1 to {MOST_PHOTOS} PNG, JPEG or TIFF files, but holds {}",
        folder.display(),
        paths.len()
    );
    let mut photos = BTreeMap::new();
    for path in paths {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let name = format!("photo-{}", stem.replace(|c: char| !c.is_alphanumeric(), "-"));
        let photo = read(&path).with_context(|| format!("cannot use {}", path.display()))?;
        ensure!(
            photos.insert(name.clone(), photo).is_none(),
            "two files in {} would both be named {name}: rename one",
            folder.display()
        );
    }
    Ok(photos)
}

fn is_photo(path: &Path) -> bool {
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let has_ending = path
        .extension()
        .is_some_and(|own| ENDINGS.iter().any(|ending| own.eq_ignore_ascii_case(ending)));
    has_ending && !is_hidden && path.is_file()
}

/// Colours are averaged.
fn read(path: &Path) -> Result<Picture> {
    let image = mlwg_formats::read(path)?;
    let white = image.type_maximum().unwrap_or(1.0) * image.channels().len() as f64;
    let pixels = image
        .into_channels()
        .into_iter()
        .reduce(|sum, channel| sum + channel)
        .context("it is empty")?
        / white;
    ensure!(
        pixels.iter().all(|pixel| (0.0..=1.0).contains(pixel)),
        "no pixel may be missing or negative, and values in floating point must run from 0 to 1"
    );
    Ok(Picture {
        pixels,
        sha256: sha256(&std::fs::read(path)?),
        is_from_paper: false,
        is_free: false,
    })
}
