//! What a user may choose about an inference.

use mlwg_map::Solver;
use mlwg_posterior::{Boundary, PriorKind};
use mlwg_samplers::{Method, Scatter, StepSize};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::plan::StatedCamera;
use crate::plane::{Plane, Planes, Role};
use crate::recording::{Defects, Noise, PsfError, Transfer};

/// How the prior's strength `δ` is chosen.
///
/// No rule looks at a given `ε`. The pilot chain ties it to `δ`, as `(0.1/δ)²`, because only then is
/// the prior's normalising constant known, and the paper's rule takes it as zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Delta {
    /// For the steered prior, the strength of its weights as they are found. For the others a
    /// multiple of [`Delta::Marginal`]: for total variation twice that.
    #[default]
    Auto,
    /// So that the data are most probable, `δ = d / E[TV]`, by a pilot chain.
    Marginal,
    /// By the paper's adaptive rule, from the MAP.
    Adaptive,
    /// This value, in 1/unit.
    Value(f64),
}

/// Whose automatic choices a run makes. A stored run keeps those of the release that set it up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
pub struct Edition(u32);

#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub, dead_code))]
impl Edition {
    /// White noise by high-pass filters, total variation, and a fixed length.
    pub(crate) const FIRST: Self = Self(1);
    /// The survey, the steered prior and a target ESS.
    pub const SECOND: Self = Self(2);
    /// Conserved light, clipped pixels as bounds, and what a file's header states.
    pub const THIRD: Self = Self(3);
    /// Joint colours, and a transfer curve that follows the picture.
    pub const FOURTH: Self = Self(4);
    /// Local HMC tuned by paths, a faster MAP, shorter further rounds, and points whose pixels are not tied to
    /// each other. A noise map's name and a PSF's centre and sampling are read from their files. Dense texture gets weaker weights.
    pub const FIFTH: Self = Self(5);

    /// How it searches for a MAP.
    pub(crate) fn solver(self) -> Solver {
        if self >= Self::FIFTH { Solver::new() } else { Solver::new().with_earlier_tuning() }
    }
}

impl Default for Edition {
    fn default() -> Self {
        Self::FIFTH
    }
}

/// The choices of an inference. Whatever is not set is chosen from the data.
// A run stores these fields, and its identity is a hash of their `Debug` output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    pub(crate) noise_std: Option<f64>,
    pub(crate) delta: Delta,
    pub(crate) epsilon: Option<f64>,
    pub(crate) boundary: Boundary,
    pub(crate) sampler: Method,
    pub(crate) chains: usize,
    pub(crate) warmup: Option<u64>,
    pub(crate) draws: Option<usize>,
    pub(crate) thin: Option<u64>,
    pub(crate) block: Option<usize>,
    pub(crate) step_size: StepSize,
    pub(crate) scatter: Scatter,
    pub(crate) credible: f64,
    pub(crate) seed: u64,
    pub(crate) keep_draws: bool,
    pub(crate) ness: bool,
    #[serde(default)]
    pub(crate) prior: Option<PriorKind>,
    #[serde(default)]
    pub(crate) noise: Noise,
    #[serde(default)]
    pub(crate) gain: Option<f64>,
    #[serde(default)]
    pub(crate) offset: Option<f64>,
    #[serde(default)]
    pub(crate) read_noise: Option<f64>,
    #[serde(default)]
    pub(crate) psf_error: Option<PsfError>,
    #[serde(default)]
    pub(crate) defects: Option<Defects>,
    #[serde(default)]
    pub(crate) transfer: Transfer,
    #[serde(default)]
    pub(crate) nu: Option<f64>,
    #[serde(default)]
    pub(crate) positive: bool,
    #[serde(default)]
    pub(crate) background: Option<f64>,
    #[serde(default)]
    pub(crate) target_ess: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) regions: Option<Plane>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sources: Option<Vec<[f64; 2]>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) aperture: Option<f64>,
    #[serde(default)]
    pub(crate) saturation: Option<f64>,
    /// Whether clipped pixels are bounds, if that no longer follows from the other options.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) bounds: Option<bool>,
    /// Whether [`Delta::Auto`] was asked for by name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) auto_delta: bool,
    #[serde(default, skip_serializing_if = "Planes::is_empty")]
    pub(crate) planes: Planes,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_background_found: bool,
    /// Whether these two come from another image's model, and not from the user.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_delta_shared: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_offset_shared: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stated_camera: Option<StatedCamera>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) psf_uncertain_share: Option<f64>,
    #[serde(skip)]
    pub(crate) edition: Edition,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            noise_std: None,
            delta: Delta::Auto,
            epsilon: None,
            boundary: Boundary::Unknown,
            sampler: Method::Hmc,
            chains: 4,
            warmup: None,
            draws: None,
            thin: None,
            block: None,
            step_size: StepSize::Auto,
            scatter: Scatter::Noise,
            credible: 0.9,
            seed: 0,
            keep_draws: false,
            ness: false,
            prior: None,
            noise: Noise::Auto,
            gain: None,
            offset: None,
            read_noise: None,
            psf_error: None,
            defects: None,
            transfer: Transfer::Linear,
            nu: None,
            positive: false,
            background: None,
            target_ess: None,
            regions: None,
            sources: None,
            aperture: None,
            saturation: None,
            bounds: None,
            auto_delta: false,
            planes: Planes::new(),
            is_background_found: false,
            is_delta_shared: false,
            is_offset_shared: false,
            stated_camera: None,
            psf_uncertain_share: None,
            edition: Edition::default(),
        }
    }
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self, $name: $type) -> Self {
            Self { $name: $name.into(), ..self }
        }
    )*};
}

