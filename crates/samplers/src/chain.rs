//! One Markov chain: its image, its kernel and its place in time.

use mlwg_posterior::fast::{Engine, State};
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use crate::kernel::{AnyKernel, Cycle};
use crate::settings::StoredSettings;
use crate::{Error, Sampler, Settings, Statistics};

/// The cached likelihood gradient is recomputed in `f64` after warm-up, and every so many cycles.
const REFRESH_EVERY: u64 = 8192;

/// A Markov chain on the unknown image.
#[derive(Clone, Debug)]
pub struct Chain {
    engine: Engine,
    settings: Settings,
    state: State,
    kernel: AnyKernel,
    /// The last cycle done.
    cycle: Cycle,
}

/// All that [`Sampler::restore`] needs to carry on a chain. It has no version of its own, so it is
/// not public API: `mlwg-pipeline` stores it in checkpoints that have one.
#[doc(hidden)]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    #[serde(with = "StoredSettings")]
    settings: Settings,
    cycle: Cycle,
    shape: (usize, usize),
    x: Vec<f32>,
    pull: Vec<f32>,
    momentum: Option<Vec<f32>>,
    kernel: AnyKernel,
}

impl Chain {
    pub(crate) fn new(sampler: &Sampler, start: ArrayView2<f64>, seed: u64, chain: u64) -> Self {
        let mut state = sampler.engine.state(start);
        Self {
            engine: sampler.engine.clone(),
            settings: sampler.settings.clone(),
            kernel: AnyKernel::new(sampler, &mut state),
            state,
            cycle: Cycle { seed, chain, number: 0, warmup: sampler.settings.warmup },
        }
    }

    pub(crate) fn restore(sampler: &Sampler, snapshot: Snapshot) -> Result<Self, Error> {
        let Snapshot { settings, cycle, shape, x, pull, momentum, kernel } = snapshot;
        let view = |values| ArrayView2::from_shape(shape, values).map_err(|_| Error::Snapshot);
        if settings != sampler.settings || shape != sampler.posterior().shape() {
            return Err(Error::Snapshot);
        }
        let mut state = State::from_parts(view(&x)?, view(&pull)?);
        if let Some(momentum) = &momentum {
            state.set_momentum(view(momentum)?);
        }
        Ok(Self { engine: sampler.engine.clone(), settings, state, kernel, cycle })
    }

    /// Runs this many cycles. In a cycle, every pixel takes part in one proposal.
    pub fn advance(&mut self, cycles: u64) {
        // Entering the thread pool once spares each parallel step a hand-over.
        rayon::scope(|_| {
            for _ in 0..cycles {
                self.cycle.number += 1;
                self.kernel.get_mut().cycle(&self.engine, &mut self.state, self.cycle);
                let Cycle { number, warmup, .. } = self.cycle;
                if number == warmup || number.is_multiple_of(REFRESH_EVERY) {
                    self.engine.refresh(&mut self.state);
                }
            }
        });
    }

    /// The number of cycles done, warm-up included.
    pub fn cycles(&self) -> u64 {
        self.cycle.number
    }

    /// The current image, of the posterior's shape.
    pub fn image(&self) -> Array2<f64> {
        self.engine.image(&self.state)
    }

    /// What has happened since warm-up.
    pub fn statistics(&self) -> Statistics {
        self.kernel.get().statistics(&self.engine)
    }

    /// A copy of the chain's whole state.
    #[doc(hidden)]
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            settings: self.settings.clone(),
            cycle: self.cycle,
            shape: self.state.x().dim(),
            x: self.state.x().iter().copied().collect(),
            pull: self.state.pull().iter().copied().collect(),
            momentum: self.state.momentum().map(|momentum| momentum.iter().copied().collect()),
            kernel: self.kernel.clone(),
        }
    }

    /// The chain's insides. Not public API.
    #[doc(hidden)]
    pub fn internals(&self) -> (&Engine, &State) {
        (&self.engine, &self.state)
    }
}
