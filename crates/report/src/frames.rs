//! The overview of many frames, and the links from each frame's page to it and to its neighbours.

use std::io::Cursor;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use image::{ImageFormat, ImageReader};
use minijinja::{Value, context};
use mlwg_job::{Destination, FramePlace, FrameStatus, FramesOutcome, Front, Result};

use crate::{PAGE, pages};

/// The longer side of a thumbnail, in pixels.
const THUMBNAIL_SIDE: u32 = 96;
/// The overview holds this many thumbnails. Further frames show their own picture once it is scrolled to.
const MOST_THUMBNAILS: usize = 500;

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
    pages::write(
        to,
        "frames.html",
        &context! { summary, frames, doubtful => found.count_doubtful() },
        front,
    )
}

/// The links of one frame's page, if it is one of many. Its neighbours may not have ended yet.
pub(crate) fn links(front: &Front) -> Option<Value> {
    let FramePlace { index, count, around: [previous, own, next] } = front.frame()?;
    let (name, folder) = own.as_ref()?;
    let up = "../".repeat(folder.components().count());
    let link = |frame: &Option<(String, PathBuf)>| {
        frame
            .as_ref()
            .map(|(name, folder)| context! { name, folder => format!("{up}{}", address(folder)) })
    };
    Some(context! { name, index, count, up, previous => link(previous), next => link(next) })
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