impl Options {
    /// Four chains of local HMC, an unknown boundary, 90% intervals, and all else from the data.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The standard deviation `σ` of white noise, in the data's units. Estimated unless set.
        noise_std: f64;
        /// The form of the noise.
        noise: Noise;
        /// The data's units for one photon. Estimated unless set, or 1 for [`Noise::Poisson`].
        gain: f64;
        /// The data's value without light. Estimated unless set, or 0 for [`Noise::Poisson`].
        offset: f64;
        /// The noise's standard deviation without light, in the data's units. Estimated unless
        /// set, or 0 for [`Noise::Poisson`].
        read_noise: f64;
        /// Known light that is added after the blur, in the data's units. The results leave it out.
        background: f64;
        /// Whether the scene is known to be at least 0, or at least `offset` if that is set.
        /// [`Noise::Poisson`] implies it.
        positive: bool;
        /// How inexact the PSF is. Unless set, it is automatic, or zero if the noise is given.
        psf_error: PsfError;
        /// Whether defects are masked. Unless set they are, except where `noise_std` is set.
        defects: Defects;
        /// The value from which on pixels are saturated. They bound the scene from below, as do those
        /// that pile up at an end of the data's range. Where `noise_std`, `delta`, `epsilon` or one of
        /// the paper's samplers is set, they are missing instead, and no pile-up is looked for.
        saturation: f64;
        /// How the data's values follow the light.
        transfer: Transfer;
        /// The form of the prior. Unless it is set, it is total variation wherever `delta`, `epsilon`
        /// or one of the paper's samplers is set, and otherwise the steered one.
        prior: PriorKind;
        /// The degrees of freedom `ν` of Student's prior.
        nu: f64;
        /// The smoothing `ε`, in the data's units squared. `(0.1/δ)²` unless set.
        epsilon: f64;
        /// What lies outside the frame.
        boundary: Boundary;
        /// The sampler.
        sampler: Method;
        /// The number of chains.
        chains: usize;
        /// The bulk and tail ESS that every pixel is to reach. Unless set it is 300, or there is none
        /// and the length is fixed if `draws`, `thin` or one of the paper's samplers is set.
        target_ess: f64;
        /// The cycles of each chain before its first draw. The default suits the sampler.
        warmup: u64;
        /// The draws kept of each chain. The default suits the sampler.
        draws: usize;
        /// The cycles from one kept draw to the next. The default suits the sampler.
        thin: u64;
        /// The side of the blocks, which otherwise follows the PSF.
        block: usize;
        /// How the step size is found.
        step_size: StepSize;
        /// How the chains' starts differ from the MAP.
        scatter: Scatter;
        /// The probability that each interval holds.
        credible: f64;
        /// The seed of all random numbers.
        seed: u64;
        /// Whether a [`Run`](crate::Run) keeps its draws once they are summarised.
        keep_draws: bool;
        /// Whether to compute the paper's nESS too, which nearly doubles the diagnostics' time.
        ness: bool;
        /// The column and row of each compact source, from 0, which may come from
        /// [`find_sources`](crate::find_sources). The steered prior leaves room for them, and the
        /// result has their fluxes and places. A stored run can be resumed with other sources, but
        /// keeps its prior.
        sources: Vec<[f64; 2]>;
        /// The radius in pixels of each source's aperture, which otherwise follows its light.
        aperture: f64;
    }

    /// Whose automatic choices a new run makes.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn edition(self, edition: Edition) -> Self {
        Self { edition, ..self }
    }

    /// The PSF was found in the image, which leaves this `share` of the restored detail uncertain. That
    /// widens each pixel's interval.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn psf_uncertain_share(self, share: f64) -> Self {
        Self { psf_uncertain_share: Some(share), ..self }
    }

    /// Joins the options of a picture's three colours by its `brightness`, the mean of their linear light.
    #[cfg(feature = "unstable")]
    pub fn join_colours(colours: &mut [Self], brightness: Array2<f64>) {
        let shared = Plane::new(brightness);
        for colour in colours {
            colour.planes.insert(Role::Brightness, shared.clone());
        }
    }

    /// The prior's strength `δ`, or the rule for it.
    #[must_use]
    pub fn delta(self, delta: Delta) -> Self {
        Self { delta, auto_delta: delta == Delta::Auto, is_delta_shared: false, ..self }
    }

    /// The standard deviation of each pixel's noise, in the data's shape and units. A pixel for
    /// which it is NaN or infinite counts as missing.
    #[must_use]
    pub fn noise_map(mut self, noise_std: Array2<f64>) -> Self {
        self.planes.insert(Role::NoiseMap, Plane::new(noise_std));
        self
    }

    /// As [`Options::background`], with a value for each pixel.
    #[must_use]
    pub fn background_map(mut self, background: Array2<f64>) -> Self {
        self.planes.insert(Role::Background, Plane::new(background));
        Self { is_background_found: false, ..self }
    }

    /// As [`Options::background_map`], for the level that [`find_background`](crate::find_background)
    /// gives. That holds the camera's offset too, so a set `offset` is taken off it. The results have
    /// what is left as their `background`.
    #[must_use]
    pub fn found_background(self, level: Array2<f64>) -> Self {
        Self { is_background_found: true, ..self.background_map(level) }
    }

    /// The gain and the read noise that the data's file states, in the units of [`Options::gain`] and
    /// [`Options::read_noise`]. They are used if the data agree, and otherwise there is a warning. They
    /// are ignored beside a set noise level, noise map, gain or offset, or if they are out of range.
    #[must_use]
    pub fn stated_camera(self, gain: f64, read_noise: Option<f64>) -> Self {
        let read_noise = read_noise.filter(|std| (0.0..f64::INFINITY).contains(std));
        let stated = (gain.is_normal() && gain > 0.0).then_some(StatedCamera { gain, read_noise });
        Self { stated_camera: stated, ..self }
    }

    /// A label for each pixel, and 0 for none. The result then has the sum over each label's pixels.
    /// A stored run can be resumed with other regions.
    #[must_use]
    pub fn regions(self, labels: Array2<u32>) -> Self {
        Self { regions: Some(Plane::new(labels.mapv(f64::from))), ..self }
    }

    /// The label of each pixel, if there are [regions](Options::regions).
    #[cfg(feature = "unstable")]
    pub fn region_labels(&self) -> Option<ndarray::ArrayView2<'_, f64>> {
        self.regions.as_ref().map(Plane::view)
    }

    /// The background of an image of this shape, if one is given and not found.
    #[cfg(feature = "unstable")]
    pub fn given_background(&self, shape: (usize, usize)) -> Option<Array2<f64>> {
        let map = self.planes.get(&Role::Background).filter(|_| !self.is_background_found);
        let level = || self.background.map(|level| Array2::from_elem(shape, level));
        map.map(|map| map.view().to_owned()).or_else(level)
    }
}
