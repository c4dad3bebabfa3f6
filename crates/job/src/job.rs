//! What a user asks for.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use mlwg_pipeline::Edition;
use mlwg_pipeline::tiles::Goal;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::error::{at, ensure, refuse};
use crate::frames::Batch;
use crate::load::{Earlier, Loaded, Picture};
use crate::{
    Command, Error, Front, Input, Outcome, Plan, Result, Settings, Tile, Work, deblur, frames, map,
    simulate, volume,
};

/// A command with its images, its PSF and its settings.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    pub(crate) command: Command,
    pub(crate) inputs: Vec<Input>,
    pub(crate) psf: Input,
    pub(crate) settings: Settings,
    /// Whose automatic choices it makes. One that is resumed keeps those that it was set up with.
    pub(crate) edition: Edition,
    /// Where its relative paths start, if it was stored in another working directory.
    #[serde(skip)]
    pub(crate) directory: PathBuf,
}

impl Job {
    /// `psf` is a file, an array, or a description such as `gaussian:sigma=2`.
    pub fn new(
        command: Command,
        inputs: impl IntoIterator<Item = Input>,
        psf: impl Into<Input>,
        settings: Settings,
    ) -> Self {
        let (inputs, psf) = (inputs.into_iter().collect(), psf.into());
        Self {
            command,
            inputs,
            psf,
            settings,
            edition: Edition::default(),
            directory: PathBuf::new(),
        }
    }

    /// Whether it has several inputs, or a range of planes. A volume has frames if its file has several times
    /// or channels to do, which this reads.
    pub fn has_frames(&self) -> bool {
        match self.settings.volume {
            _ if self.inputs.len() > 1 => true,
            true => frames::first_and_count(self).is_ok_and(|(_, count)| count > 1),
            false => self.settings.plane.has_range(),
        }
    }

    /// The same job without tiles, unless its settings ask for them.
    #[must_use]
    pub fn untiled_by_default(mut self) -> Self {
        self.settings.tile.get_or_insert(Tile::Off);
        self
    }

    /// Reads the input and tells the time, memory and disk to expect. It writes nothing.
    ///
    /// # Errors
    /// If an input or a setting is refused, or `front` stops it.
    pub fn plan(&self, front: &Front) -> Result<Plan> {
        self.check()?;
        ensure!(self.command != Command::Simulate, "a simulation has no plan");
        if self.settings.volume {
            return volume::plan(self, front);
        }
        let (loaded, count) = match self.has_frames() {
            true => frames::typical_and_count(self, front)?,
            false => (Loaded::new(self, self.picture(), Earlier::default(), front)?, 1),
        };
        loaded.announce(front);
        Plan::new(&loaded, count, front)
    }

    /// Does the job and keeps no file. Draws, tiles and frames pass through a temporary folder, which lasts as
    /// long as the outcome.
    ///
    /// # Errors
    /// If an input or a setting is refused, memory or disk is short, or `front` stops it.
    pub fn run(&self, front: &Front) -> Result<Outcome> {
        self.check()?;
        match self.command {
            Command::Simulate => return simulate::run(self, None, front),
            Command::Map if self.is_one_volume() => return volume::run_map(self, None, front),
            Command::Map if !self.has_frames() => return map::run(self, None, front),
            _ => {}
        }
        in_temporary_folder(|folder| self.set_up(folder, false, front)?.finish_unsaved(front))
    }

    /// Does the job and writes its results to the folder `out`. One simulated image or one MAP may go
    /// to a file instead. With `resume`, it carries on the run that `out` holds.
    ///
    /// # Errors
    /// As [`Job::run`], or if a result would replace a file.
    pub fn run_into(&self, out: &Path, resume: bool, front: &Front) -> Result<Outcome> {
        self.check()?;
        match self.command {
            Command::Simulate => simulate::run(self, Some(out), front),
            Command::Map if self.is_one_volume() => volume::run_map(self, Some(out), front),
            Command::Map if !self.has_frames() => map::run(self, Some(out), front),
            _ => self.set_up(out, resume, front)?.finish(front),
        }
    }

