//! A posterior and settings, checked against each other.

use mlwg_kernels::Filter;
use mlwg_posterior::engine::Engine;
use mlwg_posterior::{Boundary, Posterior};
use ndarray::{Array2, ArrayView2, Zip};

use crate::settings::HmcTuning;
use crate::{Error, Method, Scatter, Settings};

/// `f32` resolves a tenth of the noise, or of `1/δ` if that is less, up to about this many times it
/// from the median.
const MOST_NOISE_LEVELS: f64 = 2e6;
/// The prior's scales may lie this far from the noise level, which keeps their squares in `f32`.
pub(crate) const WIDEST_SCALE_RATIO: f64 = 1e9;

/// Under a thin PSF, a block is this many times its reach. It is a tuning choice.
const THIN_PSF_SIDE_IN_REACHES: usize = 6;

/// A posterior prepared for sampling. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Sampler {
    pub(crate) engine: Engine,
    pub(crate) settings: Settings,
}

impl Sampler {
    /// Checks the settings, and plans the kernels for this posterior and this processor.
    ///
    /// # Errors
    /// If `ε` is zero, the posterior is improper, the block is too small for the PSF, the step size
    /// is not positive, the data span more than two million noise levels, or the scene is positive
    /// and the method is not local HMC.
    pub fn new(posterior: &Posterior, settings: Settings) -> Result<Self, Error> {
        settings.check_for_reach(posterior.likelihood().blur().reach(), posterior.prior())?;
        check_proper(posterior)?;
        if posterior.is_positive() && settings.method != Method::Hmc {
            return Err(Error::Wall);
        }
        let engine =
            match settings.method == Method::Hmc && settings.hmc_tuning == HmcTuning::Current {
                true => Engine::new(posterior).with_neighbours_in_stiffness(),
                false => Engine::new(posterior),
            };
        check_scales(&engine)?;
        Ok(Self { engine, settings })
    }

    /// The same on another instruction set of this processor.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn with_level(self, level: mlwg_kernels::VectorLevel) -> Self {
        Self { engine: self.engine.with_level(level), ..self }
    }

    /// The posterior.
    pub fn posterior(&self) -> &Posterior {
        self.engine.posterior()
    }

    /// The side of the blocks, or none for MALA.
    pub fn block(&self) -> Option<usize> {
        (self.settings.method != Method::Mala).then(|| self.side())
    }

    /// A starting image for chain number `index`, scattered around `centre`, usually the MAP.
    pub fn scatter(
        &self,
        centre: ArrayView2<f64>,
        how: Scatter,
        seed: u64,
        index: u64,
    ) -> Array2<f64> {
        let start = how.apply(&self.engine, centre, seed, index);
        if self.posterior().is_positive() { start.mapv_into(f64::abs) } else { start }
    }

    pub(crate) fn side(&self) -> usize {
        let margin = self.engine.margin();
        if self.settings.method == Method::Hmc && self.posterior().prior().steering().is_some() {
            return self.settings.block.unwrap_or_else(|| self.steered_side());
        }
        let natural = match self.settings.method {
            // Smaller blocks take longer steps, and larger ones have fewer seams and spend less on
            // their frames.
            Method::Hmc => (margin * 3 / 2).next_multiple_of(16).max(48),
            _ => Engine::natural_side(margin),
        };
        self.settings.block.unwrap_or((natural - self.engine.overhang()).max(margin + 1))
    }

    /// Under steered weights neighbours differ widely, and a block's trajectory is as long as its slowest
    /// part needs. So blocks are as small as they can be, unless a wide PSF would cut a small image into
    /// pieces that each light nearly all of it. The current tuning fills a spectral filter's transform with them.
    fn steered_side(&self) -> usize {
        let (least, (rows, columns)) = (self.engine.margin() + 1, self.posterior().shape());
        let (smallest, blur) = (32 - self.engine.overhang(), self.posterior().likelihood().blur());
        let is_current = self.settings.hmc_tuning == HmcTuning::Current;
        if is_current && blur.is_thin() {
            return self.side_for_thin_psf(least.max(smallest));
        }
        let smallest = match is_current && self.engine.is_spectral() {
            true => Filter::spectral_side(blur.reach()).min(48 - self.engine.overhang()),
            false => smallest,
        };
        if least > smallest + 2 && 2 * rows.max(columns) <= 5 * least {
            rows.max(columns).max(least)
        } else {
            least.max(smallest)
        }
    }

    /// A block must hold the long modes of a thin PSF. An image that is less than half as large again is one block.
    fn side_for_thin_psf(&self, least: usize) -> usize {
        let (rows, columns) = self.posterior().shape();
        let side =
            (THIN_PSF_SIDE_IN_REACHES * self.posterior().likelihood().blur().reach()).max(least);
        if 2 * rows.max(columns) <= 3 * side { rows.max(columns).max(least) } else { side }
    }
}

fn check_proper(posterior: &Posterior) -> Result<(), Error> {
    let likelihood = posterior.likelihood();
    let all_observed =
        || likelihood.boundary() == Boundary::Zero && !likelihood.data().iter().any(|y| y.is_nan());
    if posterior.prior().delta() > 0.0 || all_observed() { Ok(()) } else { Err(Error::Improper) }
}

fn check_scales(engine: &Engine) -> Result<(), Error> {
    let (likelihood, prior) = (engine.posterior().likelihood(), engine.posterior().prior());
    // A noisier pixel may lie that much farther out.
    let farthest =
        Zip::from(likelihood.data()).and(&likelihood.noise_map()).fold(0.0, |far: f64, y, std| {
            far.max(
                (y - engine.centre()).abs()
                    * (engine.unit() / std).max(MOST_NOISE_LEVELS / WIDEST_SCALE_RATIO),
            )
        });
    let black = if likelihood.boundary() == Boundary::Zero { engine.centre().abs() } else { 0.0 };
    let step = if prior.delta() > 0.0 { prior.delta().recip() } else { engine.unit() };
    if step < engine.unit() / WIDEST_SCALE_RATIO {
        return Err(Error::OutOfScale {
            what: "1/delta",
            ratio: step / engine.unit(),
            limit: WIDEST_SCALE_RATIO.recip(),
        });
    }
    let sizes = [
        (
            "the range of the data",
            farthest.max(black),
            MOST_NOISE_LEVELS * (step / engine.unit()).min(1.0),
        ),
        ("1/delta", step, WIDEST_SCALE_RATIO),
        ("the root of epsilon", prior.epsilon().sqrt(), WIDEST_SCALE_RATIO),
    ];
    sizes.into_iter().try_for_each(|(what, size, limit)| {
        let ratio = size / engine.unit();
        if ratio <= limit { Ok(()) } else { Err(Error::OutOfScale { what, ratio, limit }) }
    })
}
