//! What an image's spectrum or its stars say about its PSF.

mod description;
mod fit;
mod rebin;
#[cfg(feature = "unstable")]
mod shake;
mod shake_doubt;
mod stand_in;
#[cfg(feature = "unstable")]
mod stars;

use mlwg_posterior::Psf;
use ndarray::Axis;
use rayon::prelude::*;

#[cfg(feature = "unstable")]
pub use self::description::bounds_reached;
pub use self::description::has_auto;
pub use self::fit::{fit_psf, fit_psf_until};
pub use self::rebin::rebin;
#[cfg(feature = "unstable")]
pub use self::rebin::rebin_around;
#[cfg(feature = "unstable")]
pub use self::shake::{Shake, psf_of_shake};
pub use self::shake_doubt::ShakeDoubt;
pub(crate) use self::stand_in::{average, envelope};
#[cfg(feature = "unstable")]
pub use self::stars::{StarCutout, StarPsf, psf_of_stars};
use crate::spectrum::{Fit, Periodogram, Terms};

/// The standard deviation of a normal law over the median distance from its mean.
#[cfg(feature = "unstable")]
const STD_OVER_MEDIAN_DISTANCE: f64 = 1.482_6;

/// The shares of its width at which a PSF is tried. The first is the least that counts as too wide.
const WIDTH_SHARES: [f64; 6] = [0.75, 0.65, 0.55, 0.45, 0.35, 0.25];

/// They are first tried on about this many frequencies.
const QUICK_BINS: usize = 500;

/// The side of tiles whose frequencies are fine enough to follow the PSF's transform.
pub fn spectrum_side(psf: &Psf) -> usize {
    let spread = |axis| {
        let profile = psf.values().mapv(|value| value * value).sum_axis(Axis(axis));
        let moment = |power| -> f64 {
            profile.iter().enumerate().map(|(k, mass)| mass * (k as f64).powi(power)).sum::<f64>()
                / profile.sum()
        };
        (moment(2) - moment(1).powi(2)).max(0.0).sqrt()
    };
    ((32.0 * spread(0).max(spread(1))) as usize).next_power_of_two().clamp(64, 256)
}

/// The share of its width at which `psf` fits the periodogram best, if that is clearly better.
pub(crate) fn narrower(periodogram: &Periodogram, psf: &Psf) -> Option<f64> {
    let at = |share: f64| {
        rebin(psf.values(), (share.recip(), share.recip())).expect("a factor in range")
    };
    // A PSF with zeros fits badly at every width but the right one, so all are tried, on few frequencies.
    let few = periodogram.thinned(QUICK_BINS);
    let fit =
        |on: &Periodogram, share| Fit::new(on, &on.transfer(at(share).view()), Terms::default());
    let quick: Vec<_> =
        WIDTH_SHARES.par_iter().map(|&share| (share, fit(&few, share).misfit)).collect();
    let (share, _) = quick.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let (given, best) = rayon::join(|| fit(periodogram, 1.0), || fit(periodogram, share));
    if !periodogram.prefers(&best, &given) {
        return None;
    }
    // Coloured noise also has power that the PSF rules out. The narrower PSF must do without it.
    let colour = Terms { colour: true, ..Terms::default() };
    let needs_colour = [(1.0, &given), (share, &best)].into_iter().any(|(share, white)| {
        let transfer = periodogram.transfer(at(share).view());
        periodogram.prefers(&white.with(periodogram, &transfer, colour), &best)
    });
    (!needs_colour).then_some(share)
}
