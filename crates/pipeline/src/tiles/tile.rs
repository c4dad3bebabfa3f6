//! A finished tile, as it is stored and sent. Its rows and columns are those of the frame.

use std::collections::BTreeMap;

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::regions::RegionPart;
use super::seams::Edges;
use crate::plane::Plane;
use crate::{Clipped, Defect, Misfit, Quantity, Region, Source, Summary, Warning};

/// All that one tile has found.
#[derive(Debug, Serialize, Deserialize)]
pub struct TileResult {
    /// A hash of what was asked of it, as far as that may change while a run goes on.
    pub(super) key: String,
    pub(super) cores: Cores,
    /// None if it has no data to deblur.
    pub(super) fitted: Option<TileModel>,
    /// None for a blank tile and for a MAP.
    pub(super) drawn: Option<TileSamples>,
}

/// The images of a tile's core.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Cores {
    Held(BTreeMap<Quantity, Plane>),
    /// They have been written into the images of the frame, where they have this checksum.
    Written(u32),
}

/// What a tile adds to the frame's model.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct TileModel {
    pub(super) warnings: Vec<Warning>,
    /// As the MAP or the mean shows it.
    pub(super) misfit: Option<Misfit>,
    pub(super) map_converged: bool,
    pub(super) has_rate_map: bool,
    pub(super) defects: Vec<Defect>,
    pub(super) masks_defects: bool,
    pub(super) clipped: Vec<Clipped>,
    pub(super) edges: Edges,
}

/// What a tile's chains have found besides its images.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct TileSamples {
    pub(super) summary: Summary,
    pub(super) worst_traces: Plane,
    /// The tile's pixels of the frame's example draws.
    pub(super) examples: Vec<Plane>,
    /// The regions that it has summed alone.
    pub(super) regions: Vec<Region>,
    /// Its parts of the others, by their labels.
    pub(super) parts: BTreeMap<u32, RegionPart>,
    /// All in its window, in their order.
    pub(super) sources: Vec<Source>,
}

impl TileResult {
    /// One image of its core, unless they have been written.
    pub fn core(&self, quantity: Quantity) -> Option<ArrayView2<'_, f64>> {
        let Cores::Held(cores) = &self.cores else { return None };
        cores.get(&quantity).map(Plane::view)
    }

    /// The checksum of its images, once they have been written.
    pub fn checksum(&self) -> Option<u32> {
        if let Cores::Written(checksum) = self.cores { Some(checksum) } else { None }
    }

    /// The same without its images, which have been written with this checksum.
    #[must_use]
    pub fn written(self, checksum: u32) -> Self {
        Self { cores: Cores::Written(checksum), ..self }
    }
}
