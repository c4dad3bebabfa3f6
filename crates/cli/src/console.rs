//! The process's dealings with its user: messages, progress, signals, threads and the exit code.

use std::ffi::OsString;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use mlwg_pipeline::{Control, Error, Progress, Stage};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A log gets a line of progress this often.
const LOG_EVERY: Duration = Duration::from_secs(15);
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
    /// full disk, and 128 plus the signal's number after a stop.
    pub fn run(&self, work: impl FnOnce(&Console) -> Result<ExitCode>) -> ExitCode {
        let console = Console {
            quiet: self.quiet,
            bar: Arc::default(),
            stop: Arc::default(),
            signal: Arc::default(),
        };
        // A file past the size limit is then an error to explain, like a full disk.
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
        let ready = threads.build_global().context("cannot start the threads");
        let outcome = ready.and_then(|()| work(&console));
        console.clear();
        outcome.unwrap_or_else(|error| console.fail(&error))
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
        let every = format!("--checkpoint-every={}", self.checkpoint_every.as_secs_f64());
        vec!["chain".into(), folder.into(), index.to_string().into(), every.into()]
    }
}

/// Progress bars on a terminal, and plain lines in a log. All goes to standard error.
#[derive(Clone)]
pub struct Console {
    quiet: bool,
    bar: Arc<Mutex<Option<ProgressBar>>>,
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

    /// A control that obeys the signals, and shows its progress after `prefix`.
    pub fn control(&self, prefix: &str) -> Control {
        let control = Control::new().stop_when(self.stop.clone());
        if self.quiet {
            return control;
        }
        let (console, prefix, pace) = (self.clone(), prefix.to_owned(), Mutex::new(None));
        control.on_progress(move |progress| {
            let mut pace = pace.lock().unwrap_or_else(PoisonError::into_inner);
            console.show(&prefix, progress, &mut pace);
        })
    }

    fn show(&self, prefix: &str, progress: Progress, pace: &mut Option<Pace>) {
        let Progress { stage, done, total, .. } = progress;
        // Warm-up and sampling share one count, and chains pass from one to the other in turn.
        let counted = if stage == Stage::Warmup { Stage::Sampling } else { stage };
        let fresh = Pace { stage: counted, since: Instant::now(), first: done, logged: None };
        let pace = pace.insert(pace.filter(|pace| pace.stage == counted).unwrap_or(fresh));

        let mut line = format!("{prefix}{}", stage.label());
        if total > 0 && done > pace.first {
            let left = total.saturating_sub(done) as f64 / (done - pace.first) as f64;
            let left = Duration::try_from_secs_f64(pace.since.elapsed().as_secs_f64() * left);
            let left = HumanDuration(left.unwrap_or(Duration::MAX));
            line += &format!(": {}%, {left} left", 100 * done / total);
        }
        if std::io::stderr().is_terminal() {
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

    fn fail(&self, error: &anyhow::Error) -> ExitCode {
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
            _ => (format!("error: {error:#}"), 2),
        };
        self.print(&line);
        ExitCode::from(code)
    }
}

/// How fast a stage has gone since this process began it.
#[derive(Clone, Copy)]
struct Pace {
    stage: Stage,
    since: Instant,
    first: u64,
    logged: Option<Instant>,
}
