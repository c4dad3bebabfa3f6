//! Hot and dead pixels, clusters of them, and the tracks of cosmic rays.

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Zip, s};
use rayon::prelude::*;

use super::Scales;
use super::explanation::{Patch, Patterns};
use super::freed::{Freed, PIXEL_PRICE};
use crate::local::{Pixel, around, median, neighbours};
use crate::patch;
use crate::stop::{Stop, unless_stopped};

const PATCH_SIDE: usize = 9;
/// The price in `χ²` of a point of the scene. The PSF may be too wide, so its square will do too.
const POINT_PRICE: f64 = 4.0;
/// Edges make most of an image's contrast, and a typical patch has about this share of it.
const TYPICAL_CONTRAST_SHARE: f64 = 0.1;
/// A patch is searched if a pixel is this many deviations from what its neighbours predict.
const LEAST_SURPRISE: f64 = 4.5;
/// That pixel must also be this many times further from the prediction, or from the median, than they typically are.
const LEAST_OVER_TYPICAL: f64 = 5.0;
/// The search spreads from what it has found for at most this many rounds.
const MOST_ROUNDS: usize = 40;

/// The excess of each bad pixel over its surroundings, in the data's units.
///
/// `bridged` is `data` without gaps, and `medians` is its median filter.
pub(super) fn find(
    data: ArrayView2<f64>,
    bridged: ArrayView2<f64>,
    medians: ArrayView2<f64>,
    psf: &Psf,
    scales: Scales,
    stop: Stop,
) -> Option<Vec<(Pixel, f64)>> {
    let shape = (PATCH_SIDE.min(data.nrows()), PATCH_SIDE.min(data.ncols()));
    let precision =
        patch::precision(psf.values(), TYPICAL_CONTRAST_SHARE * scales.contrast(), shape);
    let sharper = psf.values().mapv(|value| value.max(0.0).powi(2));
    let psfs = [psf.values(), sharper.view()];
    let mut search = Search {
        patterns: Patterns::new(&psfs, |count| POINT_PRICE * count, shape, precision),
        values: &data / scales.noise,
        hints: (&bridged - &medians) / scales.noise,
        known: Array2::from_elem(data.dim(), false),
        least: scales.least_spot(),
    };
    let (mut found, mut seeds) =
        (Vec::new(), search.odd_pixels((&bridged / scales.noise).view(), stop));
    for _ in 0..MOST_ROUNDS {
        let mut corners = Vec::from_iter(seeds.drain(..).map(|seed| search.corner(seed)));
        corners.sort_unstable();
        corners.dedup();
        let bad: Vec<_> = corners
            .par_iter()
            .filter(|_| !stop())
            .flat_map_iter(|&corner| search.bad_pixels(corner))
            .collect();
        for (pixel, excess) in bad {
            if !std::mem::replace(&mut search.known[pixel], true) {
                search.values[pixel] = f64::NAN;
                found.push((pixel, excess * scales.noise));
                seeds.push(pixel);
            }
        }
    }
    // While a track is only partly known, a good pixel beside it may be blamed for the rest.
    let lenient = patch::precision(psf.values(), scales.contrast(), shape);
    found.reverse();
    found.retain(|&(pixel, _)| {
        !stop() && !search.restore_if_predicted(pixel, data[pixel] / scales.noise, &lenient)
    });
    unless_stopped(found, stop)
}

/// The image in units of the noise, with the defects found so far as missing pixels.
struct Search {
    patterns: Patterns,
    values: Array2<f64>,
    hints: Array2<f64>,
    known: Array2<bool>,
    least: f64,
}

impl Search {
    /// The first pixel of the patch around a pixel, which stays inside the image.
    fn corner(&self, (i, j): Pixel) -> Pixel {
        let ((rows, columns), (height, width)) = (self.values.dim(), self.patterns.shape);
        (
            i.saturating_sub(height / 2).min(rows - height),
            j.saturating_sub(width / 2).min(columns - width),
        )
    }

    /// A quick screen for the places that are worth a search.
    fn odd_pixels(&self, bridged: ArrayView2<f64>, stop: Stop) -> Vec<Pixel> {
        let (precision, (height, width)) = (&self.patterns.precision, self.patterns.shape);
        let surprise = Zip::indexed(&self.values).par_map_collect(|(i, j), value| {
            if value.is_nan() || stop() {
                return 0.0;
            }
            let (top, left) = self.corner((i, j));
            let k = (i - top) * width + j - left;
            let weights = precision.row(k).into_shape_with_order((height, width)).expect("a patch");
            let patch = bridged.slice(s![top..top + height, left..left + width]);
            let pull = Zip::from(weights).and(patch).fold(0.0, |sum, w, y| sum + w * (y - value));
            pull.abs() / precision[[k, k]].sqrt()
        });
        let stands_out = |image: ArrayView2<f64>, pixel: Pixel| {
            let typical =
                median(around(image, pixel, PATCH_SIDE / 2).iter().map(|value| value.abs()));
            typical.is_some_and(|typical| image[pixel].abs() > LEAST_OVER_TYPICAL * typical)
        };
        let is_peak = |image: ArrayView2<f64>, pixel: Pixel| {
            around(image, pixel, 1).iter().all(|other| other.abs() <= image[pixel].abs())
        };
        let is_odd = Zip::indexed(&surprise).par_map_collect(|pixel, &size| {
            size > LEAST_SURPRISE
                && !stop()
                && [surprise.view(), self.hints.view()]
                    .into_iter()
                    .any(|image| is_peak(image, pixel) && stands_out(image, pixel))
        });
        is_odd.indexed_iter().filter(|(_, is_odd)| **is_odd).map(|(pixel, _)| pixel).collect()
    }

    /// Gives a pixel of a track its value back, if the good pixels around would have predicted that.
    fn restore_if_predicted(&mut self, pixel: Pixel, value: f64, precision: &Array2<f64>) -> bool {
        if !neighbours(pixel, self.known.dim()).any(|other| self.known[other]) {
            return false;
        }
        let ((top, left), (height, width)) = (self.corner(pixel), self.patterns.shape);
        let mut patch =
            self.values.slice(s![top..top + height, left..left + width]).flatten().into_owned();
        let k = (pixel.0 - top) * width + pixel.1 - left;
        patch[k] = value;
        let fits = Freed::new(precision, &patch)
            .is_some_and(|patch| patch.misfit_of_pixel(k) < PIXEL_PRICE);
        if fits {
            self.values[pixel] = value;
        }
        fits
    }

    /// A pixel on the patch's rim has neighbours on one side only, and is left to another patch.
    fn bad_pixels(&self, (top, left): Pixel) -> Vec<(Pixel, f64)> {
        let ((rows, columns), (height, width)) = (self.values.dim(), self.patterns.shape);
        let area = s![top..top + height, left..left + width];
        let patch = Patch {
            values: self.values.slice(area).iter().copied().collect(),
            hints: self.hints.slice(area).iter().copied().collect(),
            known: self.known.slice(area).iter().copied().collect(),
        };
        let is_inside = |at: usize, start: usize, side: usize, len: usize| {
            (at > start || at == 0) && (at + 1 < start + side || at + 1 == len)
        };
        let place = |k: usize| (top + k / width, left + k % width);
        let mut bad = self.patterns.bad_pixels(&patch, self.least);
        bad.retain(|&(k, _)| {
            let (i, j) = place(k);
            is_inside(i, top, height, rows) && is_inside(j, left, width, columns)
        });
        let bad = self.patterns.above_detail(&patch, &bad);
        bad.into_iter().map(|(k, excess)| (place(k), excess)).collect()
    }
}
