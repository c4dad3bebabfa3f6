//! The value of the options that choose a plane of a file.

use std::str::FromStr;

use anyhow::{Result, bail};
use mlwg_formats::Selection;
use serde::{Deserialize, Serialize};

/// One item of a list such as `SCI,3`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Place {
    /// Along one axis of a stack, from 0.
    Index(usize),
    /// Of a FITS file's extension.
    Name(String),
    /// The indices from the first up to the second, which is left out, or else to the end.
    Range(usize, Option<usize>),
}

impl FromStr for Place {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        if let Some((start, end)) = range(if text.eq_ignore_ascii_case("all") { ":" } else { text })
        {
            return Ok(Self::Range(start, end));
        }
        match text.parse() {
            Ok(index) => Ok(Self::Index(index)),
            // Names are compared without regard to case, as FITS has it.
            Err(_) if text.contains(char::is_alphabetic) => Ok(Self::Name(text.to_uppercase())),
            Err(_) => Err(
                "give an index from 0, a range such as 2:10, all, or the name of a FITS extension such as SCI",
            ),
        }
    }
}

/// A range as in NumPy, of which either end may be left open.
pub(crate) fn range(text: &str) -> Option<(usize, Option<usize>)> {
    let bound =
        |text: &str| (!text.trim().is_empty()).then(|| text.trim().parse()).transpose().ok();
    let (start, end) = text.split_once(':')?;
    Some((bound(start)?.unwrap_or(0), bound(end)?))
}

pub(crate) fn has_range(plane: &[Place]) -> bool {
    plane.iter().any(|place| matches!(place, Place::Range(..)))
}

/// `plane` with the indices of the image's plane `frame`, if it has a range in place of its own.
pub(crate) fn following(plane: &[Place], frame: &[Place]) -> Vec<Place> {
    let is_name = |place: &&Place| matches!(place, Place::Name(_));
    match has_range(plane) {
        true => plane
            .iter()
            .filter(is_name)
            .chain(frame.iter().filter(|place| !is_name(place)))
            .cloned()
            .collect(),
        false => plane.to_vec(),
    }
}

pub(crate) fn selection(plane: &[Place], channel: Option<usize>) -> Result<Selection> {
    let (mut indices, mut names) = (Vec::new(), Vec::new());
    for place in plane {
        match place {
            Place::Index(index) => indices.push(*index),
            Place::Name(name) => names.push(name),
            Place::Range(..) => bail!("only one plane can be used here: give its index"),
        }
    }
    if let [first, second, ..] = names[..] {
        bail!("a plane lies in one extension, but both {first} and {second} are named");
    }
    let selection = Selection::default().with_plane(indices);
    let selection = names.into_iter().fold(selection, Selection::with_extension);
    Ok(channel.into_iter().fold(selection, Selection::with_channel))
}
