//! The rate map of a volume, which keeps the wall at 0 from moving light into the dark.
//!
//! The wall pushes a voxel up with the force of its density there. A rate of that size cancels it. For a
//! voxel of the mean `m` and the spread `s` it is `1/m` near the wall, and falls like a Gaussian in `m/s`.
//! The data cannot tell how much light the wall has moved along the missing cone, so `m` is the MAP's.

use mlwg_posterior::Posterior;
use mlwg_posterior::engine::Engine;
use ndarray::{Array2, ArrayView3};

use crate::Recipe;
use crate::filters::smooth;

/// The MAP is averaged over a Gaussian of these widths, since it has zeros where a mean has none.
const LEVEL_WIDTHS: [f64; 3] = [0.0, 0.5, 0.5];

/// The rates as a tall image, for the positive `posterior` whose `map` this is, in units of `unit`.
pub(crate) fn rates(
    posterior: &Posterior,
    map: ArrayView3<f32>,
    unit: f64,
    recipe: &Recipe,
) -> Array2<f64> {
    let levels = smooth(map, LEVEL_WIDTHS)
        .into_shape_with_order(posterior.shape())
        .expect("the same voxels");
    let engine = Engine::new(posterior);
    Array2::from_shape_fn(posterior.shape(), |at| {
        let spread = recipe.wall_spread / engine.stiffness().curvature(at).sqrt();
        let level = unit * f64::from(levels[at]) + recipe.dark_light * spread;
        libm::exp(-0.5 * (level / spread).powi(2)) / level
    })
}
