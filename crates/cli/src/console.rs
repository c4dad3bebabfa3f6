//! The process's dealings with its user: messages, progress, signals, threads and the exit code.

use std::ffi::OsString;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use mlwg_pipeline::{Control, Error, Extension, Progress, Stage};
use rayon::ThreadPoolBuilder;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A log gets a line of progress this often.
const LOG_EVERY: Duration = Duration::from_secs(15);
/// A run gets a warning if a further round takes this many times as long as all before it.
const MUCH_LONGER: u64 = 3;
const STOPPED: &str = "stopped, with the work so far saved; to carry on, repeat the command \
    (mlwg deblur with --resume)";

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
    /// full disk, 3 for failed frames, and 128 plus the signal's number after a stop.
    pub fn run(&self, work: impl FnOnce(&Console) -> Result<u8>) -> u8 {
        let console = Console { quiet: self.quiet, ..Console::default() };
        // A file past the size limit is then an error to explain, like a full disk.
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
        let ready = self.threads().build_global().context("cannot start the threads");
        let outcome = ready.and_then(|()| work(&console));
        console.clear();
        outcome.unwrap_or_else(|error| console.fail(&error))
    }

    pub(crate) fn threads(&self) -> ThreadPoolBuilder {
        ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into())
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

/// What a console tells.
pub enum Message {
    /// A plain line.
    Line(String),
    /// A warning, without that word before it.
    Warning(String),
    /// What the work is busy with, and the share of that which is done.
    Progress(String, f64),
}

/// Some frames have failed, each with a message of its own, and the others are done.
#[derive(Debug)]
pub struct FailedFrames(pub(crate) String);

impl std::fmt::Display for FailedFrames {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for FailedFrames {}

/// Progress bars on a terminal, and plain lines in a log. All goes to standard error, or to a listener.
#[derive(Clone, Default)]
pub struct Console {
    quiet: bool,
    listener: Option<Arc<dyn Fn(Message) + Send + Sync>>,
    bar: Arc<Mutex<Option<ProgressBar>>>,
    stop: Arc<AtomicBool>,
    signal: Arc<AtomicUsize>,
}

impl Console {
    /// One that prints nothing and leaves the signals alone. The work stops once `stop` is set.
    pub fn heard_by(
        listener: impl Fn(Message) + Send + Sync + 'static,
        stop: Arc<AtomicBool>,
    ) -> Self {
        Self { listener: Some(Arc::new(listener)), stop, ..Self::default() }
    }

    /// One that tells nothing, and stops with this one.
    pub(crate) fn silent(&self) -> Self {
        Self { quiet: true, ..Self::heard_by(drop, self.stop.clone()) }
    }

    /// From now on, Ctrl-C and SIGTERM make the work save and stop.
    pub fn catch_signals(&self) -> Result<()> {
        for signal in [SIGINT, SIGTERM].into_iter().filter(|_| self.listener.is_none()) {
            flag::register_usize(signal, self.signal.clone(), signal as usize)?;
            flag::register(signal, self.stop.clone())?;
        }
        Ok(())
    }

    /// Whether a signal has asked for a stop.
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Prints a line unless quiet.
    pub fn say(&self, line: &str) {
        match &self.listener {
            _ if self.quiet => {}
            Some(listener) => listener(Message::Line(line.to_owned())),
            None => self.print(line),
        }
    }

    /// Prints a warning, quiet or not.
    pub fn warn(&self, line: &str) {
        match &self.listener {
            Some(listener) => listener(Message::Warning(line.to_owned())),
            None => self.print(&format!("warning: {line}")),
        }
    }

