//! The output folder of `mlwg deblur`. Its `state` holds all that is needed to carry the run on.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use mlwg_formats::Image;
use mlwg_pipeline::store::{self, Lock};
use mlwg_pipeline::{Boundary, Error, Options, Psf, Run};
use serde::{Deserialize, Serialize};

use crate::input::Input;
use crate::output;
use crate::source::Source;

pub(crate) const REQUEST_VERSION: u32 = 1;
const REQUEST: &str = "request.json";
/// A picture of one pixel in the input's format, which carries its pixel size or WCS.
const METADATA: &str = "metadata";
/// Present once work has begun. Until then the same command may be given again.
const STARTED: &str = "started";
/// Present once the names of the results are this run's to write.
const CLAIMED: &str = "claimed";
/// The same for the draws, which a later extension may be the first to keep.
const CLAIMED_DRAWS: &str = "claimed-draws";
const LOCK: &str = "folder";

/// What the user asked for, as far as the results tell of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) format_version: u32,
    #[serde(flatten)]
    pub(crate) source: Source,
    pub(crate) channels: usize,
    /// The value that previews show as white, if the input has a natural one.
    pub(crate) white: Option<f64>,
    pub(crate) boundary: Boundary,
    pub(crate) seed: u64,
    pub(crate) fixed_step_size: Option<f64>,
    pub(crate) credible: f64,
    pub(crate) keep_draws: bool,
    pub(crate) warnings: Vec<String>,
}

/// A folder that is set up, and that no process outside this run is working in.
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    pub(crate) request: Request,
    /// One for each channel.
    pub(crate) runs: Vec<Run>,
    _lock: Lock,
}

impl Folder {
    /// Sets up a new run or, with `resume`, checks that the folder holds this one.
    pub(crate) fn set_up(
        path: &Path,
        request: Request,
        (input, psf, options): (&Input, &Psf, &Options),
        resume: bool,
    ) -> Result<Self> {
        let state = state(path);
        let occupied = || {
            let path = path.display();
            format!(
                "{path} already holds a run: choose another --out, or carry it on with --resume"
            )
        };
        if !Self::holds_a_run(path) {
            output::refuse_clashes(path)?;
            ensure!(
                store::is_vacant(&state)?,
                "{} is in the way: choose another --out",
                state.display()
            );
            store::create_folder(&state)?;
        }
        let lock = Lock::exclusive(&state, LOCK)?;
        ensure!(resume || !state.join(STARTED).exists(), occupied());
        let explain = |error: Error| match error {
            Error::Changed(_) if !resume => anyhow::anyhow!(occupied()),
            error => error.into(),
        };
        match store::read_json::<Request>(&state.join(REQUEST), REQUEST_VERSION)? {
            None => store::write_json(&state.join(REQUEST), &request)?,
            Some(stored) => stored.check_same(&request).map_err(explain)?,
        }
        let channels = input.channels.iter().zip(input.options(options)).enumerate();
        let runs = channels
            .map(|(index, (data, options))| {
                Run::resume(channel(path, index), data.view(), psf, &options)
            })
            .collect::<Result<_, _>>()
            .map_err(explain)?;
        store::write_json(&state.join(REQUEST), &request)?;
        if let Some((_, bytes)) = output::native(&[ndarray::array![[0.0]]], &input.file)? {
            store::write(&state.join(METADATA), &bytes)?;
        }
        Ok(Self { path: path.to_owned(), request, runs, _lock: lock })
    }

    /// Opens a folder as it stands: `alone`, or beside others that run single chains.
    pub(crate) fn open(path: &Path, alone: bool) -> Result<Self> {
        let state = state(path);
        let Some(request) = store::read_json::<Request>(&state.join(REQUEST), REQUEST_VERSION)?
        else {
            bail!("{} holds no run: set one up with mlwg deblur", path.display());
        };
        ensure!(
            matches!(request.channels, 1 | 3),
            "{} is damaged: restore it, or start in a new folder",
            state.join(REQUEST).display()
        );
        let lock = if alone { Lock::exclusive(&state, LOCK) } else { Lock::shared(&state, LOCK) }?;
        let runs = (0..request.channels).map(|index| Run::open(channel(path, index)));
        Ok(Self {
            path: path.to_owned(),
            runs: runs.collect::<Result<_, _>>()?,
            request,
            _lock: lock,
        })
    }

    pub(crate) fn state(&self) -> PathBuf {
        state(&self.path)
    }

    /// From now on the run is carried on only on request.
    pub(crate) fn mark_started(path: &Path) -> Result<()> {
        mark(&state(path).join(STARTED))
    }

    /// Refuses to replace files that have appeared since the folder was set up.
    pub(crate) fn claim_results(&self) -> Result<()> {
        let marker = self.state().join(CLAIMED);
        if !marker.exists() {
            output::refuse_clashes(&self.path)?;
        }
        mark(&marker)?;
        let marker = self.state().join(CLAIMED_DRAWS);
        if self.request.keep_draws && !marker.exists() {
            output::refuse_any(&self.path, [output::DRAWS])?;
            mark(&marker)?;
        }
        Ok(())
    }

    pub(crate) fn holds_a_run(path: &Path) -> bool {
        state(path).join(REQUEST).exists()
    }

    /// A picture whose format and metadata the results should have, if they should.
    pub(crate) fn template(&self) -> Result<Option<Image>> {
        let path = self.state().join(METADATA);
        let read = || mlwg_formats::read(&path).with_context(|| path.display().to_string());
        path.exists().then(read).transpose()
    }
}

impl Request {
    /// Names what has changed among the options that make the data. The runs check the rest.
    fn check_same(&self, new: &Self) -> Result<(), Error> {
        let change =
            store::first_difference(&self.source.part, &new.source.part, &[]).or_else(|| {
                let level =
                    |request: &Self| serde_json::json!({ "saturation": request.source.saturation });
                store::first_difference(&level(self), &level(new), &[])
            });
        let other = (self.channels != new.channels).then(|| "the input image has changed".into());
        // The draws would be deleted, or stay beside results that they no longer belong to.
        let dropped =
            (self.keep_draws && !new.keep_draws).then(|| "--keep-draws is now left out".into());
        change.or(other).or(dropped).map_or(Ok(()), |change| Err(Error::Changed(change)))
    }
}

fn mark(marker: &Path) -> Result<()> {
    std::fs::write(marker, "").with_context(|| marker.display().to_string())
}

pub(crate) fn state(path: &Path) -> PathBuf {
    path.join("state")
}

fn channel(path: &Path, index: usize) -> PathBuf {
    state(path).join(format!("channel-{index}"))
}
