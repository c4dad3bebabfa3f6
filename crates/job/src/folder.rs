//! The output folder of one picture's chains. Its `state` holds all that is needed to carry them on.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mlwg_formats::Image;
use mlwg_pipeline::store::{self, Lock};
use mlwg_pipeline::{Control, Deblurred, Run};

use crate::error::{at, ensure, refuse};
use crate::load::Loaded;
use crate::output::{self, Directory};
use crate::remarks::colour;
use crate::request::Request;
use crate::{DeblurOutcome, Error, Front, Outcome, Result, Sources};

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
/// And for a background that was found.
const CLAIMED_BACKGROUND: &str = "claimed-background";
/// And for the table of regions.
const CLAIMED_REGIONS: &str = "claimed-regions";
/// And for that of sources.
const CLAIMED_SOURCES: &str = "claimed-sources";

/// A folder that is set up, and that no process outside this run is working in.
pub(crate) struct Folder {
    path: PathBuf,
    request: Request,
    /// One for each channel.
    pub(crate) runs: Arc<[Run]>,
    /// Whether its state is kept, so that the verdict may advise to resume it.
    pub(crate) can_resume: bool,
    _lock: Lock,
}

impl Folder {
    /// Sets up a new run or, with `resume`, checks that the folder holds this one.
    pub(crate) fn set_up(
        path: &Path,
        loaded: &Loaded,
        resume: bool,
        front: &Front,
    ) -> Result<Self> {
        let (state, mut request) = (state(path), loaded.request.clone());
        if !Self::holds_a_run(path) {
            refuse_used(path)?;
            output::refuse_background(path, &request.job)?;
            store::create_folder(&state)?;
        }
        let lock = lock(path, true)?;
        if !resume && state.join(STARTED).exists() {
            return Err(occupied(path));
        }
        if request.sources.is_some() && !state.join(CLAIMED_SOURCES).exists() {
            output::refuse_any(path, [output::SOURCES])?;
        }
        if let Some(Sources::Table(table)) = &request.job.settings.sources {
            let [read, written] =
                [request.job.directory.join(&table.name), path.join(output::SOURCES)];
            ensure!(
                read.canonicalize()
                    .ok()
                    .is_none_or(|read| written.canonicalize().ok() != Some(read)),
                "the results would replace the table {table}: give a copy of it as `sources`"
            );
        }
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
        let runs = loaded.channels().enumerate().map(|(index, (_, data, options))| {
            Ok(Run::resume_with(
                channel(path, index),
                data,
                &loaded.psf,
                options,
                &front.control(),
            )?)
        });
        let runs = runs.collect::<Result<_>>().map_err(explain)?;
        store::write_json(&state.join(REQUEST), &request)?;
        if let Some((_, bytes)) = output::native(&[ndarray::array![[0.0]]], &loaded.data.file)? {
            store::write(&state.join(METADATA), &bytes)?;
        }
        Ok(Self { path: path.to_owned(), request, runs, can_resume: true, _lock: lock })
    }

