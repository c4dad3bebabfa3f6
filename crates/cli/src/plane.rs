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
}

impl FromStr for Place {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        match text.parse() {
            Ok(index) => Ok(Self::Index(index)),
            // Names are compared without regard to case, as FITS has it.
            Err(_) if text.contains(char::is_alphabetic) => Ok(Self::Name(text.to_uppercase())),
            Err(_) => Err("give an index from 0, or the name of a FITS extension such as SCI"),
        }
    }
}

pub(crate) fn selection(plane: &[Place], channel: Option<usize>) -> Result<Selection> {
    let (mut indices, mut names) = (Vec::new(), Vec::new());
    for place in plane {
        match place {
            Place::Index(index) => indices.push(*index),
            Place::Name(name) => names.push(name),
        }
    }
    if let [first, second, ..] = names[..] {
        bail!("a plane lies in one extension, but both {first} and {second} are named");
    }
    let selection = Selection::default().with_plane(indices);
    let selection = names.into_iter().fold(selection, Selection::with_extension);
    Ok(channel.into_iter().fold(selection, Selection::with_channel))
}
