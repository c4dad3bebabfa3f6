//! One Markov chain: its image, its kernel and its place in time.

use mlwg_posterior::engine::{Engine, State};
use ndarray::{Array2, ArrayView2};

use crate::any_kernel::AnyKernel;
use crate::kernel::Cycle;
use crate::sampler::WIDEST_SCALE_RATIO;
use crate::{Error, Sampler, Settings, Statistics};

/// The cached likelihood gradient is recomputed in `f64` after warm-up, and every so many cycles.
const CYCLES_PER_REFRESH: u64 = 8192;

/// A Markov chain on the unknown image.
#[derive(Clone, Debug)]
pub struct Chain {
    pub(crate) engine: Engine,
    #[cfg_attr(not(feature = "unstable"), expect(dead_code, reason = "snapshots record them"))]
    pub(crate) settings: Settings,
    pub(crate) state: State,
    pub(crate) kernel: AnyKernel,
    /// The last cycle done.
    pub(crate) cycle: Cycle,
}

impl Sampler {
    /// Starts chain number `index` at `start`. Its random numbers depend on `seed` and `index` alone.
    ///
    /// # Errors
    /// If `start` is not an image of the posterior's shape and units.
    pub fn chain(&self, start: ArrayView2<f64>, seed: u64, index: u64) -> Result<Chain, Error> {
        let is_near =
            |x: &f64| (x - self.engine.centre()).abs() <= WIDEST_SCALE_RATIO * self.engine.unit();
        if start.dim() != self.posterior().shape() || !start.iter().all(is_near) {
            return Err(Error::Start);
        }
        let is_possible = || {
            start.iter().all(|&x| x >= 0.0)
                && self.posterior().likelihood().potential(start).is_finite()
        };
        if self.posterior().is_positive() && !is_possible() {
            return Err(Error::Start);
        }
        let mut state = self.engine.state(start);
        Ok(Chain {
            engine: self.engine.clone(),
            settings: self.settings.clone(),
            kernel: AnyKernel::new(self, &mut state),
            state,
            cycle: Cycle { seed, chain: index, number: 0, warmup: self.settings.warmup },
        })
    }
}

impl Chain {
    /// Runs this many cycles. In a cycle, every pixel takes part in one proposal, or in more where it is slow.
    pub fn advance(&mut self, cycles: u64) {
        // Entering the thread pool once spares each parallel step a hand-over.
        rayon::scope(|_| {
            for _ in 0..cycles {
                self.cycle.number += 1;
                self.kernel.get_mut().cycle(&self.engine, &mut self.state, self.cycle);
                let Cycle { number, warmup, .. } = self.cycle;
                if number == warmup || number.is_multiple_of(CYCLES_PER_REFRESH) {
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
}
