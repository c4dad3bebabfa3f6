//! The tiles of one channel of a frame, and their folder.
//!
//! The folder holds a `run.json` as that of a [`Run`](crate::Run) does, the frame's model, and a
//! checkpoint for each finished tile. It has no copy of the frame, which is given again each time.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::halo::halo;
use super::layout::Layout;
use super::regions::{Owners, Split};
use super::{Area, Frame, Task, TileResult};
use crate::error::damaged;
use crate::model::FrameModel;
use crate::plane::Plane;
use crate::sources::Place;
use crate::store::{self, Checkpoint, Content, Lock, Manifest};
use crate::{Control, Error, Options};

/// The seeds of successive tiles differ by this odd number, which is 2⁶⁴ over the golden ratio.
const SEED_STEP: u64 = 0x9E37_79B9_7F4A_7C15;

/// A frame whose model is known.
pub struct Tiling<'a> {
    pub(super) frame: Frame<'a>,
    pub(super) folder: PathBuf,
    pub(super) manifest: Manifest,
    /// The frame's options, with the lengths and the defaults that its folder has stored.
    pub(super) options: Options,
    pub(super) model: FrameModel,
    pub(super) layout: Layout,
    pub(super) owners: Owners,
}

/// What is found once for a frame, and stored.
#[derive(Serialize, Deserialize)]
struct StoredModel {
    model: FrameModel,
    /// Sources may widen it.
    halo: usize,
}

impl<'a> Tiling<'a> {
    /// Opens the tiles that are set up in `folder`, and finds the frame's model unless that is done.
    /// Processes that ask at the same time wait for the first.
    ///
    /// # Errors
    /// If the frame is another or is refused, the folder is damaged, or `control` stops it.
    pub fn open(folder: &Path, frame: Frame<'a>, control: &Control) -> Result<Self, Error> {
        let stored = Manifest::load(folder)?.ok_or_else(|| damaged(folder, "holds no tiles"))?;
        let manifest = frame.carry_on(stored)?;
        let Options { planes, regions, sources, aperture, .. } = frame.options.clone();
        let edition = manifest.edition;
        let options =
            Options { planes, regions, sources, aperture, edition, ..manifest.options.clone() };
        let (_lock, saved) = (
            Lock::wait(folder, "model", control)?,
            manifest.checkpoint(folder, Content::FrameModel),
        );
        let StoredModel { model, halo } = match saved.load()? {
            Some(found) => found,
            None => {
                let model = frame.find_model(&options, control)?;
                let found = StoredModel { halo: halo(frame.psf, &model.model), model };
                saved.save(&found).map(|()| found)?
            }
        };
        let layout = frame.layout(halo);
        let owners = Owners::new(&options, &layout)?;
        Ok(Self { frame, folder: folder.to_owned(), manifest, options, model, layout, owners })
    }

    /// The noise and the prior of the frame. Its defects are known only when its tiles are joined.
    pub fn model(&self) -> &crate::Model {
        &self.model.model
    }

    /// The number of tiles.
    pub fn count(&self) -> usize {
        self.layout.count()
    }

    /// The pixels that a tile decides.
    pub fn core(&self, tile: usize) -> Area {
        self.layout.core(tile)
    }

    /// The work on one tile.
    pub fn task(&self, tile: usize) -> Task {
        let (data, psf, options) = self.frame.cut(&self.layout.window(tile), &self.options);
        let seed = options.seed.wrapping_add(SEED_STEP.wrapping_mul(tile as u64));
        let TileRequest { key, regions, split, sources } = self.asked_of(tile);
        let (edition, options) = (options.edition, Options { regions, sources, seed, ..options });
        let (goal, layout, model) = (self.frame.goal, self.layout, self.model.clone());
        Task { key, goal, layout, tile, model, data, psf, options, edition, split }
    }

    /// A tile that was saved, if it has found all that is now asked of it.
    ///
    /// # Errors
    /// If its file is damaged.
    pub fn load(&self, tile: usize) -> Result<Option<TileResult>, Error> {
        let saved: Option<TileResult> = self.checkpoint(tile).load()?;
        Ok(saved.filter(|saved| saved.key == self.asked_of(tile).key))
    }

    pub(super) fn load_all(&self) -> Result<Vec<TileResult>, Error> {
        let missing = |tile| damaged(self.checkpoint(tile).path(), "is missing: resume the run");
        (0..self.count()).map(|tile| self.load(tile)?.ok_or_else(|| missing(tile))).collect()
    }

    /// Saves a finished tile.
    ///
    /// # Errors
    /// If its file cannot be written.
    pub fn save(&self, tile: usize, finished: &TileResult) -> Result<(), Error> {
        self.checkpoint(tile).save(finished)
    }

    fn checkpoint(&self, tile: usize) -> Checkpoint {
        self.manifest.checkpoint(&self.folder, Content::Tile(tile))
    }

    /// The number of each source in a tile's window, and its pixel.
    pub(super) fn sources_in(&self, tile: usize) -> impl Iterator<Item = (usize, (usize, usize))> {
        let (places, window) = (self.options.sources.iter().flatten(), self.layout.window(tile));
        let on_pixels = places
            .enumerate()
            .filter_map(|(number, &place)| Some((number, self.layout.pixel_of(place)?)));
        on_pixels.filter(move |&(_, pixel)| window.contains(pixel))
    }

    fn asked_of(&self, tile: usize) -> TileRequest {
        let Self { layout, owners, options, .. } = self;
        let (window, labels) = (layout.window(tile), options.regions.as_ref().map(Plane::view));
        let regions = labels.and_then(|labels| owners.labels_of(labels, layout, tile));
        let split =
            labels.map_or_else(Vec::new, |labels| owners.split_in(labels, &layout.core(tile)));
        let (places, (top, left)) =
            (options.sources.as_deref().unwrap_or_default(), window.corner());
        let in_window = |(number, _): (usize, _)| {
            [places[number][0] - left as f64, places[number][1] - top as f64]
        };
        let sources = Some(Vec::from_iter(self.sources_in(tile).map(in_window)))
            .filter(|own| !own.is_empty());
        // JSON, unlike `Debug`, writes these in the same way in every release.
        let asked = serde_json::json!([
            window,
            (options.draws, options.target_ess),
            (regions.as_ref().map(|labels| store::fingerprint(labels.view())), &split),
            sources.as_ref().map(|places| (places, options.aperture)),
        ]);
        TileRequest {
            key: store::sha256(asked.to_string().as_bytes()),
            regions: regions.map(Plane::new),
            split,
            sources,
        }
    }
}

/// What is asked of one tile besides its images, by the rows and columns of its window.
struct TileRequest {
    key: String,
    regions: Option<Plane>,
    split: Vec<Split>,
    sources: Option<Vec<Place>>,
}
