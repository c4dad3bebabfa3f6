//! How a caller watches and stops a run. None of it affects the result.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Error;

/// What a run is busy with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Choosing `δ`.
    Delta,
    /// Finding the MAP.
    Map,
    /// The chains' warm-up. It shares its count of cycles with [`Stage::Sampling`].
    Warmup,
    /// Drawing.
    Sampling,
    /// Summarising the draws of each pixel.
    Diagnostics,
    /// Finding the rate map of a positive scene, which comes after the MAP.
    Rates,
    /// Looking for the sources of a frame, tile by tile.
    Sources,
}

impl Stage {
    /// A few words for a progress line.
    pub fn label(self) -> &'static str {
        match self {
            Self::Delta => "choosing delta",
            Self::Map => "finding the MAP",
            Self::Rates => "balancing the light",
            Self::Sources => "finding sources",
            Self::Warmup => "warm-up",
            Self::Sampling => "sampling",
            Self::Diagnostics => "diagnostics",
        }
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is busy with.
    pub stage: Stage,
    /// The cycles or pixels done.
    pub done: u64,
    /// How many there will be, or 0 if that is not known.
    pub total: u64,
}

/// Why and how far a run goes on, after a round whose draws were not yet good enough.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Extension {
    /// The smallest bulk or tail ESS so far.
    pub least_ess: f64,
    /// The row and column of the pixel with the smallest bulk ESS.
    pub slowest_pixel: (usize, usize),
    /// The cycles that each chain has run, warm-up included.
    pub cycles_done: u64,
    /// Those that it has before it.
    pub cycles_left: u64,
    /// Whether the chains start again, with a longer warm-up and more thinning.
    pub starts_again: bool,
}

/// A progress callback, a stop flag and the time between checkpoints.
#[derive(Clone)]
pub struct Control {
    on_progress: Arc<dyn Fn(Progress) + Send + Sync>,
    pub(crate) on_extension: Arc<dyn Fn(Extension) + Send + Sync>,
    stop: Arc<AtomicBool>,
    /// It stops then too.
    deadline: Option<Instant>,
    pub(crate) checkpoint_every: Duration,
    /// Whether draws must be on the disk before a checkpoint counts them.
    pub(crate) durable: bool,
}

impl Default for Control {
    fn default() -> Self {
        Self {
            on_progress: Arc::new(|_| ()),
            on_extension: Arc::new(|_| ()),
            stop: Arc::default(),
            deadline: None,
            checkpoint_every: Duration::from_secs(60),
            durable: true,
        }
    }
}

impl Control {
    /// No callback, no stop, and a checkpoint every minute.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `callback` several times a second, from any thread.
    #[must_use]
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { on_progress: Arc::new(callback), ..self }
    }

    /// Calls `callback` whenever the run begins a further round.
    #[must_use]
    pub fn on_extension(self, callback: impl Fn(Extension) + Send + Sync + 'static) -> Self {
        Self { on_extension: Arc::new(callback), ..self }
    }

    /// Saves and returns [`Error::Stopped`] soon after `flag` is set.
    #[must_use]
    pub fn stop_when(self, flag: Arc<AtomicBool>) -> Self {
        Self { stop: flag, ..self }
    }

    /// Sets the time between a chain's checkpoints.
    #[must_use]
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { checkpoint_every: interval, ..self }
    }

    /// For a folder that is thrown away afterwards: never waits for the draws to reach the disk.
    pub(crate) fn without_checkpoints(self) -> Self {
        Self { checkpoint_every: Duration::MAX, durable: false, ..self }
    }

    /// For a trial that reports nothing, and is given up after this `time`.
    pub(crate) fn for_trial(&self, time: Duration) -> Self {
        Self { stop: self.stop.clone(), deadline: Some(Instant::now() + time), ..Self::default() }
    }

    pub(crate) fn report(&self, stage: Stage, done: u64, total: u64) {
        (self.on_progress)(Progress { stage, done, total });
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || self.deadline.is_some_and(|end| Instant::now() >= end)
    }

    /// Reports work of unknown length, and tells whether that is to stop.
    pub(crate) fn stops_in(&self, stage: Stage) -> bool {
        self.report(stage, 0, 0);
        self.is_stopped()
    }

    pub(crate) fn go_on(&self) -> Result<(), Error> {
        if self.is_stopped() { Err(Error::Stopped) } else { Ok(()) }
    }
}
