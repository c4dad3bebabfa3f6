//! The process's dealings with its user: messages, progress, signals, threads and the exit code.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use mlwg_job::{Error, Event, FrameStatus, Front, Outcome, Progress, Remark, Work};
use rayon::ThreadPoolBuilder;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::flags::spelling;

/// A log gets a line of progress this often.
const LOG_EVERY: Duration = Duration::from_secs(15);
/// The last line names this many of the frames that have failed.
const MOST_NAMED: usize = 10;
/// After a signal, work that has nothing to save gets this long to end by itself.
const GRACE: Duration = Duration::from_secs(1);
const LOOK_EVERY: Duration = Duration::from_millis(100);
const STOPPED: &str = "stopped, with the work so far saved; to carry on, repeat the command \
    (mlwg deblur and mlwg map with --resume)";

/// The options that every command takes.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Process")]
pub struct Process {
    /// The threads to use; the results do not depend on them [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print warnings and errors only
    #[arg(long, short, global = true)]
    quiet: bool,
}

impl Process {
    /// Runs `work`, explains its failure, and gives the exit code: 2 for refused input, 1 for a
    /// full disk, and 128 plus the signal's number after a stop.
    pub fn run(&self, work: impl FnOnce(&Console) -> Result<u8>) -> u8 {
        let console = Console { quiet: self.quiet, ..Console::default() };
        // A file past the size limit is then an error to explain, like a full disk.
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
        let threads = ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
        let ready = threads.build_global().context("cannot start the threads");
        let outcome = ready.and_then(|()| work(&console));
        console.clear();
        outcome.unwrap_or_else(|error| console.fail(error))
    }
}

/// How often work is saved.
#[derive(Args, Clone, Debug)]
pub struct Saving {
    /// The time between a chain's checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, allow_hyphen_values = true)]
    pub checkpoint_every: Duration,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("give a number of seconds, zero or more")
}

impl Saving {
    /// The arguments that run one chain of the run in `folder`, and save it as often.
    pub fn chain_command(&self, folder: &Path, index: usize) -> Vec<OsString> {
        vec!["chain".into(), folder.into(), index.to_string().into(), self.argument()]
    }

    pub(crate) fn argument(&self) -> OsString {
        format!("--checkpoint-every={}", self.checkpoint_every.as_secs_f64()).into()
    }
}

/// Progress bars on a terminal, and plain lines in a log. All goes to standard error.
#[derive(Clone, Default)]
pub struct Console {
    quiet: bool,
    bar: Arc<Mutex<Option<ProgressBar>>>,
    /// When the log last got a line of progress.
    logged: Arc<Mutex<Option<Instant>>>,
    stop: Arc<AtomicBool>,
    signal: Arc<AtomicUsize>,
}

impl Console {
    /// From now on, Ctrl-C and SIGTERM make the work save and stop.
    pub fn catch_signals(&self) -> Result<()> {
        for signal in [SIGINT, SIGTERM] {
            flag::register_usize(signal, self.signal.clone(), signal as usize)?;
            flag::register(signal, self.stop.clone())?;
        }
        Ok(())
    }

    /// The same for work in the folder `out`. Reading and writing a large frame do not look for a stop,
    /// so the process ends soon after a signal in any case, unless there are chains to save.
    pub(crate) fn catch_signals_in(&self, out: &Path) -> Result<()> {
        let (console, out) = (self.clone(), out.to_owned());
        std::thread::spawn(move || {
            while !console.is_stopped() {
                std::thread::sleep(LOOK_EVERY);
            }
            std::thread::sleep(GRACE);
            if !Work::has_chains_to_save(&out) {
                std::process::exit(console.fail(Error::Stopped.into()).into());
            }
        });
        self.catch_signals()
    }

    /// Whether a signal has asked for a stop.
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Prints a line unless quiet.
    pub fn say(&self, line: &str) {
        if !self.quiet {
            self.print(line);
        }
    }

    /// Prints a warning, quiet or not.
    pub fn warn(&self, line: &str) {
        self.print(&format!("warning: {line}"));
    }

    /// A front that obeys the signals, prints its events here, and draws the report.
    pub fn front(&self) -> Front {
        let (console, words) = (self.clone(), Front::new().spelling(spelling));
        let front = words.clone().stop_when(self.stop.clone()).illustrator(mlwg_report::draw);
        front.on_event(move |event| match event {
            Event::Note(note) => console.say(&words.spell(note)),
            Event::Warning(warning) => console.warn(&words.spell(warning)),
            Event::Progress(progress) if !console.quiet => console.show(&progress),
            _ => {}
        })
    }

    /// Says where the results are, and gives the exit code, which is 3 if frames have failed.
    pub(crate) fn conclude(&self, outcome: &Outcome, out: &Path) -> u8 {
        let open = format!("open {}", out.join(mlwg_report::PAGE).display());
        match outcome {
            Outcome::Deblur(_) | Outcome::Map(_) | Outcome::Volume(_) if out.is_dir() => {
                self.say(&open)
            }
            Outcome::Frames(all) if all.count(FrameStatus::Failed) > 0 => {
                let mut failed = all.frames().filter(|frame| frame.2 == FrameStatus::Failed);
                let mut names = Vec::from_iter((&mut failed).take(MOST_NAMED).map(|frame| frame.0));
                names.extend(failed.next().map(|_| "and more"));
                self.print(&format!("error: {} ({}): {open}", all.tally(), names.join(", ")));
                return 3;
            }
            Outcome::Frames(all) if all.is_good() && all.count_doubtful() == 0 => {
                self.say(&format!("{}: {open}", all.tally()))
            }
            Outcome::Frames(all) => self.warn(&format!("{}: {open}", all.tally())),
            _ => self.say(&format!("wrote {}", out.display())),
        }
        0
    }

    fn show(&self, progress: &Remark<Progress>) {
        let Progress { done, total, is_first, .. } = progress.content;
        if std::io::stderr().is_terminal() {
            let mut bar = self.bar.lock().unwrap_or_else(PoisonError::into_inner);
            let bar = bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{spinner} {bar:24} {wide_msg}");
                ProgressBar::new(1).with_style(style.expect("a valid template"))
            });
            bar.set_length(total.max(1));
            bar.set_position(done);
            bar.set_message(progress.to_string());
            return bar.tick();
        }
        let mut logged = self.logged.lock().unwrap_or_else(PoisonError::into_inner);
        if is_first || logged.is_none_or(|at| at.elapsed() >= LOG_EVERY) {
            *logged = Some(Instant::now());
            self.print(&progress.to_string());
        }
    }

    fn clear(&self) {
        if let Some(bar) = self.bar.lock().unwrap_or_else(PoisonError::into_inner).take() {
            bar.finish_and_clear();
        }
    }

    fn print(&self, line: &str) {
        self.clear();
        // A closed pipe is no reason to lose a run.
        writeln!(std::io::stderr(), "{line}").ok();
    }

    fn fail(&self, error: anyhow::Error) -> u8 {
        let line = format!("error: {}", self.front().spell(format!("{error:#}")));
        // The workspace's tasks use the pipeline without a job.
        let cause =
            error.downcast().or_else(|e| e.downcast::<mlwg_pipeline::Error>().map(Error::from));
        let (line, code) = match cause {
            Ok(Error::Stopped) => (STOPPED.into(), 128 + self.signal.load(Ordering::Relaxed) as u8),
            Ok(cause) if cause.is_disk_full() => {
                (format!("{line}; make room and resume, as the saved work is kept"), 1)
            }
            _ => (line, 2),
        };
        self.print(&line);
        code
    }
}
