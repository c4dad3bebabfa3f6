//! What a command does with each of its frames.

use std::path::Path;

use anyhow::{Result, anyhow};
use mlwg_pipeline::{Needs, Options, Run};
use serde_json::{Map, Value, json};

use super::list::Frame;
use crate::console::Console;
use crate::files::Files;
use crate::input::channel_prefix;
use crate::output;
use crate::problem::{Loaded, Problem, Setting, Shared};
use crate::regions::Regions;

/// Writes one frame's results to a folder, or carries on with what that holds.
type Deed<'a> = Box<dyn Fn(Loaded, &Path, &Console) -> Result<()> + Sync + 'a>;

pub(crate) struct Work<'a> {
    /// `deblur` or `map`.
    pub(crate) command: &'static str,
    pub(crate) problem: &'a Problem,
    pub(crate) regions: Regions,
    /// As far as they do not depend on a picture.
    pub(crate) options: Options,
    pub(crate) files: &'a Files,
    pub(crate) frame: Deed<'a>,
}

impl Work<'_> {
    pub(super) fn load(&self, frame: &Frame, shared: Option<&Shared>) -> Result<Loaded> {
        let setting =
            Setting { files: self.files, regions: &self.regions, shared, oversampling: None };
        self.problem.load(&frame.picture, setting)
    }

    /// A frame that can be read, from the middle on, with the memory that it takes. If there is none,
    /// or the options are refused, every frame would fail.
    pub(super) fn typical(&self, frames: &[Frame]) -> Result<(Loaded, u64)> {
        let (before, after) = frames.split_at(frames.len() / 2);
        let mut attempts = after.iter().chain(before).map(|frame| self.load(frame, None));
        let first = attempts.next().ok_or_else(|| anyhow!("there are no frames"))?;
        let loaded = first.or_else(|error| attempts.find_map(Result::ok).ok_or(error))?;
        if self.command == "deblur" {
            Run::check_options(&loaded.blur.psf, &self.options)?;
        }
        let each = Needs::of(loaded.input.file.shape(), &loaded.blur.psf, &self.options).memory;
        let memory = each.saturating_mul(loaded.options.len() as u64);
        Ok((loaded, memory))
    }

    /// The model of one frame, for all.
    pub(super) fn share(loaded: &Loaded, console: &Console) -> Result<Shared> {
        let (Loaded { input, blur, options, .. }, mut models) = (loaded, Vec::new());
        for (index, (data, options)) in input.channels.iter().zip(options).enumerate() {
            let prefix = format!("shared model: {}", channel_prefix(index, input.channels.len()));
            let options = options.clone().for_sharing();
            let found =
                mlwg_pipeline::map(data.view(), &blur.psf, &options, &console.control(&prefix))?;
            output::announce(&found.model, &prefix, console);
            models.push(found.model);
        }
        Ok(Shared { psf: blur.fitted.clone(), models })
    }

    /// All that is given, by name.
    pub(super) fn settings(&self) -> Map<String, Value> {
        let own = [json!(self.options), json!(self.regions), json!({ "command": self.command })];
        own.iter()
            .chain(&self.problem.settings())
            .filter_map(Value::as_object)
            .flat_map(Map::clone)
            .collect()
    }
}
