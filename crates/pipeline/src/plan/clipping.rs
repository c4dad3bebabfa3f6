//! What becomes of clipped pixels.

use mlwg_samplers::Method;
use serde::{Deserialize, Serialize};

use crate::options::Edition;
use crate::{Delta, Noise, Options};

/// Where the noise is set to counts, a pile-up below this many photons is their own law's doing.
/// It is a choice: a mean of 5 leaves under 1% of the pixels without a photon.
const LEAST_CLIPPED_PHOTONS: f64 = 5.0;

/// Which pixels count as clipped, and what they then say.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ClippingPlan {
    /// The level from which on pixels are saturated, if it is given.
    pub(crate) saturation: Option<f64>,
    /// Whether clipped pixels bound the scene. Otherwise they are missing.
    pub(crate) makes_bounds: bool,
    /// Whether a pile-up at either end of the data counts as clipped.
    pub(crate) searches: bool,
    /// A pile-up at a smallest value below this does not.
    pub(crate) least_floor: f64,
    /// The levels of the pile-ups, if the data are a part of a frame that has been searched.
    pub(crate) frame_levels: Option<ClipLevels>,
}

/// The values at which a frame is clipped.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ClipLevels {
    pub(crate) top: Option<f64>,
    pub(crate) floor: Option<f64>,
}

impl ClippingPlan {
    pub(crate) fn new(options: &Options) -> Self {
        let Options { gain, offset, read_noise, saturation, .. } = *options;
        let (gain, makes_bounds) = (gain.unwrap_or(1.0), options.makes_bounds());
        let photons = LEAST_CLIPPED_PHOTONS - (read_noise.unwrap_or(0.0) / gain).powi(2);
        let least_floor = match options.noise {
            Noise::Poisson => offset.unwrap_or(0.0) + gain * photons,
            _ => f64::NEG_INFINITY,
        };
        Self { saturation, makes_bounds, searches: makes_bounds, least_floor, frame_levels: None }
    }
}

impl Options {
    /// Whether clipped pixels are found and bound the scene. What pins the model of the first
    /// release keeps them as that had them.
    #[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
    #[doc(hidden)]
    pub fn makes_bounds(&self) -> bool {
        let is_pinned = self.noise_std.is_some()
            || self.auto_delta
            || self.delta != Delta::Auto
            || self.epsilon.is_some()
            || self.sampler != Method::Hmc;
        self.edition >= Edition::THIRD && self.bounds.unwrap_or(!is_pinned)
    }
}