    /// A control that obeys the signals, and shows its progress after `prefix`.
    pub fn control(&self, prefix: &str) -> Control {
        let (console, before) = (self.clone(), prefix.to_owned());
        let control = Control::new().stop_when(self.stop.clone());
        let control = control.on_extension(move |extension| console.tell_of(&before, extension));
        let (meter, prefix) = (self.meter(), prefix.to_owned());
        control.on_progress(move |Progress { stage, done, total, .. }| {
            // Warm-up and sampling share one count, and chains pass from one to the other in turn.
            let counted = if stage == Stage::Warmup { Stage::Sampling } else { stage };
            meter(counted.label(), format!("{prefix}{}", stage.label()), done, total);
        })
    }

    /// Shows progress. It takes the name of what is counted, a line, the count, and its end or 0.
    pub(crate) fn meter(&self) -> impl Fn(&'static str, String, u64, u64) + Send + Sync + use<> {
        let (console, pace) = (self.clone(), Mutex::new(None::<Pace>));
        move |counted, line, done, total| {
            let mut pace = pace.lock().unwrap_or_else(PoisonError::into_inner);
            let fresh = Pace { counted, since: Instant::now(), first: done, logged: None };
            let pace = pace.get_or_insert(fresh);
            if pace.counted != counted {
                *pace = fresh;
            }
            if !console.quiet {
                console.show(line, done, total, pace);
            }
        }
    }

    fn tell_of(&self, prefix: &str, extension: Extension) {
        let Extension { least_ess, slowest_pixel: (row, column), cycles_done, cycles_left, .. } =
            extension;
        let plan = if extension.starts_again {
            "starts again with a longer warm-up, for"
        } else {
            "goes on for"
        };
        let line = format!(
            "{prefix}the smallest ESS is {least_ess:.0} after {cycles_done} cycles, and mixing is slowest \
             around row {row}, column {column}: each chain {plan} {cycles_left} cycles"
        );
        if cycles_left > MUCH_LONGER * cycles_done {
            self.warn(&format!(
                "{line}; to be quicker, mask or crop that region, or lower --target-ess"
            ));
        } else {
            self.say(&line);
        }
    }

    fn show(&self, mut line: String, done: u64, total: u64, pace: &mut Pace) {
        if total > 0 && done > pace.first {
            let left = total.saturating_sub(done) as f64 / (done - pace.first) as f64;
            let left = Duration::try_from_secs_f64(pace.since.elapsed().as_secs_f64() * left);
            let left = HumanDuration(left.unwrap_or(Duration::MAX));
            line += &format!(": {}%, {left} left", 100 * done / total);
        }
        if let Some(listener) = &self.listener {
            listener(Message::Progress(line, done as f64 / total.max(1) as f64));
        } else if std::io::stderr().is_terminal() {
            let mut bar = self.bar.lock().unwrap_or_else(PoisonError::into_inner);
            let bar = bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{spinner} {bar:24} {wide_msg}");
                ProgressBar::new(1).with_style(style.expect("a valid template"))
            });
            bar.set_length(total.max(1));
            bar.set_position(done);
            bar.set_message(line);
            bar.tick();
        } else if pace.logged.is_none_or(|at| at.elapsed() >= LOG_EVERY) {
            pace.logged = Some(Instant::now());
            self.print(&line);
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

    fn fail(&self, error: &anyhow::Error) -> u8 {
        use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let (line, code) = match error.downcast_ref() {
            Some(Error::Stopped) => {
                (STOPPED.to_owned(), 128 + self.signal.load(Ordering::Relaxed) as u8)
            }
            Some(Error::Io { cause, .. })
                if matches!(cause.kind(), StorageFull | FileTooLarge | QuotaExceeded) =>
            {
                (format!("error: {error:#}; make room and resume, as the saved work is kept"), 1)
            }
            _ => (format!("error: {error:#}"), if error.is::<FailedFrames>() { 3 } else { 2 }),
        };
        self.print(&line);
        code
    }
}

/// How fast a stage has gone since this process began it.
#[derive(Clone, Copy)]
struct Pace {
    counted: &'static str,
    since: Instant,
    first: u64,
    logged: Option<Instant>,
}
