//! How much faint detail the data hold, beside what a prior expects.

use std::f64::consts::TAU;

use mlwg_posterior::Psf;
use ndarray::ArrayView2;

use crate::gaps::bridged;
use crate::psf::spectrum_side;
use crate::spectrum::Periodogram;

/// Detail is faint where its expected power is below this multiple of the noise's.
const FAINT_POWER: f64 = 4.0;
/// It is lost where it is below this one.
const LOST_POWER: f64 = 0.1;
/// The frequencies at which faint detail and noise compete must be worth this many values.
const LEAST_INFORMATION: f64 = 3.0;

/// The power of the faint detail in `data` over the expected power, from 0.02 to 7. `None` if the
/// data cannot tell.
///
/// `data` is in units of its noise, and NaN where missing. `expected` gives the sharp scene's power at
/// a frequency from the gains there of a squared vertical and horizontal first difference.
pub fn faint_detail(
    data: ArrayView2<f64>,
    psf: &Psf,
    expected: impl Fn(f64, f64) -> f64,
) -> Option<f64> {
    let observed = data.mapv(|value| !value.is_nan());
    let periodogram = Periodogram::new(bridged(data).view(), observed.view(), spectrum_side(psf))?;
    let passed = periodogram.transfer(psf.values());
    let powers = periodogram.bins.iter().zip(passed).map(|(bin, passed)| {
        let [down, across] = bin.squares.map(|square| 2.0 - 2.0 * libm::cos(TAU * square.sqrt()));
        (passed * expected(down, across), bin.power)
    });
    let faint = Vec::from_iter(powers.filter(|&(signal, _)| signal < FAINT_POWER));

    let information: f64 = faint.iter().map(|(signal, _)| (signal / (1.0 + signal)).powi(2)).sum();
    if information / periodogram.bins.len() as f64 * periodogram.samples / 2.0 < LEAST_INFORMATION {
        return None;
    }
    // Noise that is weaker than stated must not pass for a lack of detail. It may be coloured, so
    // the frequencies count most where detail is only just lost.
    let lost = || faint.iter().filter(|(signal, _)| *signal < LOST_POWER);
    let weighted: f64 = lost().map(|(signal, power)| signal * power).sum();
    let noise = (weighted / lost().map(|(signal, _)| signal).sum::<f64>()).min(1.0);
    // Whittle's likelihood.
    let misfit = |ratio: f64| -> f64 {
        let term = |&(signal, power): &(f64, f64)| {
            power / (noise + ratio * signal) + libm::log(noise + ratio * signal)
        };
        faint.iter().map(term).sum()
    };
    let ratios = (-16..=8).map(|step| libm::exp(f64::from(step) / 4.0));
    ratios.map(|ratio| (misfit(ratio), ratio)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