    /// Checks the job and stores it in `out`, where it can be shared out or finished later.
    ///
    /// # Errors
    /// As [`Job::run_into`], or if it has neither chains nor frames.
    pub fn set_up(&self, out: &Path, resume: bool, front: &Front) -> Result<Work> {
        self.check()?;
        match self.command {
            _ if self.has_frames() => Batch::set_up(self, out, resume, front).map(Work::from),
            Command::Deblur if self.settings.volume => {
                volume::set_up(self, out, resume, front).map(Work::from)
            }
            Command::Deblur => deblur::set_up(self, out, resume, front),
            _ => refuse!("this job has neither chains nor frames, so it can only be run at once"),
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        ensure!(!self.inputs.is_empty(), "there is no image");
        ensure!(
            self.command != Command::Simulate || !self.has_frames(),
            "only one {} can be simulated: give its index",
            if self.settings.volume { "time and channel" } else { "plane" }
        );
        if let Some(Tile::Side(side @ ..Tile::LEAST_SIDE)) = self.settings.tile {
            refuse!("`tile` must be at least {}, but is {side}", Tile::LEAST_SIDE);
        }
        self.settings.check(self.command)?;
        if self.settings.volume { volume::check(&self.settings) } else { Ok(()) }
    }

    fn is_one_volume(&self) -> bool {
        self.settings.volume && !self.has_frames()
    }

    pub(crate) fn goal(&self) -> Goal {
        if self.command == Command::Map { Goal::Map } else { Goal::Posterior }
    }

    /// The picture of a job without frames.
    pub(crate) fn picture(&self) -> Picture {
        Picture {
            input: self.inputs[0].clone(),
            plane: self.settings.plane.clone(),
            channel: self.settings.channel,
        }
    }

    /// The PSF, and the settings that the models do not record, as a summary lists them.
    pub(crate) fn described(&self) -> Map<String, Value> {
        let mut all = self.asked();
        all.retain(|name, _| {
            Settings::declaration(name).is_none_or(|setting| !setting.is_for_pipeline)
        });
        all
    }

    /// The PSF, and all settings of its command as they were given. One that was left open is null.
    pub(crate) fn asked(&self) -> Map<String, Value> {
        let Value::Object(mut all) = json!(self.settings) else { return Map::new() };
        all.retain(|name, _| {
            Settings::declaration(name).is_some_and(|setting| setting.serves(self.command))
        });
        all.insert("psf".to_owned(), json!(self.psf));
        for value in all.values_mut() {
            if let Ok(name) = OsString::deserialize(&*value) {
                *value = json!(name.to_string_lossy());
            }
        }
        all
    }

    /// Whether the background is to be found in the image.
    pub(crate) fn finds_background(&self) -> bool {
        matches!(self.settings.background, Some(crate::Background::Auto))
            && !self.directory.join(crate::Background::AUTO).is_file()
    }
}

/// Does `work` in a temporary folder, which lasts as long as the outcome.
pub(crate) fn in_temporary_folder(work: impl FnOnce(&Path) -> Result<Outcome>) -> Result<Outcome> {
    let temporary = std::env::temp_dir();
    let folder = tempfile::Builder::new().prefix("mlwg-").tempdir().map_err(at(&temporary))?;
    match work(folder.path()) {
        Ok(outcome) => Ok(outcome.keeping(folder)),
        // The folder is about to be deleted, so the message names the one around it.
        Err(Error::Io { cause, .. }) => Err(at(temporary)(cause)),
        Err(Error::Inference(mlwg_pipeline::Error::DoesNotFit(message))) => {
            let outer = temporary.to_string_lossy();
            let inner = [crate::folder::state(folder.path()), folder.path().to_owned()];
            refuse!(
                "{}",
                inner
                    .iter()
                    .fold(message, |text, inner| text.replace(&*inner.to_string_lossy(), &outer))
            )
        }
        Err(other) => Err(other),
    }
}
