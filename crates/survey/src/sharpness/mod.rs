//! Whether an image is sharper than its PSF allows.
//!
//! Where the blur passes a share `h` of a frequency and the PSF a share `g`, the result has `h / g`
//! times the scene's amplitude, and the data have `h` times. So the result is the worse of the two
//! once `h / g > 2 − h`: the PSF is too wide, or the image was sharpened. The residual does not show
//! it, since the scene takes up the excess. The result's ringing and the data's spectrum do.

mod narrowing;
mod ringing;
mod weights;

use mlwg_posterior::Psf;
use ndarray::{ArrayView2, Zip};

use self::narrowing::Narrowing;
use self::ringing::Estimate;
use self::weights::{LARGE_FRAME_OVERSHOOT, OVERSHOOT, REBOUND, SPECTRUM, STRONG_SCORE};
use crate::{gaps, local};

/// A frame with a shorter side holds too few edges to be judged.
const LEAST_SIDE: usize = 20;
/// From this side on, chance matters less than the differences between scenes.
const LARGE_SIDE: f64 = 64.0;
/// The spectrum is not asked if more than this share of the pixels is missing.
const MOST_MISSING_SHARE: f64 = 0.05;
/// [`Signs::narrowing`] and [`Signs::colour`] count as shown above this. It was chosen by trial, on
/// the images that the tests are fitted to.
const LEAST_SHOWN: f64 = 1.0;

/// What a result and its data show of a PSF that is too wide. Each grows like a logarithm.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Signs {
    /// How far the result leaves the data's local range on both sides.
    pub overshoot: f64,
    /// How far it leaves their whole range on both sides.
    pub lesser_swing: f64,
    /// How far it does so on either side.
    pub greater_swing: f64,
    /// How far it falls back beside even its cleanest edges.
    pub rebound: f64,
    /// How much better a narrower PSF explains the data's spectrum.
    pub narrowing: f64,
    /// How much better still coloured noise does.
    pub colour: f64,
    /// How far the frame falls short of a large one, which leaves more to chance.
    pub smallness: f64,
    width_share: f64,
    has_spectrum: bool,
}

/// The evidence that a result is sharpened too much.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Oversharpening {
    /// About the share of its width at which the PSF suits the data, if their spectrum shows one.
    pub width_share: Option<f64>,
    /// Whether the evidence is strong enough to distrust the result.
    pub is_strong: bool,
}

impl Signs {
    /// Measures them on an `estimate` of the scene. All images have one shape, and a pixel of the
    /// data counts where it and its noise are numbers. A very small frame has no signs.
    pub fn new(
        data: ArrayView2<f64>,
        noise_std: ArrayView2<f64>,
        estimate: ArrayView2<f64>,
        psf: &Psf,
    ) -> Option<Self> {
        let noise = local::median(noise_std.iter().copied().filter(|&std| std > 0.0))?;
        if data.nrows().min(data.ncols()) < LEAST_SIDE {
            return None;
        }
        let data = Zip::from(data)
            .and(noise_std)
            .map_collect(|y, std| if std.is_finite() { y / noise } else { f64::NAN });
        let (pixels, missing) = (data.len() as f64, data.iter().filter(|y| y.is_nan()).count());
        let has_spectrum = missing as f64 <= MOST_MISSING_SHARE * pixels;
        let narrowing =
            has_spectrum.then(|| Narrowing::new(gaps::bridged(data.view()).view(), psf));
        let narrowing = narrowing.flatten().unwrap_or_default();
        let estimate = Estimate::new(&estimate / noise, psf);
        // What is added to each measure is about its value in a sound result.
        let [lesser_swing, greater_swing] = estimate.swings().map(|swing| libm::log(swing + 0.01));
        Some(Self {
            overshoot: libm::log(estimate.overshoot() + 0.02),
            lesser_swing,
            greater_swing,
            rebound: libm::log(estimate.rebound() + 0.04),
            narrowing: libm::asinh(narrowing.gain),
            colour: libm::asinh(narrowing.colour_gain),
            smallness: libm::log(LARGE_SIDE / (pixels - missing as f64).sqrt()).max(0.0),
            width_share: narrowing.share,
            has_spectrum,
        })
    }

    /// The highest score of the tests. Above 0, the result is probably worse than its data.
    pub fn score(&self) -> f64 {
        [OVERSHOOT, REBOUND, SPECTRUM].iter().map(|test| test.score(self)).fold(f64::MIN, f64::max)
    }

    /// Whether they agree with a survey that has found the PSF too wide. By chance and under coloured
    /// noise, the survey's small tiles often say so of a sound frame.
    pub fn confirm_narrower_psf(&self) -> bool {
        let is_shown = match self.has_spectrum {
            true => self.narrowing > LEAST_SHOWN && self.colour < LEAST_SHOWN,
            false => self.smallness == 0.0,
        };
        is_shown || self.score() > 0.0
    }

    /// What these signs amount to, if anything.
    pub fn oversharpening(&self) -> Option<Oversharpening> {
        let is_narrower = self.narrowing > LEAST_SHOWN.max(self.colour);
        let overshoots = self.smallness == 0.0 && OVERSHOOT.score(self) > LARGE_FRAME_OVERSHOOT;
        (overshoots || self.score() > 0.0).then(|| Oversharpening {
            width_share: is_narrower.then_some(self.width_share),
            is_strong: self.score() > STRONG_SCORE,
        })
    }
}

/// A weight for each of the [`Signs`].
struct Test {
    constant: f64,
    overshoot: f64,
    lesser_swing: f64,
    greater_swing: f64,
    rebound: f64,
    narrowing: f64,
    colour: f64,
    smallness: f64,
}

impl Test {
    fn score(&self, signs: &Signs) -> f64 {
        self.constant
            + self.overshoot * signs.overshoot
            + self.lesser_swing * signs.lesser_swing
            + self.greater_swing * signs.greater_swing
            + self.rebound * signs.rebound
            + self.narrowing * signs.narrowing
            + self.colour * signs.colour
            + self.smallness * signs.smallness
    }
}
