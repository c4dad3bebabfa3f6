//! The output folder of one picture. Its `state` holds all that is needed to carry the work on.

use std::path::{Path, PathBuf};

use mlwg_formats::Image;
use mlwg_pipeline::store::{self, Lock};

use crate::error::{at, ensure, refuse};
use crate::load::Loaded;
use crate::output::{self, Staging};
use crate::request::Request;
use crate::{Error, Front, Job, Outcome, Result, Sources};

const REQUEST: &str = "request.json";
/// A picture of one pixel in the input's format, which carries its pixel size or WCS.
const METADATA: &str = "metadata";
/// Present once work has begun. Until then the same job may be given again.
const STARTED: &str = "started";
/// Present once the names of the results are this run's to write.
const CLAIMED: &str = "claimed";
/// The same for the draws, which a later extension may be the first to keep.
const CLAIMED_DRAWS: &str = "claimed-draws";
/// And for the noise and the defects, which the first release did not write.
const CLAIMED_FINDINGS: &str = "claimed-findings";
/// And for a background or a PSF that was found.
const CLAIMED_BACKGROUND: &str = "claimed-background";
/// And for the table of regions.
const CLAIMED_REGIONS: &str = "claimed-regions";
/// And for that of sources.
const CLAIMED_SOURCES: &str = "claimed-sources";
/// And for the folder of the report's values.
const CLAIMED_REPORT_VALUES: &str = "claimed-report-values";

/// A folder that is set up, and that no process outside this run is working in.
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    pub(crate) request: Request,
    /// Whether its state is kept, so that the verdict may advise to resume it.
    pub(crate) can_resume: bool,
    _lock: Lock,
}

impl Folder {
    /// Sets up a new run or, with `resume`, checks that the folder holds this one. `set_up_channel`
    /// does the same for a channel, in the folder that it is given.
    pub(crate) fn set_up<T>(
        path: &Path,
        loaded: &Loaded,
        resume: bool,
        set_up_channel: impl Fn(usize, &Path) -> Result<T>,
    ) -> Result<(Self, Vec<T>)> {
        let (state, mut request) = (state(path), loaded.request.clone());
        if !Self::holds_a_run(path) {
            refuse_used(path)?;
            output::refuse_background_and_psf(path, &request.job)?;
            store::create_folder(&state)?;
        }
        let lock = lock(path, true)?;
        if !resume && Self::is_started(path) {
            return Err(occupied(path));
        }
        check_table_of_sources(path, &request.job)?;
        let explain = |error| match error {
            Error::Inference(mlwg_pipeline::Error::Changed(_)) if !resume => occupied(path),
            error => error,
        };
        match Self::request(path)? {
            None => store::write_json(&state.join(REQUEST), &request)?,
            Some(stored) => {
                stored.check_same(&request).map_err(explain)?;
                // A run keeps its regions and its sources until it is given others.
                let (was, now) = (stored.job.settings, &mut request.job.settings);
                if now.regions.is_none() {
                    (now.regions, now.regions_plane) = (was.regions, was.regions_plane);
                }
                if now.sources.is_none() {
                    (now.sources, now.aperture) = (was.sources, was.aperture);
                    request.sources = stored.sources;
                }
            }
        }
        let channels =
            (0..request.channels).map(|index| set_up_channel(index, &channel(path, index)));
        let channels = channels.collect::<Result<_>>().map_err(explain)?;
        store::write_json(&state.join(REQUEST), &request)?;
        if let Some(bytes) = output::metadata_file(&loaded.data.template)? {
            store::write(&state.join(METADATA), &bytes)?;
        }
        Ok((Self { path: path.to_owned(), request, can_resume: true, _lock: lock }, channels))
    }

    /// Opens a folder as it stands: `alone`, or beside others that do tasks in it.
    pub(crate) fn open(path: &Path, alone: bool) -> Result<Self> {
        let Some(request) = Self::request(path)? else {
            refuse!("{} holds no run that is set up", path.display());
        };
        ensure!(
            matches!(request.channels, 1 | 3) && request.job.inputs.len() == 1,
            "{} is damaged: restore it, or start in a new folder",
            state(path).join(REQUEST).display()
        );
        Ok(Self { path: path.to_owned(), request, can_resume: true, _lock: lock(path, alone)? })
    }

    /// The folder of one channel's state.
    pub(crate) fn channel(&self, index: usize) -> PathBuf {
        channel(&self.path, index)
    }

    pub(crate) fn holds_a_run(path: &Path) -> bool {
        state(path).join(REQUEST).exists()
    }

    pub(crate) fn request(path: &Path) -> Result<Option<Request>> {
        Request::load(&state(path).join(REQUEST))
    }

    /// From now on the run is carried on only on request.
    pub(crate) fn mark_started(path: &Path) -> Result<()> {
        mark(&state(path).join(STARTED))
    }

    pub(crate) fn is_started(path: &Path) -> bool {
        state(path).join(STARTED).exists()
    }

    /// Whether files with the names of results are this run's.
    pub(crate) fn has_claimed_results(&self) -> bool {
        state(&self.path).join(CLAIMED).exists()
    }

    /// See [`publish`].
    pub(crate) fn publish(
        &self,
        outcome: &Outcome,
        written: &[PathBuf],
        front: &Front,
    ) -> Result<()> {
        publish(
            &self.path,
            (&self.request.job, self.request.sources.is_some()),
            outcome,
            written,
            front,
        )
    }

