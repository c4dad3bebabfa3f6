//! The evidence of the data's spectrum for a narrower PSF than the given one.

use mlwg_posterior::Psf;
use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::psf::{envelope, spectrum_side};
use crate::spectrum::{Fit, Periodogram, Terms};

/// The shares of its width at which the PSF is tried. Above the first, a Gaussian PSF that is too
/// wide still improves an image.
const WIDTH_SHARES: [f64; 4] = [0.8, 0.7, 0.6, 0.45];
/// The fits use about this many frequencies at most.
const MOST_BINS: usize = 2500;
/// A gain in the misfit is counted in units of this, for a scene's departure from a power law, plus
/// [`CHANCE_EVIDENCE`] over the number of samples.
const SCENE_GAIN: f64 = 0.002;
const CHANCE_EVIDENCE: f64 = 6.0;

/// How much better a narrower PSF explains the spectrum. Each gain is 0 if there is none.
#[derive(Clone, Copy, Default)]
pub(super) struct Narrowing {
    /// The share of its width at which the PSF fits best.
    pub(super) share: f64,
    /// What that gains over the given width.
    pub(super) gain: f64,
    /// What coloured noise under the given width gains over that in turn.
    pub(super) colour_gain: f64,
}

impl Narrowing {
    /// `data` have no gaps, and are in units of their noise.
    pub(super) fn new(data: ArrayView2<f64>, psf: &Psf) -> Option<Self> {
        let psf = &envelope(psf);
        let periodogram = Periodogram::of_differences(data, spectrum_side(psf))?.thinned(MOST_BINS);
        let fit = |share: f64| {
            let transfer = periodogram.transfer_at_width(psf.values(), share);
            (Fit::new(&periodogram, &transfer, Terms::default()), transfer)
        };
        let (given, transfer) = fit(1.0);
        let tried: Vec<_> = WIDTH_SHARES.par_iter().map(|&at| (at, fit(at).0.misfit)).collect();
        let (share, misfit) = tried.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let unit = SCENE_GAIN + CHANCE_EVIDENCE / periodogram.samples;
        (misfit < given.misfit).then(|| {
            let colour = Terms { colour: true, ..Terms::default() };
            let coloured = given.with(&periodogram, &transfer, colour);
            let colour_gain = (misfit - coloured.misfit).max(0.0) / unit;
            Self { share, gain: (given.misfit - misfit) / unit, colour_gain }
        })
    }
}
