//! `request.json`: the job of one picture, and what was decided as it was read.

use std::path::Path;

use mlwg_pipeline::{Edition, Model, Warning as ModelWarning, store};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::error::refuse;
use crate::load::{FoundPsf, Listed};
use crate::{Curve, Error, Job, NoiseMapKind, Remark, Result, Settings, Tile, Warning};

pub(crate) const VERSION: u32 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) format_version: u32,
    pub(crate) job: Job,
    /// The PSF's description, if values in it were fitted.
    pub(crate) psf_fitted: Option<String>,
    /// The same of the optics, with what the file has filled in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) psf_optics: Option<String>,
    /// Down and across, unless it is 1.
    pub(crate) psf_oversampling: Option<[f64; 2]>,
    #[serde(default)]
    pub(crate) psf_varies: bool,
    #[serde(flatten)]
    pub(crate) found: FoundPsf,
    /// The column and row of the whole input at which the crop starts. Earlier releases did not store it.
    #[serde(default)]
    pub(crate) corner: [f64; 2],
    /// The FITS extension that was read, as `plane` would name it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) extension: Option<String>,
    /// What the noise map was taken to hold.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) noise_map_kind: Option<NoiseMapKind>,
    /// Whether TIFF results are `float32` in any case.
    #[serde(default)]
    pub(crate) is_single_precision: bool,
    pub(crate) transfer: Curve,
    pub(crate) channels: usize,
    /// Whether they are joined.
    #[serde(default)]
    pub(crate) is_joint: bool,
    /// The value that previews show as white, if the input has a natural one.
    pub(crate) white: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sources: Option<Listed>,
    /// The side of the tiles' cores, if it is tiled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) tile_side: Option<usize>,
    /// Those about the input. They are stored as sentences.
    #[serde(serialize_with = "to_sentences", deserialize_with = "from_sentences")]
    pub(crate) warnings: Vec<Warning>,
}

impl Request {
    pub(crate) fn load(path: &Path) -> Result<Option<Self>> {
        load_migrated(path, VERSION, from_version_1)
    }

    /// What puts the result of these `models` in doubt, be it a posterior or a MAP.
    pub(crate) fn doubt<'a>(
        &self,
        models: impl ExactSizeIterator<Item = &'a Model>,
    ) -> Option<Remark<ModelWarning>> {
        let grave = |model: &Model| model.typed_warnings().into_iter().find(ModelWarning::is_grave);
        self.found
            .doubt()
            .map(Remark::of_whole)
            .or(Remark::of_channels(models, grave).into_iter().next())
    }

    /// Names what has changed among the settings that make the data. The runs check the rest.
    pub(crate) fn check_same(&self, new: &Self) -> Result<()> {
        let [was, now] = [&self.job.settings, &new.job.settings];
        let of_data = |Self { job: Job { command, settings, .. }, tile_side, .. }: &Self| {
            let Settings { plane, channel, crop, unit_range, saturation, .. } = settings;
            json!({
                "command": command, "plane": plane, "channel": channel, "crop": crop,
                "unit_range": unit_range, "saturation": saturation,
                "tile": tile_side.map_or(Tile::Off, Tile::Side),
            })
        };
        let change = store::first_difference(&of_data(self), &of_data(new), &[]);
        let other = (self.channels != new.channels).then(|| "the input image has changed".into());
        // The draws would be deleted, or stay beside results that they no longer belong to.
        let dropped =
            (was.keep_draws && !now.keep_draws).then(|| "`keep_draws` is now left out".into());
        change.or(other).or(dropped).map_or(Ok(()), |change| Err(Error::changed(change)))
    }
}

/// Version 1 had the settings at the top level, and only those that a summary lists.
fn from_version_1(request: &mut Value) {
    let mut settings = request.clone();
    settings["step_size"] = request["fixed_step_size"].take();
    settings["psf_oversampling"].take();
    let (input, psf) = (&request["input"], &request["psf"]);
    request["job"] = json!({ "command": "deblur", "inputs": [input], "psf": psf, "settings": settings, "edition": Edition::SECOND });
    if request["transfer"].is_null() {
        request["transfer"] = json!(Curve::Linear);
    }
}

/// Reads a record of at most this `version`, if there is one. `migrate` renews one of version 1.
pub(crate) fn load_migrated<T: DeserializeOwned>(
    path: &Path,
    version: u32,
    migrate: fn(&mut Value),
) -> Result<Option<T>> {
    let Some(mut record) = store::read_json::<Value>(path, version)? else { return Ok(None) };
    if record["format_version"] == 1 {
        migrate(&mut record);
        record["format_version"] = json!(version);
    }
    serde_json::from_value(record).or_else(|cause| {
        refuse!("{} is damaged ({cause}): restore it, or start in a new folder", path.display())
    })
}

fn to_sentences<S: Serializer>(all: &[Warning], to: S) -> std::result::Result<S::Ok, S::Error> {
    to.collect_seq(all.iter().map(Warning::to_string))
}

fn from_sentences<'a, D: Deserializer<'a>>(from: D) -> std::result::Result<Vec<Warning>, D::Error> {
    Ok(Vec::deserialize(from)?.into_iter().map(Warning::Text).collect())
}
