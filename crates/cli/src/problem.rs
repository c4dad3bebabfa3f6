//! The options that say what is to be deblurred under which model, and what they make of one picture.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mlwg_pipeline::{Model, Options, Transfer};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::console::Console;
use crate::files::Files;
use crate::input::{Input, Part, Pixels};
use crate::options::ModelOptions;
use crate::plane::{Place, has_range};
use crate::psf::{Blur, PsfOptions};
use crate::regions::Regions;
use crate::source::Source;

#[derive(Args, Debug)]
pub(crate) struct Problem {
    /// The blurred image: PNG, JPEG, TIFF, FITS or .npy. Several give a folder each.
    #[arg(required = true, value_name = "INPUT")]
    pub(crate) inputs: Vec<PathBuf>,
    #[command(flatten)]
    psf: PsfOptions,
    #[command(flatten)]
    pub(crate) part: Part,
    #[command(flatten)]
    pixels: Pixels,
    #[command(flatten)]
    pub(crate) model: ModelOptions,
    /// With many frames: find the noise, the PSF and the prior's strength on the middle one, and use
    /// them for all, so that their brightness can be compared. The prior is then tv by default.
    #[arg(long, help_heading = "Model")]
    pub(crate) shared_model: bool,
}

/// One picture among the inputs.
#[derive(Clone)]
pub(crate) struct Picture {
    pub(crate) path: PathBuf,
    pub(crate) plane: Vec<Place>,
}

/// What one frame has shown, for all to use.
#[derive(Serialize, Deserialize)]
pub(crate) struct Shared {
    /// The description of the PSF, if it was fitted.
    pub(crate) psf: Option<String>,
    /// One for each channel.
    pub(crate) models: Vec<Model>,
}

/// What besides the options bears on how a picture is loaded.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub(crate) files: &'a Files,
    pub(crate) regions: &'a Regions,
    pub(crate) shared: Option<&'a Shared>,
    /// How finely the PSF was taken to be sampled, if a run is carried on.
    pub(crate) oversampling: Option<[f64; 2]>,
}

/// A picture, ready to be deblurred.
pub(crate) struct Loaded {
    pub(crate) input: Input,
    pub(crate) blur: Blur,
    /// The options of each channel's model.
    pub(crate) options: Vec<Options>,
    pub(crate) source: Source,
}

impl Problem {
    /// The picture, unless there may be many.
    pub(crate) fn only_picture(&self) -> Option<Picture> {
        let [path] = &self.inputs[..] else { return None };
        (!has_range(&self.part.plane))
            .then(|| Picture { path: path.clone(), plane: self.part.plane.clone() })
    }

    pub(crate) fn load(&self, picture: &Picture, setting: Setting) -> Result<Loaded> {
        let Setting { files, regions, shared, oversampling } = setting;
        let mut part = self.part.clone();
        part.plane.clone_from(&picture.plane);
        let mut input = Input::load(files, &picture.path, &part, &self.pixels, regions)?;
        let transfer = self.model.recording.transfer(&mut input)?;
        let fitted = shared.and_then(|shared| shared.psf.as_deref());
        let psf = fitted.map_or_else(|| self.psf.clone(), |fitted| self.psf.described_as(fitted));
        let blur = psf.load(files, &mut input, transfer, oversampling)?;

        let mut options = input.options(&self.model.options(transfer));
        if let Some(Shared { models, .. }) = shared {
            anyhow::ensure!(
                models.len() == options.len(),
                "grey and colour frames cannot share a model"
            );
            options = options
                .into_iter()
                .zip(models)
                .map(|(options, model)| options.model(model))
                .collect();
        }
        let source =
            Source::new(&picture.path, (&psf, &blur), transfer, (&part, &self.pixels, regions));
        Ok(Loaded { input, blur, options, source })
    }

    /// The options of the model, as far as they do not depend on a picture.
    pub(crate) fn options(&self) -> Options {
        self.model.options(Transfer::Linear)
    }

    /// All that is given besides [`Problem::options`], by name.
    pub(crate) fn settings(&self) -> [Value; 4] {
        let inputs = Vec::from_iter(self.inputs.iter().map(|path| path.display().to_string()));
        let (psf, transfer) = (self.psf.name(), self.model.recording.is_srgb().then_some("srgb"));
        let own = json!({ "inputs": inputs, "psf": psf, "transfer": transfer, "shared_model": self.shared_model });
        [json!(self.psf), json!(self.part), json!(self.pixels), own]
    }
}

impl Loaded {
    /// Tells what was read.
    pub(crate) fn announce(&self, console: &Console) {
        console.say(&self.input.describe());
        self.blur.describe().iter().for_each(|line| console.say(line));
        self.input.warnings.iter().for_each(|warning| console.warn(warning));
    }
}
