//! What a job needs of the program that runs it. None of it affects the arrays of the result.

use std::fmt::{self, Display};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mlwg_pipeline::{Control, Extension, Model, Stage};

use crate::remarks::in_time;
use crate::{Destination, Error, Finding, Note, Outcome, Remark, Result, Settings, Warning};

/// A further round gets a warning if it takes this many times as long as all before it.
const MUCH_LONGER: u64 = 3;
/// What messages name besides the settings.
const ARGUMENTS: [&str; 3] = ["psf", "out", "resume"];

/// What a job tells while it works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// Something that it has read or chosen.
    Note(Remark<Note>),
    /// Something doubtful.
    Warning(Remark<Warning>),
    /// How far it has come.
    Progress(Remark<Progress>),
}

/// How far a task has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The task in a few words.
    pub task: String,
    /// The cycles, pixels or frames done.
    pub done: u64,
    /// How many there will be, or 0 if that is not known.
    pub total: u64,
    /// The time left at the pace so far.
    pub left: Option<Duration>,
    /// Whether this is the first report of its count.
    pub is_first: bool,
}

/// Writes the name of a setting, and perhaps its value, as a front's users type them. A switch that is
/// on has the value `true`.
pub type Spelling = fn(&str, Option<&str>) -> String;

/// Adds pictures and a page to the files of an outcome, as `mlwg_report::draw` does.
pub type Illustrator = fn(&Outcome, &Front, &mut dyn Destination) -> Result<()>;

/// Takes a tile as bytes, and gives the answer to it.
type Executor = dyn Fn(Vec<u8>) -> Result<Vec<u8>> + Send + Sync;

/// Where one frame stands among many, for its report.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "unstable"), expect(unreachable_pub, dead_code))]
pub struct FramePlace {
    /// Its number, from 0.
    pub index: usize,
    /// The number of all frames.
    pub count: usize,
    /// The name of the frame before, of itself and of the frame after, each with its folder within the output folder.
    pub around: [Option<(String, PathBuf)>; 3],
}

/// A listener, a stop flag, and how results are worded and drawn.
#[derive(Clone)]
pub struct Front {
    listener: Arc<dyn Fn(Event) + Send + Sync>,
    stop: Arc<AtomicBool>,
    spelling: Option<Spelling>,
    pub(crate) illustrator: Illustrator,
    pub(crate) shares_out: bool,
    /// If the work is one of many frames, which.
    frame: Option<FramePlace>,
    pub(crate) executor: Option<Arc<Executor>>,
    control: Control,
    /// What its events are about.
    subject: String,
}

impl Default for Front {
    fn default() -> Self {
        Self {
            listener: Arc::new(drop),
            stop: Arc::default(),
            spelling: None,
            illustrator: |_, _, _| Ok(()),
            shares_out: false,
            frame: None,
            executor: None,
            control: Control::new(),
            subject: String::new(),
        }
    }
}

impl Front {
    /// One that hears nothing, never stops, draws no pictures, and leaves settings in backticks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `listener` with each event, from any thread.
    #[must_use]
    pub fn on_event(self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { listener: Arc::new(listener), ..self }
    }

    /// Saves and returns [`Error::Stopped`](crate::Error::Stopped) soon after `flag` is set.
    #[must_use]
    pub fn stop_when(self, flag: Arc<AtomicBool>) -> Self {
        Self { control: self.control.stop_when(flag.clone()), stop: flag, ..self }
    }

