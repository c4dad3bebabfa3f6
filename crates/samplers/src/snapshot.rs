//! A chain's whole state, for the crates that store it or look inside it.

use mlwg_kernels::Tile;
use mlwg_posterior::engine::{Engine, Layer, State};
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use crate::any_kernel::AnyKernel;
use crate::kernel::Cycle;
use crate::settings::HmcTuning;
use crate::{Chain, Error, Method, Sampler, Settings, StepSize};

/// All that [`Sampler::restore`] needs to carry on a chain.
///
/// `mlwg-pipeline` stores it by the names of its fields, and of the kernels' fields. So those keep
/// their names, and a new one needs a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    #[serde(with = "StoredSettings")]
    settings: Settings,
    cycle: Cycle,
    shape: (usize, usize),
    x: Vec<f32>,
    pull: Vec<f32>,
    momentum: Option<Vec<f32>>,
    #[serde(default)]
    fine: Option<Vec<f32>>,
    #[serde(default)]
    expected: Option<Vec<f32>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clearance: Option<Vec<f32>>,
    /// The cached pull and the layer that completes it, if the pull is deferred. `pull` is then empty, so that
    /// a release without that layer refuses the snapshot and does not sample with a stale cache.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    deferred_pull: Option<[Vec<f32>; 2]>,
    kernel: AnyKernel,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Settings")]
struct StoredSettings {
    method: Method,
    warmup: u64,
    block: Option<usize>,
    step_size: StepSize,
    #[serde(default)]
    hmc_tuning: HmcTuning,
}

impl Chain {
    /// A copy of the chain's whole state.
    pub fn snapshot(&self) -> Snapshot {
        let values = |view: ArrayView2<f32>| view.iter().copied().collect();
        let (pull, deferred_pull) = match self.state.get(Layer::PullDrop) {
            None => (values(self.state.pull.view()), None),
            Some(drop) => (Vec::new(), Some([self.state.pull.view(), drop].map(values))),
        };
        Snapshot {
            settings: self.settings.clone(),
            cycle: self.cycle,
            shape: self.engine.domain().shape(),
            x: values(self.state.x.view()),
            pull,
            momentum: self.state.get(Layer::Momentum).map(values),
            fine: self.state.get(Layer::Fine).map(values),
            expected: self.state.get(Layer::Expected).map(values),
            clearance: self.state.get(Layer::Clearance).map(values),
            deferred_pull,
            kernel: self.kernel.clone(),
        }
    }

    /// The posterior as the kernels see it, which gives the units of the state.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The current image and its cache, as the kernels hold them.
    pub fn state(&self) -> &State {
        &self.state
    }
}

impl Sampler {
    /// The posterior as the kernels have it.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Carries on `chain` with its tuning, although it was made for a slightly different posterior
    /// of the same likelihood.
    pub fn take_over(&self, mut chain: Chain) -> Chain {
        self.engine.refresh(&mut chain.state);
        Chain { engine: self.engine.clone(), ..chain }
    }

    /// Carries on a chain from its snapshot, with the same bits as if it had not stopped.
    ///
    /// # Errors
    /// If the snapshot comes from other settings or an image of another shape.
    pub fn restore(&self, snapshot: Snapshot) -> Result<Chain, Error> {
        let Snapshot {
            settings,
            cycle,
            shape,
            x,
            pull,
            momentum,
            fine,
            expected,
            clearance,
            deferred_pull,
            kernel,
        } = snapshot;
        let (pull, pull_drop) =
            deferred_pull.map_or((pull, None), |[pull, drop]| (pull, Some(drop)));
        let view = |values| ArrayView2::from_shape(shape, values).map_err(|_| Error::Snapshot);
        if settings != self.settings || shape != self.posterior().shape() {
            return Err(Error::Snapshot);
        }
        let mut state = State::new(Tile::from_view(view(&x)?), Tile::from_view(view(&pull)?));
        for (layer, values) in [
            (Layer::Momentum, &momentum),
            (Layer::Fine, &fine),
            (Layer::Expected, &expected),
            (Layer::Clearance, &clearance),
            (Layer::PullDrop, &pull_drop),
        ] {
            if let Some(values) = values {
                state.set(layer, view(values)?);
            }
        }
        Ok(Chain { engine: self.engine.clone(), settings, state, kernel, cycle })
    }
}
