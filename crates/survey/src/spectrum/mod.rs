//! The image's power spectrum, split into the blurred scene and what disturbs it.

mod fourier;
mod periodogram;
mod whittle;

use ndarray::{Array2, ArrayView2};

pub(crate) use self::fourier::Fourier;
pub(crate) use self::periodogram::Periodogram;
use self::whittle::Parts;
pub(crate) use self::whittle::{Fit, Terms};

/// A further term must lower the misfit by this much, since no scene is quite a power law.
const LEAST_GAIN: f64 = 0.004;
/// It must also raise the whole likelihood's logarithm by this much, since a small image fits anything.
const LEAST_EVIDENCE: f64 = 12.0;
/// No scene is an exact power law, so a fit must win by this much, times the scene's share of the power.
const SCENE_MISFIT_MARGIN: f64 = 0.05;
/// The noise stands clear in a bin where the scene has less than this share of the power.
const CLEAR_SCENE_SHARE: f64 = 0.3;
/// The spectrum shows the noise if more than this share of the bins are such.
const LEAST_CLEAR_BINS: f64 = 0.05;

impl Periodogram {
    /// Whether one fit is better than another by more than chance and a scene's departure from a
    /// power law allow.
    pub(crate) fn prefers(&self, better: &Fit, worse: &Fit) -> bool {
        worse.misfit - better.misfit > LEAST_GAIN + LEAST_EVIDENCE / self.samples
    }
}

/// The simplest model that fits the periodogram.
pub(crate) struct Spectrum {
    pub(crate) periodogram: Periodogram,
    pub(crate) terms: Terms,
    parts: Vec<Parts>,
    /// The variance of the PSF's error if that were all that departs from white noise.
    pub(crate) most_psf_error: f64,
}

impl Spectrum {
    pub(crate) fn new(periodogram: Periodogram, psf: ArrayView2<f64>) -> Self {
        let transfer = periodogram.transfer(psf);
        let terms = |colour, error| Terms { softness: true, colour, error };
        let white = Fit::new(&periodogram, &transfer, terms(false, false));
        let (coloured, inexact) = rayon::join(
            || white.with(&periodogram, &transfer, terms(true, false)),
            || white.with(&periodogram, &transfer, terms(false, true)),
        );

        let parts = white.parts(&periodogram, &transfer);
        let of_scene = parts.iter().map(|parts| parts.signal / parts.total()).sum::<f64>()
            / parts.len() as f64;
        let beats = |better: &Fit, worse: &Fit| {
            periodogram.prefers(better, worse)
                && worse.misfit - better.misfit > SCENE_MISFIT_MARGIN * of_scene
        };
        let best = if beats(&coloured, &white) {
            let both = coloured.with(&periodogram, &transfer, terms(true, true));
            // Under a PSF without zeros an error looks much like colour, so beside that it must do more.
            let is_needed = beats(&both, &coloured)
                && coloured.misfit - both.misfit > 2.0 * SCENE_MISFIT_MARGIN * of_scene;
            if is_needed { both } else { coloured }
        } else if beats(&inexact, &white) {
            inexact.clone()
        } else {
            white
        };
        let most_psf_error = match best.terms.colour || best.terms.error {
            true => relevant_mean(&inexact.parts(&periodogram, &transfer), |parts| parts.error),
            false => 0.0,
        };
        Self {
            terms: best.terms,
            parts: best.parts(&periodogram, &transfer),
            most_psf_error,
            periodogram,
        }
    }

    /// The variance of the white noise that disturbs the result as much as the real noise does.
    pub(crate) fn noise(&self) -> f64 {
        relevant_mean(&self.parts, |parts| parts.white + parts.colour)
    }

    /// Whether the noise stands clear of the scene at some frequencies. With little blur it does not.
    pub(crate) fn shows_noise(&self) -> bool {
        let clear =
            self.parts.iter().filter(|parts| parts.signal < CLEAR_SCENE_SHARE * parts.total());
        clear.count() as f64 > LEAST_CLEAR_BINS * self.parts.len() as f64
    }

    /// The variance that the PSF's error adds, averaged over the image.
    pub(crate) fn psf_error(&self) -> f64 {
        relevant_mean(&self.parts, |parts| parts.error)
    }

    /// The variance of the noise that `filter` lets through.
    pub(crate) fn noise_through(&self, filter: ArrayView2<f64>) -> f64 {
        let passed = self.periodogram.transfer(filter);
        let bins = self.parts.iter().zip(passed);
        let terms = bins.map(|(parts, passed)| passed * (parts.white + parts.colour));
        terms.sum::<f64>() / self.parts.len() as f64
    }

    /// A filter for the frequencies at which signal and disturbance compete.
    pub(crate) fn band_filter(&self, side: usize) -> Array2<f64> {
        self.periodogram.filter(self.parts.iter().map(relevance), side)
    }
}

/// How much the noise level in a bin matters. It is largest where signal
/// and disturbance are equal. Below those frequencies the data decide the result, and above them the
/// prior does, whatever the noise level is taken to be.
fn relevance(parts: &Parts) -> f64 {
    let share = parts.signal / parts.total();
    share * (1.0 - share) + 1e-30
}

fn relevant_mean(parts: &[Parts], part: impl Fn(&Parts) -> f64) -> f64 {
    let weights = parts.iter().map(|parts| relevance(parts).powi(2));
    weights.clone().zip(parts).map(|(weight, parts)| weight * part(parts)).sum::<f64>()
        / weights.sum::<f64>()
}
