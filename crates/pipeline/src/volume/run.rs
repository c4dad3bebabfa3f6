//! A volume's work in its folder: `volume.json`, the stack's model, and a checkpoint for each finished tile.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use mlwg_volume::{Apertures, Place, StackModel, find_sources};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::request::fingerprint_of;
use super::tile::{self, TileResult};
use super::{Volume, VolumeResult, VolumeSources, join};
use crate::error::at;
use crate::store::{self, Content, RunFiles, first_difference, sha256};
use crate::{Control, Error, Stage};

const FILE_NAME: &str = "volume.json";
const VERSION: u32 = 1;
/// The options that may change while a run goes on. A tile that was finished under others is done again.
const CHANGEABLE_OPTIONS: [&str; 3] = ["draws", "target_ess", "aperture"];

#[derive(Serialize, Deserialize)]
struct Manifest {
    format_version: u32,
    /// Stamped on each checkpoint.
    identity: String,
    /// A hash of each input, by its name in a message.
    inputs: Value,
    options: Value,
}

/// A [`Volume`] that is set up in a folder. Several processes may do its tiles at once.
#[derive(Debug)]
pub struct VolumeRun {
    pub(super) volume: Arc<Volume>,
    folder: PathBuf,
    identity: String,
    /// A hash of all that may change while the run goes on.
    request_hash: String,
    shared: OnceLock<Shared>,
}

/// What all tiles share.
#[derive(Debug)]
pub(super) struct Shared {
    pub(super) model: StackModel,
    pub(super) apertures: Apertures,
}

impl VolumeRun {
    /// Sets `volume` up in `folder`, or checks that the folder holds it already.
    ///
    /// # Errors
    /// If the folder holds another run, or cannot be written.
    pub fn open(folder: &Path, volume: Arc<Volume>) -> Result<Self, Error> {
        let (wanted, path) = (Manifest::new(&volume), folder.join(FILE_NAME));
        let identity = match store::read_json::<Manifest>(&path, VERSION)? {
            Some(stored) => stored.check_same(&wanted).map(|()| stored.identity)?,
            None => {
                store::create_folder(folder)?;
                store::write_json(&path, &wanted).map(|()| wanted.identity)?
            }
        };
        let Volume { options, measures, .. } = &*volume;
        let regions =
            measures.regions.as_ref().map(|labels| fingerprint_of(labels.mapv(f64::from).view()));
        let sources = measures.sources.as_ref().map(|sources| match sources {
            VolumeSources::Auto => json!("auto"),
            VolumeSources::At(places) => json!(places),
        });
        let request_hash = sha256(
            json!([options.draws, options.target_ess, options.aperture, regions, sources])
                .to_string()
                .as_bytes(),
        );
        Ok(Self {
            volume,
            folder: folder.to_owned(),
            identity,
            request_hash,
            shared: OnceLock::new(),
        })
    }

    /// The model of the whole stack, which is found unless it is stored.
    ///
    /// # Errors
    /// If the stack is refused, a file is damaged, or `control` stops it.
    pub fn model(&self, control: &Control) -> Result<&StackModel, Error> {
        Ok(&self.shared(control)?.model)
    }

    /// Does one tile, unless it is finished. Its chains go on from their checkpoints.
    ///
    /// # Errors
    /// As [`VolumeRun::model`], or if the disk is full.
    pub fn do_tile(&self, index: usize, control: &Control) -> Result<(), Error> {
        if self.finished(index)?.is_none() {
            let identity = format!("{}/{index}/{}", self.identity, self.request_hash);
            let folder = self.chains_folder(index).join(&self.request_hash[..16]);
            let files = RunFiles { folder: &folder, identity: &identity };
            let result = tile::work(&self.volume, self.shared(control)?, index, files, control)?;
            self.files().checkpoint(Content::Tile(index)).save(&(&self.request_hash, result))?;
        }
        let chains = self.chains_folder(index);
        if chains.exists() { std::fs::remove_dir_all(&chains).map_err(at(&chains)) } else { Ok(()) }
    }

    /// Joins the finished tiles.
    ///
    /// # Errors
    /// As [`VolumeRun::model`], or if a tile is not finished.
    pub fn join(&self, control: &Control) -> Result<VolumeResult, Error> {
        let tile = |index| {
            control.go_on()?;
            self.finished(index)?.ok_or_else(|| {
                Error::Options(format!("tile {index} has not finished: run it first"))
            })
        };
        join::join(&self.volume, self.shared(control)?, (0..self.volume.tiles()).map(tile))
    }

    fn finished(&self, index: usize) -> Result<Option<TileResult>, Error> {
        let stored: Option<(String, TileResult)> =
            self.files().checkpoint(Content::Tile(index)).load()?;
        Ok(stored
            .filter(|(request_hash, _)| *request_hash == self.request_hash)
            .map(|(_, result)| result))
    }

    fn shared(&self, control: &Control) -> Result<&Shared, Error> {
        if let Some(shared) = self.shared.get() {
            return Ok(shared);
        }
        let Volume { stack, choices, options, measures, .. } = &*self.volume;
        let checkpoint = self.files().checkpoint(Content::FrameModel);
        let model = match checkpoint.load()? {
            Some(model) => model,
            None => {
                let model = StackModel::find(stack, choices, &|| control.stops_in(Stage::Map))?;
                checkpoint.save(&model).map(|()| model)?
            }
        };
        let places: Vec<Place> = match &measures.sources {
            None => Vec::new(),
            Some(VolumeSources::Auto) => find_sources(stack, &model),
            Some(VolumeSources::At(places)) => places.clone(),
        };
        let apertures = Apertures::new(places, options.aperture, &stack.psf, stack.shape());
        Ok(self.shared.get_or_init(|| Shared { model, apertures }))
    }

    fn files(&self) -> RunFiles<'_> {
        RunFiles { folder: &self.folder, identity: &self.identity }
    }

    fn chains_folder(&self, index: usize) -> PathBuf {
        self.folder.join(format!("chains-{index}"))
    }
}

impl Manifest {
    fn new(Volume { stack, options, goal, layout, .. }: &Volume) -> Self {
        let of_image = |image: &Option<ndarray::Array3<f64>>| {
            image.as_ref().map(|image| fingerprint_of(image.view()))
        };
        let inputs = json!({
            "the input image": fingerprint_of(stack.data.view()),
            "the PSF": fingerprint_of(stack.psf.values()),
            "the noise map": of_image(&stack.noise_map),
            "the background": of_image(&stack.background),
            "the shape of a voxel": stack.aspect.to_bits(),
            "the command": goal,
            "`tile`": [layout.side, layout.halo],
        });
        let options = json!(options);
        Self {
            format_version: VERSION,
            identity: sha256(format!("{inputs} {options}").as_bytes()),
            inputs,
            options,
        }
    }

    fn check_same(&self, wanted: &Self) -> Result<(), Error> {
        let mut inputs = self.inputs.as_object().into_iter().flatten();
        let input = inputs
            .find(|(name, hash)| wanted.inputs[name] != **hash)
            .map(|(name, _)| format!("{name} has changed"));
        let change =
            first_difference(&self.options, &wanted.options, &CHANGEABLE_OPTIONS).or(input);
        change.map_or(Ok(()), |change| Err(Error::Changed(change)))
    }
}
