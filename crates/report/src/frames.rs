//! The overview of many frames, and the links from each frame's page to it and to its neighbours.

use std::io::Cursor;
use std::path::{MAIN_SEPARATOR, Path};

use image::{ImageFormat, ImageReader};
use minijinja::{Value, context};
use mlwg_job::{Destination, FrameStatus, FramesOutcome, Front, Result};

use crate::{PAGE, pages};

/// The longer side of a thumbnail, in pixels.
const THUMBNAIL_SIDE: u32 = 96;
/// The overview holds this many thumbnails. Further frames show their own picture once it is scrolled to.
const MOST_THUMBNAILS: usize = 500;
/// The links in a frame's page stand between these. `pages/result.html` leaves them empty.
const LINKS_START: &str = r#"<nav id="frames">"#;
const LINKS_END: &str = "</nav>";

pub(crate) fn draw(
    found: &FramesOutcome,
    summary: &serde_json::Value,
    front: &Front,
    to: &mut dyn Destination,
) -> Result<()> {
    let picture = if summary["command"] == "map" { "map.png" } else { "mean.png" };
    let entry = |(index, (name, folder, status)): (usize, (&str, &Path, FrameStatus))| {
        if status == FrameStatus::Failed {
            return context! { name };
        }
        let within = found.folder().join(folder);
        // A MAP that an earlier release has finished has no page.
        let page = if within.join(PAGE).exists() { PAGE } else { picture };
        let small = (index < MOST_THUMBNAILS).then(|| thumbnail(&within.join(picture))).flatten();
        let thumbnail = small
            .map_or_else(|| address(&folder.join(picture)).into(), |png| pages::png_address(&png));
        context! { name, link => address(&folder.join(page)), thumbnail }
    };
    let frames = Vec::from_iter(found.frames().enumerate().map(entry));
    link_neighbours(found, &frames, front, to)?;
    pages::write(
        to,
        "frames.html",
        &context! { summary, frames, doubtful => found.count_doubtful() },
        front,
    )
}

/// The links are added once all frames have ended, so that they can pass over those that have failed.
fn link_neighbours(
    found: &FramesOutcome,
    entries: &[Value],
    front: &Front,
    to: &mut dyn Destination,
) -> Result<()> {
    let finished =
        found.frames().enumerate().filter(|(_, (.., status))| *status != FrameStatus::Failed);
    let finished = Vec::from_iter(finished.map(|(index, (_, folder, _))| (index, folder)));
    let entry = |place: Option<usize>| Some(&entries[finished.get(place?)?.0]);
    for (place, &(index, folder)) in finished.iter().enumerate() {
        // The page may have been deleted, or be of an earlier release that left no room for links.
        let Ok(page) = std::fs::read_to_string(found.folder().join(folder).join(PAGE)) else {
            continue;
        };
        let Some((before, rest)) = page.split_once(LINKS_START) else { continue };
        let Some((old, after)) = rest.split_once(LINKS_END) else { continue };
        let links = context! {
            up => "../".repeat(folder.components().count()),
            frame => entries[index],
            number => index + 1,
            count => entries.len(),
            previous => entry(place.checked_sub(1)),
            next => entry(Some(place + 1)),
        };
        let new = pages::render("neighbours.html", &links, front);
        if new != old {
            to.bytes(
                &folder.join(PAGE).to_string_lossy(),
                [before, LINKS_START, &new, LINKS_END, after].concat().as_bytes(),
            )?;
        }
    }
    Ok(())
}

/// A small copy of a PNG file, if that can be read.
fn thumbnail(path: &Path) -> Option<Vec<u8>> {
    let (picture, mut png) =
        (ImageReader::open(path).ok()?.decode().ok()?, Cursor::new(Vec::new()));
    let side = THUMBNAIL_SIDE.min(picture.width().max(picture.height()));
    picture.thumbnail(side, side).write_to(&mut png, ImageFormat::Png).ok()?;
    Some(png.into_inner())
}

/// A relative address that no name of a folder can turn into anything else.
fn address(path: &Path) -> String {
    let code = |byte: u8| match byte {
        b'/' | b'.' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    String::from_iter(path.to_string_lossy().replace(MAIN_SEPARATOR, "/").bytes().map(code))
}
