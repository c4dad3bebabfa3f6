//! Pixels that no blurred scene could explain. The model could only answer one with a huge spike in
//! the scene, which rings and drags the automatic `δ` down for the whole image.

mod explanation;
mod fill;
mod freed;
mod lines;
mod list;
mod points;
mod spots;

use std::collections::BTreeMap;

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2};

pub(crate) use self::fill::is_plateau;
#[cfg(feature = "unstable")]
pub(crate) use self::fill::{ends_abruptly, region_of};
pub use self::list::{Defect, DefectKind};
use crate::local::{self, Pixel, neighbours};
use crate::stop::{Stop, unless_stopped};
use crate::{gaps, patch};

/// A bad pixel's excess is at least this many noise levels, plus this many steps between the data's
/// values. The steps keep single photons from counting.
const SPOT_NOISE_LEVELS: f64 = 5.0;
const SPOT_STEPS: f64 = 4.0;
/// These are the same for a bad row or column. A fainter one does less harm than masking it.
const LINE_NOISE_LEVELS: f64 = 0.7;
const LINE_STEPS: f64 = 0.5;
/// The core of a PSF is where it exceeds this share of its peak.
const CORE_SHARE: f64 = 0.3;
/// A pixel of the core is lit if it has this share of the excess that the point would give it.
const LIT_SHARE: f64 = 0.4;

/// The sizes of things in an image, in its units.
#[derive(Clone, Copy)]
struct Scales {
    noise: f64,
    /// The smallest difference between its values.
    step: f64,
    /// Its [`patch::contrast`].
    scene: f64,
}

impl Scales {
    fn contrast(self) -> f64 {
        self.scene / (self.noise * self.noise)
    }

    fn least_spot(self) -> f64 {
        SPOT_NOISE_LEVELS + SPOT_STEPS * self.step / self.noise
    }

    fn least_line(self) -> f64 {
        LINE_NOISE_LEVELS + LINE_STEPS * self.step / self.noise
    }
}

/// Pixels that belong together and look like a defect.
#[derive(Clone)]
pub(crate) struct Suspect {
    kind: DefectKind,
    pixels: Vec<Pixel>,
    /// It is a defect unless the noise around it is above this.
    most_noise: f64,
}

impl Suspect {
    /// Whether it stands out from noise of these standard deviations.
    pub(crate) fn stands_out(&self, noise: ArrayView2<f64>) -> bool {
        local::median(self.pixels.iter().map(|&pixel| noise[pixel]))
            .is_none_or(|noise| noise <= self.most_noise)
    }
}

/// The regions of constant fill. `step` is the smallest difference between the data's values.
pub(crate) fn fill(data: ArrayView2<f64>, noise: f64, step: f64) -> Vec<Suspect> {
    let suspect = |pixels| Suspect { kind: DefectKind::Fill, pixels, most_noise: f64::INFINITY };
    fill::find(data, noise, step).into_iter().map(suspect).collect()
}

/// What is sharper than `psf` allows: columns and rows first, and then spots and tracks.
pub(crate) fn sharp(
    data: ArrayView2<f64>,
    psf: &Psf,
    noise: f64,
    step: f64,
    stop: Stop,
) -> Option<Vec<Suspect>> {
    let (rows, columns) = data.dim();
    let mut bridged = gaps::bridged(data);
    let medians = crate::median_filter::median_filter(bridged.view(), stop)?;
    let scales = Scales { noise, step, scene: patch::contrast(medians.view()) };

    let line = |[warm, cold]: [DefectKind; 2], excess: f64, pixels| Suspect {
        kind: if excess > 0.0 { warm } else { cold },
        pixels,
        most_noise: (excess.abs() - LINE_STEPS * step) / LINE_NOISE_LEVELS,
    };
    let mut suspects = Vec::new();
    for (j, excess) in lines::find(bridged.view(), psf.values(), scales, stop)? {
        let pixels = (0..rows).map(|i| (i, j)).collect();
        suspects.push(line([DefectKind::WarmColumn, DefectKind::ColdColumn], excess, pixels));
    }
    for (i, excess) in lines::find(bridged.t(), psf.values().t(), scales, stop)? {
        let pixels = (0..columns).map(|j| (i, j)).collect();
        suspects.push(line([DefectKind::WarmRow, DefectKind::ColdRow], excess, pixels));
    }
    let (data, _) = take_out(data, &suspects);
    if !suspects.is_empty() {
        bridged = gaps::bridged(data.view());
    }

    let mut spots = BTreeMap::from_iter(spots::find(
        data.view(),
        bridged.view(),
        medians.view(),
        psf,
        scales,
        stop,
    )?);
    let above_medians = bridged - medians;
    spots.retain(|&pixel, excess| {
        *excess < 0.0 || stop() || !may_be_lit(pixel, above_medians.view(), psf)
    });
    while let Some((first, mut peak)) = spots.pop_first() {
        let (mut pixels, mut done) = (vec![first], 0);
        while let Some(&pixel) = pixels.get(done) {
            done += 1;
            for (next, excess) in
                neighbours(pixel, (rows, columns)).filter_map(|at| spots.remove_entry(&at))
            {
                pixels.push(next);
                peak = if excess.abs() > peak.abs() { excess } else { peak };
            }
        }
        let most_noise = (peak.abs() - SPOT_STEPS * step) / SPOT_NOISE_LEVELS;
        suspects.push(Suspect { kind: Defect::kind_of(&pixels, peak), pixels, most_noise });
    }
    unless_stopped(suspects, stop)
}

/// Whether a point of the scene could give a pixel most of its `excess`. The core of the PSF around
/// that point would then be lit too. Unlike a fit, that holds among bright streaks that overlap.
fn may_be_lit(pixel: Pixel, excess: ArrayView2<f64>, psf: &Psf) -> bool {
    let (values, peak) = (psf.values(), psf.values().fold(0.0, |peak, value| value.max(peak)));
    // The pixel lies on the PSF's pixel `at`.
    let fits = |(at, own): (Pixel, &f64)| {
        let under = |(i, j): Pixel| {
            excess.get(((pixel.0 + i).wrapping_sub(at.0), (pixel.1 + j).wrapping_sub(at.1)))
        };
        let core = values.indexed_iter().filter(|(_, value)| **value > CORE_SHARE * peak);
        let mut lit = core
            .filter_map(|(at, value)| Some(*under(at)? >= LIT_SHARE * excess[pixel] * value / own));
        lit.try_fold(0, |count, is_lit| is_lit.then_some(count + 1)).is_some_and(|count| count > 2)
    };
    excess[pixel] > 0.0
        && values.indexed_iter().filter(|(_, value)| **value > 0.02 * peak).any(fits)
}

/// `data` with NaN at the suspects, and their list.
pub(crate) fn take_out(data: ArrayView2<f64>, suspects: &[Suspect]) -> (Array2<f64>, Vec<Defect>) {
    let (mut data, mut defects) = (data.to_owned(), Vec::new());
    for Suspect { kind, pixels, .. } in suspects {
        let mut pixels = pixels.clone();
        pixels.retain(|&pixel| !std::mem::replace(&mut data[pixel], f64::NAN).is_nan());
        defects.extend((!pixels.is_empty()).then(|| Defect::new(*kind, &pixels)));
    }
    defects.sort();
    (data, defects)
}