    /// Opens a folder as it stands: `alone`, or beside others that run single chains.
    pub(crate) fn open(path: &Path, alone: bool) -> Result<Self> {
        let Some(request) = Self::request(path)? else {
            refuse!("{} holds no run that is set up", path.display());
        };
        ensure!(
            matches!(request.channels, 1 | 3) && request.job.inputs.len() == 1,
            "{} is damaged: restore it, or start in a new folder",
            state(path).join(REQUEST).display()
        );
        let lock = lock(path, alone)?;
        let runs = (0..request.channels).map(|index| Ok(Run::open(channel(path, index))?));
        let runs = runs.collect::<Result<_>>()?;
        Ok(Self { path: path.to_owned(), request, runs, can_resume: true, _lock: lock })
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

    /// The chains of all channels.
    pub(crate) fn chains(&self) -> usize {
        self.runs.len() * self.runs[0].chains()
    }

    /// Runs one chain. Those of a colour image count on through red, green and blue.
    pub(crate) fn run_chain(&self, index: usize, front: &Front) -> Result<()> {
        let (count, each) = (self.chains(), self.runs[0].chains());
        ensure!(index < count, "there is no chain {index}: the last is {}", count - 1);
        Self::mark_started(&self.path)?;
        let control = front.about(&format!("chain {index}")).control();
        Ok(self.runs[index / each].sample_chain(index % each, &control)?)
    }

    /// Does all that is left, and writes the results.
    pub(crate) fn finish(&self, front: &Front) -> Result<Outcome> {
        self.write_results(self.each_channel(front, Run::finish)?, front)
    }

    /// The same, unless a channel needs a further round.
    pub(crate) fn finish_round(&self, front: &Front) -> Result<Option<Outcome>> {
        let channels = self.each_channel(front, Run::finish_round)?.into_iter();
        channels.collect::<Option<_>>().map(|all| self.write_results(all, front)).transpose()
    }

    /// Does all that is left, in a folder that is going to be deleted.
    pub(crate) fn finish_unsaved(mut self, front: &Front) -> Result<Outcome> {
        self.can_resume = false;
        let outcome = self.outcome(self.each_channel(front, Run::finish)?)?;
        outcome.announce(front);
        Ok(outcome)
    }

    fn each_channel<T>(
        &self,
        front: &Front,
        work: fn(&Run, &Control) -> std::result::Result<T, mlwg_pipeline::Error>,
    ) -> Result<Vec<T>> {
        Self::mark_started(&self.path)?;
        let of_channel = |(index, run): (usize, &Run)| {
            let front = front.about(colour(index, self.runs.len()));
            let control = front.control();
            front.announce(&run.prepare(&control)?);
            Ok(work(run, &control)?)
        };
        self.runs.iter().enumerate().map(of_channel).collect()
    }

    fn outcome(&self, channels: Vec<Deblurred>) -> Result<Outcome> {
        let (request, runs) = (self.request.clone(), self.runs.clone());
        let found = DeblurOutcome::new(request, runs, channels, self.template()?, self.can_resume);
        Ok(Outcome::Deblur(Box::new(found)))
    }

    /// Writes all results aside and then moves them in, the summary last: it marks them as whole.
    fn write_results(&self, channels: Vec<Deblurred>, front: &Front) -> Result<Outcome> {
        let (outcome, staging) = (self.outcome(channels)?, state(&self.path).join("results"));
        if staging.exists() {
            std::fs::remove_dir_all(&staging).map_err(at(&staging))?;
        }
        store::create_folder(&staging)?;
        outcome.export(front, &mut Directory(&staging))?;
        self.claim_results()?;
        store::remove(&self.path.join(output::SUMMARY))?;
        let mut names = output::names_in(&staging)?;
        names.sort_by_key(|name| name == output::SUMMARY);
        for name in names {
            let target = self.path.join(&name);
            std::fs::rename(staging.join(name), &target).map_err(at(&target))?;
        }
        std::fs::remove_dir(&staging).map_err(at(&staging))?;
        outcome.announce(front);
        Ok(outcome)
    }

    /// Refuses to replace files that have appeared since the folder was set up.
    fn claim_results(&self) -> Result<()> {
        let claim = |marker: &str, refuse: &dyn Fn(&Path) -> Result<()>| {
            let marker = state(&self.path).join(marker);
            if marker.exists() { Ok(()) } else { refuse(&self.path).and_then(|()| mark(&marker)) }
        };
        claim(CLAIMED, &output::refuse_clashes)?;
        claim(CLAIMED_BACKGROUND, &|folder| output::refuse_background(folder, &self.request.job))?;
        claim(CLAIMED_FINDINGS, &output::refuse_findings)?;
        if self.request.job.settings.keep_draws {
            claim(CLAIMED_DRAWS, &|folder| output::refuse_any(folder, [output::DRAWS]))?;
        }
        if self.request.job.settings.regions.is_some() {
            claim(CLAIMED_REGIONS, &|folder| output::refuse_any(folder, [output::REGIONS]))?;
        }
        if self.request.sources.is_some() {
            claim(CLAIMED_SOURCES, &|folder| output::refuse_any(folder, [output::SOURCES]))?;
        }
        Ok(())
    }

    /// A picture whose format and metadata the results should have, if they should.
    fn template(&self) -> Result<Option<Image>> {
        let path = state(&self.path).join(METADATA);
        let read = || mlwg_formats::read(&path).map_err(|e| Error::from(e).about(path.display()));
        path.exists().then(read).transpose()
    }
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
