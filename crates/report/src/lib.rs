//! Draws the outcome of a job: its pictures, and `report.html`, one page that needs no other file.
//!
//! ```
//! let front = mlwg_job::Front::new().illustrator(mlwg_report::draw);
//! ```

mod pages;
mod panels;
mod report;
mod scale;
mod values;
mod volume;

use std::path::Path;

use minijinja::context;
use mlwg_job::{Destination, Front, Outcome, Result};

use self::scale::Scale;

/// The name of the page.
pub const PAGE: &str = "report.html";

/// Hands the pictures and the page of `outcome` to `to`. A MAP has a picture and no page.
///
/// # Errors
/// If `to` fails.
pub fn draw(outcome: &Outcome, front: &Front, to: &mut dyn Destination) -> Result<()> {
    let summary = outcome.summary(front);
    match outcome {
        Outcome::Deblur(found) => report::draw(found, &summary, to),
        Outcome::Map(found) => {
            let images = found.images();
            let scale = Scale::of_picture(&images, found.white());
            to.bytes(
                "map.png",
                &found.with_photo_tags(scale.encode(&images, found.is_bottom_up())?)?,
            )
        }
        Outcome::Volume(found) => volume::draw(found, &summary, to),
        Outcome::Frames(found) => {
            let links = Vec::from_iter(found.frames().map(|(_, folder, _)| link(folder)));
            pages::write(to, "frames.html", context! { summary, links })
        }
        _ => Ok(()),
    }
}

/// A relative address that no name of a folder can turn into anything else.
fn link(folder: &Path) -> String {
    let code = |byte: u8| match byte {
        b'/' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let folder = folder.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    String::from_iter(folder.bytes().map(code))
}
