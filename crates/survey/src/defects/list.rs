//! The defects that were found, by kind and place.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::local::Pixel;

/// A group of bad pixels is a track from this length on.
const LEAST_TRACK_LENGTH: usize = 4;

/// What is wrong with some pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DefectKind {
    /// A region of one value in a noisy image.
    Fill,
    /// A column that is too bright.
    WarmColumn,
    /// A column that is too dark.
    ColdColumn,
    /// A row that is too bright.
    WarmRow,
    /// A row that is too dark.
    ColdRow,
    /// A sharp streak, as a cosmic ray or a scratch leaves.
    Track,
    /// A pixel that is too bright, or a few that touch.
    HotPixel,
    /// A pixel that is too dark, or a few that touch.
    DeadPixel,
}

impl fmt::Display for DefectKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Fill => "constant region",
            Self::WarmColumn => "warm column",
            Self::ColdColumn => "cold column",
            Self::WarmRow => "warm row",
            Self::ColdRow => "cold row",
            Self::Track => "track",
            Self::HotPixel => "hot pixel",
            Self::DeadPixel => "dead pixel",
        })
    }
}

/// Pixels that belong together, and that no blurred scene could explain.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Defect {
    /// What is wrong.
    pub kind: DefectKind,
    /// The row of its first pixel, counted from 0.
    pub row: usize,
    /// The column of its first pixel.
    pub column: usize,
    /// How many pixels it has.
    pub pixels: usize,
}

impl Defect {
    /// `pixels` is not empty.
    pub(super) fn new(kind: DefectKind, pixels: &[Pixel]) -> Self {
        let (row, column) = pixels.iter().copied().min().unwrap_or_default();
        Self { kind, row, column, pixels: pixels.len() }
    }

    /// The kind of a group of touching pixels whose largest excess is this.
    pub(super) fn kind_of(pixels: &[Pixel], excess: f64) -> DefectKind {
        let extent = |index: fn(&Pixel) -> usize| {
            let indices = pixels.iter().map(index);
            indices.clone().max().unwrap_or(0) + 1 - indices.min().unwrap_or(0)
        };
        match extent(|pixel| pixel.0).max(extent(|pixel| pixel.1)) {
            LEAST_TRACK_LENGTH.. => DefectKind::Track,
            _ if excess > 0.0 => DefectKind::HotPixel,
            _ => DefectKind::DeadPixel,
        }
    }

    /// Counts `defects` by kind, and names the first few places of each, as in "1 warm column
    /// (column 30); 2 hot pixels (row 4, column 7; row 9, column 1)".
    pub fn describe(defects: &[Self]) -> String {
        const NAMED_PLACES: usize = 3;
        let kinds = defects.chunk_by(|a, b| a.kind == b.kind).map(|same| {
            let mut places = Vec::from_iter(same.iter().take(NAMED_PLACES).map(Self::place));
            places.extend((same.len() > NAMED_PLACES).then(|| "and more".to_owned()));
            let plural = if same.len() == 1 { "" } else { "s" };
            format!("{} {}{plural} ({})", same.len(), same[0].kind, places.join("; "))
        });
        Vec::from_iter(kinds).join(", ")
    }

    fn place(&self) -> String {
        let Self { kind, row, column, .. } = self;
        match kind {
            DefectKind::WarmColumn | DefectKind::ColdColumn => format!("column {column}"),
            DefectKind::WarmRow | DefectKind::ColdRow => format!("row {row}"),
            DefectKind::Fill | DefectKind::Track => format!("from row {row}, column {column}"),
            _ => format!("row {row}, column {column}"),
        }
    }
}
