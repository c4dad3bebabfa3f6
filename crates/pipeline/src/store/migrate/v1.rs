//! The checkpoints of version 1, frozen. Postcard stores fields and variants by position, so nothing
//! here may ever change. The names are those of version 2.

use serde::{Deserialize, Serialize};

/// Defines types that are only read in one encoding and written in another.
macro_rules! frozen {
    ($($item:item)*) => {$(
        #[derive(Serialize, Deserialize)]
        $item
    )*};
}

/// The data and the PSF.
pub(super) type Inputs = [((usize, usize), Vec<f64>); 2];

/// The pilot, and the seconds that it has taken.
pub(super) type TimedPilot = (Pilot, f64);

frozen! {
    pub(super) struct Prepared { model: Model, map: Vec<f64>, map_seconds: f64, pilot_seconds: f64 }
    struct Model { noise_std: f64, delta: f64, epsilon: f64, map_converged: bool, warnings: Vec<String> }
    pub(super) struct Pilot { deltas: Vec<f64>, snapshot: Option<Snapshot> }
    pub(super) struct Saved { draws: usize, seconds: Seconds, snapshot: Snapshot }
    struct Seconds { map: f64, warmup: f64, sampling: f64, diagnostics: f64, chains_cpu: f64 }

    pub(super) struct Summarised {
        pub(super) summary: Summary,
        centre: f64,
        pixels: Vec<[f32; 8]>,
        worst_traces: Vec<f32>,
    }
    pub(super) struct Summary {
        sampler: Method,
        chains: usize,
        warmup: u64,
        draws: usize,
        thin: u64,
        block: Option<usize>,
        acceptance: f64,
        min_acceptance: f64,
        block_acceptance: Option<Vec<Vec<f64>>>,
        step_size: f64,
        gradients_per_cycle: f64,
        divergences: u64,
        pub(super) max_rhat: f64,
        median_rhat: f64,
        min_ess_bulk: f64,
        median_ess_bulk: f64,
        pub(super) min_ess_tail: f64,
        min_ness: Option<f64>,
        worst_pixel: (usize, usize),
        pub(super) converged: bool,
        seconds: Seconds,
    }

    struct Snapshot {
        settings: Settings,
        cycle: Cycle,
        shape: (usize, usize),
        x: Vec<f32>,
        pull: Vec<f32>,
        momentum: Option<Vec<f32>>,
        kernel: Kernel,
    }
    struct Settings { method: Method, warmup: u64, block: Option<usize>, step_size: StepSize }
    #[serde(rename_all = "lowercase")]
    enum Method { Hmc, Mlwg, Mala }
    #[serde(rename_all = "snake_case")]
    enum StepSize { Auto, AdaptFrom(f64), Fixed(f64) }
    struct Cycle { seed: u64, chain: u64, number: u64, warmup: u64 }

    enum Kernel { Mala(Mala), Mlwg(Mlwg), Hmc(Box<Hmc>) }
    struct Mala { step: Step }
    struct Mlwg { side: usize, steps: Vec<Step> }
    struct Step { size: f64, tally: Tally, schedule: Option<Schedule>, history: u32 }
    struct Schedule { decay: f64, unit: f64 }
    struct Tally { proposed: u64, accepted: u64, diverged: u64 }
    struct Hmc {
        side: usize,
        jitter: bool,
        tuning: Tuning,
        warmup: Option<Warmup>,
        tallies: Cells<Tally>,
        divergences: u64,
        pixel_steps: u64,
    }
    struct Tuning { steps: Vec<f32>, lengths: Cells<f32>, steps_per_leg: Cells<f32> }
    struct Warmup { pixels: Vec<[f32; 3]>, log_gains: Cells<f64>, typical_frequency: f32 }
    struct Cells<T> { pixels: (usize, usize), values: Vec<T> }
}