    /// Sets the time between a chain's checkpoints.
    #[must_use]
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { control: self.control.checkpoint_every(interval), ..self }
    }

    /// Sets how [`Front::spell`] and the stored results name a setting.
    #[must_use]
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling: Some(spelling), ..self }
    }

    /// Sets what draws the pictures and the report.
    #[must_use]
    pub fn illustrator(self, illustrator: Illustrator) -> Self {
        Self { illustrator, ..self }
    }

    /// Says that the tasks will run on other machines, so that a job is not held to this one's memory.
    #[must_use]
    pub fn shares_out(self, shares_out: bool) -> Self {
        Self { shares_out, ..self }
    }

    /// Sets what does the tiles instead of this process. `executor` takes a tile as bytes, has
    /// [`run_tile`](crate::run_tile) called on them somewhere, and waits for the answer. It is called
    /// from many threads at once.
    #[must_use]
    pub fn executor(
        self,
        executor: impl Fn(Vec<u8>) -> Result<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        Self { executor: Some(Arc::new(executor)), ..self }
    }

    /// A message, with each `` `setting` `` and `` `setting=value` `` in this front's spelling.
    pub fn spell(&self, message: impl Display) -> String {
        let message = message.to_string();
        let Some(spelling) = self.spelling else { return message };
        let respelled = |quoted: &str| {
            let (name, value) = quoted.split_once('=').unzip();
            let name = name.unwrap_or(quoted);
            let is_known = ARGUMENTS.contains(&name) || Settings::declaration(name).is_some();
            is_known.then(|| spelling(name, value))
        };
        let (mut spelled, mut rest) = (String::new(), message.as_str());
        while let Some((before, after)) = rest.split_once('`') {
            let found = after.split_once('`').and_then(|(name, end)| Some((respelled(name)?, end)));
            let (words, end) = found.unwrap_or(("`".to_owned(), after));
            spelled.extend([before, &words]);
            rest = end;
        }
        spelled + rest
    }

    /// The same front for a part of the work, such as a colour.
    #[must_use]
    pub fn about(&self, subject: &str) -> Self {
        let subject =
            if subject.is_empty() { self.subject.clone() } else { self.of(subject).to_string() };
        Self { subject, ..self.clone() }
    }

    /// A control for a [`Run`](mlwg_pipeline::Run) that tells this front and obeys it.
    pub fn control(&self) -> Control {
        let (front, meter) = (self.clone(), self.meter());
        let control = self.control.clone().on_extension(move |extension| {
            let Extension { cycles_done, cycles_left, .. } = extension;
            match cycles_left > MUCH_LONGER * cycles_done {
                true => front.warn(Warning::SlowMixing(extension)),
                false => front.note(Note::FurtherRound(extension)),
            }
        });
        control.on_progress(move |mlwg_pipeline::Progress { stage, done, total, .. }| {
            // Warm-up and sampling share one count, and chains pass from one to the other in turn.
            let counted = if stage == Stage::Warmup { Stage::Sampling } else { stage };
            meter(counted.label(), stage.label().to_owned(), done, total);
        })
    }

    /// The same front for one of many frames. Those before it may have filled the disk.
    pub(crate) fn for_frame(&self, place: FramePlace) -> Self {
        Self { shares_out: false, frame: Some(place), ..self.clone() }
    }

    /// Which of many frames it serves, if it serves one.
    #[cfg(feature = "unstable")]
    pub fn frame(&self) -> Option<&FramePlace> {
        self.frame.as_ref()
    }

    /// Checks that the disk of `folder` has room for what a run `needs`.
    pub(crate) fn check_disk(
        &self,
        needs: mlwg_pipeline::Needs,
        folder: &std::path::Path,
    ) -> Result<()> {
        Ok(if self.frame.is_some() {
            needs.check_disk_to_go_on(folder)
        } else {
            needs.check_disk(folder)
        }?)
    }

    /// A control that obeys this front and tells it nothing.
    pub(crate) fn silent_control(&self) -> Control {
        self.control.clone()
    }

    /// Tells of progress. It takes the name of what is counted, the task, the count, and its end or 0.
    pub(crate) fn meter(&self) -> impl Fn(&'static str, String, u64, u64) + Send + Sync + use<> {
        let (front, start) = (self.clone(), Mutex::new(("", Instant::now(), 0)));
        move |counted, task, done, total| {
            let mut start = start.lock().unwrap_or_else(PoisonError::into_inner);
            let is_first = start.0 != counted;
            if is_first {
                *start = (counted, Instant::now(), done);
            }
            let (_, since, first) = *start;
            let left = (total > 0 && done > first).then(|| {
                let ratio = total.saturating_sub(done) as f64 / (done - first) as f64;
                Duration::try_from_secs_f64(since.elapsed().as_secs_f64() * ratio)
                    .unwrap_or(Duration::MAX)
            });
            let progress = Progress { task, done, total, left, is_first };
            (front.listener)(Event::Progress(front.of(progress)));
        }
    }

    pub(crate) fn go_on(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Stopped) } else { Ok(()) }
    }

    pub(crate) fn note(&self, note: Note) {
        (self.listener)(Event::Note(self.of(note)));
    }

    pub(crate) fn warn(&self, warning: Warning) {
        (self.listener)(Event::Warning(self.of(warning)));
    }

    /// Tells what was chosen and found.
    pub(crate) fn announce(&self, model: &Model) {
        self.note(Note::Model(Box::new(model.clone())));
        Finding::all_of(model).for_each(|finding| self.note(Note::Found(finding)));
        Warning::all_of(model).for_each(|warning| self.warn(warning));
    }

    /// Tells what `model` has beyond the one that was `told`.
    pub(crate) fn announce_beyond(&self, told: &Model, model: &Model) {
        let findings = Vec::from_iter(Finding::all_of(told).map(|finding| finding.to_string()));
        Finding::all_of(model)
            .filter(|finding| !findings.contains(&finding.to_string()))
            .for_each(|finding| self.note(Note::Found(finding)));
        Warning::all_of(model)
            .filter(|warning| !told.warnings.contains(&warning.to_string()))
            .for_each(|warning| self.warn(warning));
    }

    fn of<T>(&self, content: T) -> Remark<T> {
        Remark { subject: self.subject.clone(), content }
    }
}

impl Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(left) = self.left else { return f.write_str(&self.task) };
        write!(f, "{}: {}%, {} left", self.task, 100 * self.done / self.total, in_time(left))
    }
}
