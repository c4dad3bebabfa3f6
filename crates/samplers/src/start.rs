//! Where chains start.

use mlwg_posterior::engine::Engine;
use ndarray::{Array2, ArrayView2, Zip};
use serde::{Deserialize, Serialize};

use crate::kernel::Cycle;

/// How the starting images of the chains differ from a common centre.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scatter {
    /// Each pixel gets noise of about its conditional standard deviation.
    #[default]
    Noise,
    /// Each pixel is multiplied by its own Uniform(0.5, 1.5), as in the authors' scripts.
    Factor,
}

impl Scatter {
    pub(crate) fn apply(
        self,
        engine: &Engine,
        centre: ArrayView2<f64>,
        seed: u64,
        chain: u64,
    ) -> Array2<f64> {
        let mut stream = Cycle { seed, chain, number: 0, warmup: 0 }.stream();
        match self {
            Self::Factor => {
                Array2::from_shape_fn(centre.dim(), |at| centre[at] * (0.5 + stream.uniform()))
            }
            Self::Noise => {
                let std = |at| engine.stiffness().curvature(at).sqrt().recip();
                let noise = stream.normals(engine.level(), centre.dim());
                Zip::indexed(centre)
                    .and(&noise)
                    .map_collect(|at, x, &noise| x + std(at) * f64::from(noise))
            }
        }
    }
}
