//! The values that divide an image: into tiles, into the cells of a PSF that varies, and into voxels.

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

/// The size of a voxel in µm, parsed from text such as `0.25,0.1,0.1`: from plane to plane, from row to row
/// and from column to column. Of two numbers, the second is for both rows and columns. One is the pixel
/// size alone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Voxel {
    pub(crate) depth: Option<f64>,
    pub(crate) pixel: [f64; 2],
}

impl Voxel {
    pub(super) const WANTED: &str =
        "the distances between planes, rows and columns in µm, such as 0.25,0.1,0.1";
}

impl FromStr for Voxel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let length =
            |text: &str| text.trim().parse().ok().filter(|length| (1e-6..=1e6).contains(length));
        match text.split([',', 'x', 'X', '×']).map(length).collect::<Option<Vec<f64>>>().as_deref()
        {
            Some(&[side]) => Ok(Self { depth: None, pixel: [side; 2] }),
            Some(&[depth, side]) => Ok(Self { depth: Some(depth), pixel: [side; 2] }),
            Some(&[depth, down, across]) => Ok(Self { depth: Some(depth), pixel: [down, across] }),
            _ => Err(Error::Refused(format!("give {}", Self::WANTED))),
        }
    }
}
