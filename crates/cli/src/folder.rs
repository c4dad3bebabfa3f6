//! The output folder of `mlwg deblur`. Its `state` holds all that is needed to carry the run on.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use mlwg_formats::Image;
use mlwg_pipeline::store::{self, Lock};
use mlwg_pipeline::{Deblurred, Error, Run};

use crate::console::Console;
use crate::output::{self, Results};
use crate::problem::Loaded;
use crate::request::{REQUEST_VERSION, Request};

const REQUEST: &str = "request.json";
/// A picture of one pixel in the input's format, which carries its pixel size or WCS.
const METADATA: &str = "metadata";
/// Present once work has begun. Until then the same command may be given again.
const STARTED: &str = "started";
/// Present once the names of the results are this run's to write.
const CLAIMED: &str = "claimed";
/// The same for the draws, which a later extension may be the first to keep.
const CLAIMED_DRAWS: &str = "claimed-draws";
/// And for the noise and the defects, which the first release did not write.
const CLAIMED_FINDINGS: &str = "claimed-findings";
/// And for the table of regions.
const CLAIMED_REGIONS: &str = "claimed-regions";
const LOCK: &str = "folder";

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
        mut request: Request,
        Loaded { input, blur, options, .. }: &Loaded,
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
            Some(stored) => {
                stored.check_same(&request).map_err(explain)?;
                // A run keeps its regions until it is given others.
                if !request.source.regions.is_given() {
                    request.source.regions = stored.source.regions;
                }
            }
        }
        let channels = input.channels.iter().zip(options).enumerate();
        let runs = channels
            .map(|(index, (data, options))| {
                Run::resume(channel(path, index), data.view(), &blur.psf, options)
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

    /// Writes all results aside and then moves them in, the summary last: it marks them as whole.
    pub(crate) fn write_results(&self, channels: &[Deblurred], console: &Console) -> Result<()> {
        let (staging, template) = (self.state().join("results"), self.template()?);
        if staging.exists() {
            std::fs::remove_dir_all(&staging).with_context(|| staging.display().to_string())?;
        }
        store::create_folder(&staging)?;
        let results = Results::new(&self.request, &self.runs, channels, template.as_ref());
        let summary = results.write(&staging)?;

        self.claim_results()?;
        store::remove(&self.path.join(output::SUMMARY))?;
        for entry in std::fs::read_dir(&staging)? {
            let entry = entry?;
            let target = self.path.join(entry.file_name());
            std::fs::rename(entry.path(), &target).with_context(|| target.display().to_string())?;
        }
        store::write_json(&self.path.join(output::SUMMARY), &summary)?;
        std::fs::remove_dir(&staging)?;
        results.announce(&self.path, console);
        Ok(())
    }

    /// Refuses to replace files that have appeared since the folder was set up.
    fn claim_results(&self) -> Result<()> {
        let claim = |marker: &str, refuse: &dyn Fn(&Path) -> Result<()>| {
            let marker = self.state().join(marker);
            if marker.exists() { Ok(()) } else { refuse(&self.path).and_then(|()| mark(&marker)) }
        };
        claim(CLAIMED, &output::refuse_clashes)?;
        claim(CLAIMED_FINDINGS, &output::refuse_findings)?;
        if self.request.keep_draws {
            claim(CLAIMED_DRAWS, &|folder| output::refuse_any(folder, [output::DRAWS]))?;
        }
        if self.request.source.regions.is_given() {
            claim(CLAIMED_REGIONS, &|folder| output::refuse_any(folder, [output::REGIONS]))?;
        }
        Ok(())
    }

    /// The chains of all channels.
    pub(crate) fn chains(&self) -> usize {
        self.runs.len() * self.runs[0].chains()
    }

    /// How finely the PSF file of the run in a folder was sampled, if there is a run.
    pub(crate) fn oversampling(path: &Path) -> Result<Option<[f64; 2]>> {
        let request = store::read_json::<Request>(&state(path).join(REQUEST), REQUEST_VERSION)?;
        Ok(request.map(|request| request.source.psf_oversampling.unwrap_or([1.0; 2])))
    }

    pub(crate) fn holds_a_run(path: &Path) -> bool {
        state(path).join(REQUEST).exists()
    }

    /// A picture whose format and metadata the results should have, if they should.
    fn template(&self) -> Result<Option<Image>> {
        let path = self.state().join(METADATA);
        let read = || mlwg_formats::read(&path).with_context(|| path.display().to_string());
        path.exists().then(read).transpose()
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
