//! The values that divide an image: into tiles, and into the cells of a PSF that varies.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Whether an image is worked on in overlapping tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Tile {
    /// If it is large.
    Auto,
    /// It is one posterior, however large it is.
    Off,
    /// In tiles whose kept cores have a side of at most this many pixels.
    #[serde(untagged)]
    Side(usize),
}

impl Tile {
    /// A smaller core would be mostly halo.
    pub(crate) const LEAST_SIDE: usize = 16;
    pub(super) const WANTED: &str = "auto, off, or a side of at least 16 pixels";
}

impl FromStr for Tile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text.to_lowercase().as_str(), text.parse()) {
            ("auto", _) => Ok(Self::Auto),
            ("off", _) => Ok(Self::Off),
            (_, Ok(side @ Self::LEAST_SIDE..)) => Ok(Self::Side(side)),
            _ => Err(Error::Refused(format!("give {}", Self::WANTED))),
        }
    }
}

/// The rows and columns of a grid of PSFs, parsed from text such as `3x4`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PsfGrid(pub(crate) [usize; 2]);

impl PsfGrid {
    pub(super) const WANTED: &str = "the grid's rows and columns, such as 3x4";
}

impl FromStr for PsfGrid {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let count = |text: &str| text.trim().parse().ok().filter(|&count: &usize| count > 0);
        let both = text.split_once(['x', 'X', '×', ',']);
        let both = both.and_then(|(rows, columns)| Some([count(rows)?, count(columns)?]));
        both.map(Self).ok_or_else(|| Error::Refused(format!("give {}", Self::WANTED)))
    }
}