    /// A picture whose format and metadata the results should have, if they should.
    pub(crate) fn template(&self) -> Result<Option<Image>> {
        let path = state(&self.path).join(METADATA);
        let read = || mlwg_formats::read(&path).map_err(|e| Error::from(e).about(path.display()));
        let image = path.exists().then(read).transpose()?;
        Ok(if self.request.is_single_precision {
            image.map(Image::with_single_precision)
        } else {
            image
        })
    }
}

/// Writes all results of `job` aside and then moves them into `out`, the summary last: it marks them as whole.
/// The arrays that are `written` already are only moved.
pub(crate) fn publish(
    out: &Path,
    (job, has_sources): (&Job, bool),
    outcome: &Outcome,
    written: &[PathBuf],
    front: &Front,
) -> Result<()> {
    let staging = state(out).join("results");
    if staging.exists() {
        std::fs::remove_dir_all(&staging).map_err(at(&staging))?;
    }
    store::create_folder(&staging)?;
    outcome.export(front, &mut Staging { folder: &staging, written })?;
    claim_results(out, job, has_sources)?;
    store::remove(&out.join(output::SUMMARY))?;
    move_report_values(&staging, out)?;
    let mut files = written.to_vec();
    files.extend(output::names_in(&staging)?.into_iter().map(|name| staging.join(name)));
    files.sort_by_key(|file| file.ends_with(output::SUMMARY));
    for file in files {
        let target = out.join(file.file_name().unwrap_or_default());
        std::fs::rename(file, &target).map_err(at(&target))?;
    }
    std::fs::remove_dir(&staging).map_err(at(&staging))?;
    outcome.announce(front);
    Ok(())
}

/// Replaces the files with the report's values in `out` by those in `staging`, which may be fewer.
fn move_report_values(staging: &Path, out: &Path) -> Result<()> {
    let (from, to) = (staging.join(output::REPORT_VALUES), out.join(output::REPORT_VALUES));
    // The last goes first, so that a stop leaves no gap in their numbers.
    for name in output::report_values_in(out).into_iter().rev() {
        store::remove(&out.join(name))?;
    }
    if !from.exists() {
        return Ok(());
    }
    store::create_folder(&to)?;
    for name in output::report_values_in(staging) {
        std::fs::rename(staging.join(&name), out.join(&name)).map_err(at(&to))?;
    }
    std::fs::remove_dir(&from).map_err(at(&from))
}

/// Refuses to replace files that have appeared since the folder was set up.
fn claim_results(out: &Path, job: &Job, has_sources: bool) -> Result<()> {
    let claim = |marker: &str, refuse: &dyn Fn(&Path) -> Result<()>| {
        let marker = state(out).join(marker);
        if marker.exists() { Ok(()) } else { refuse(out).and_then(|()| mark(&marker)) }
    };
    claim(CLAIMED, &output::refuse_clashes)?;
    claim(CLAIMED_BACKGROUND, &|folder| output::refuse_background_and_psf(folder, job))?;
    claim(CLAIMED_FINDINGS, &output::refuse_findings)?;
    claim(CLAIMED_REPORT_VALUES, &|folder| output::refuse_any(folder, [output::REPORT_VALUES]))?;
    if job.settings.keep_draws {
        claim(CLAIMED_DRAWS, &|folder| output::refuse_any(folder, [output::DRAWS]))?;
    }
    if job.settings.regions.is_some() {
        claim(CLAIMED_REGIONS, &|folder| output::refuse_any(folder, [output::REGIONS]))?;
    }
    if has_sources {
        claim(CLAIMED_SOURCES, &|folder| output::refuse_any(folder, [output::SOURCES]))?;
    }
    Ok(())
}

/// Refuses a `job` with sources whose table of results would replace a file in `out`.
pub(crate) fn check_table_of_sources(out: &Path, job: &Job) -> Result<()> {
    if job.settings.sources.is_some() && !state(out).join(CLAIMED_SOURCES).exists() {
        output::refuse_any(out, [output::SOURCES])?;
    }
    let Some(Sources::Table(table)) = &job.settings.sources else { return Ok(()) };
    let [read, written] = [job.directory.join(&table.name), out.join(output::SOURCES)]
        .map(|path| path.canonicalize().ok());
    ensure!(
        read.is_none() || read != written,
        "the results would replace the table {table}: give a copy of it as `sources`"
    );
    Ok(())
}

pub(crate) fn state(out: &Path) -> PathBuf {
    out.join("state")
}

/// Refuses a folder for a new run if a result or the state would replace something in it.
pub(crate) fn refuse_used(out: &Path) -> Result<()> {
    output::refuse_clashes(out)?;
    let state = state(out);
    ensure!(store::is_vacant(&state)?, "{} is in the way: choose another `out`", state.display());
    Ok(())
}

/// Takes an output folder for this process `alone`, or beside others that do tasks in it.
pub(crate) fn lock(out: &Path, alone: bool) -> Result<Lock> {
    Ok(if alone { Lock::exclusive } else { Lock::shared }(&state(out), "folder")?)
}

pub(crate) fn occupied(out: &Path) -> Error {
    Error::Refused(format!(
        "{} already holds a run: choose another `out`, or carry it on with `resume=true`",
        out.display()
    ))
}

fn mark(marker: &Path) -> Result<()> {
    std::fs::write(marker, "").map_err(at(marker))
}

fn channel(path: &Path, index: usize) -> PathBuf {
    state(path).join(format!("channel-{index}"))
}
