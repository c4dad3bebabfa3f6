//! The image's power at each frequency, averaged over overlapping windowed tiles (Welch, 1967).

#[cfg(feature = "unstable")]
mod differences;

use std::f64::consts::PI;

use ndarray::{Array1, Array2, ArrayView2, Zip, s};
use rayon::prelude::*;

use super::Fourier;
use crate::local::Pixel;

/// An image with a shorter side than this has no spectrum worth fitting.
pub(crate) const LEAST_SIDE: usize = 16;
/// Frequencies within this many steps of zero are left out: the window blurs them too much.
const LOWEST_STEPS: f64 = 2.5;
/// A tile counts if it is observed at least this share as fully as the best one.
const LEAST_OBSERVED_SHARE: f64 = 0.9;

/// One frequency, with the functions of it that the models use.
#[derive(Clone)]
pub(crate) struct Bin {
    at: Pixel,
    pub(crate) power: f64,
    /// The squares of the vertical and horizontal frequency.
    pub(crate) squares: [f64; 2],
    pub(super) log_frequency: f64,
    /// The cosine and sine of twice and four times its direction.
    pub(super) harmonics: [f64; 4],
}

/// The power on half of the frequencies, which the other half mirrors. White noise of variance 1
/// has power 1.
pub(crate) struct Periodogram {
    fourier: Fourier,
    pub(crate) bins: Vec<Bin>,
    /// About how many independent values lie behind all the bins together.
    pub(crate) samples: f64,
    leak: Leak,
}

/// The shares of a frequency's power that a window keeps, and spreads to each neighbour on an axis.
#[derive(Clone, Copy)]
struct Leak {
    kept: f64,
    beside: f64,
}

const HANN_LEAK: Leak = Leak { kept: 4.0 / 6.0, beside: 1.0 / 6.0 };

impl Periodogram {
    /// `image` has no gaps, but only its `observed` pixels hold noise. The tiles' side is `side`
    /// where the image has room for that.
    pub(crate) fn new(
        image: ArrayView2<f64>,
        observed: ArrayView2<bool>,
        side: usize,
    ) -> Option<Self> {
        let (rows, columns) = image.dim();
        if rows.min(columns) < LEAST_SIDE {
            return None;
        }
        let fitting = |len: usize| side.min(len / 16 * 8).max(LEAST_SIDE);
        let fourier = Fourier::new((fitting(rows), fitting(columns)));
        let (height, width) = fourier.shape;
        let (down, across) = (hann(height), hann(width));
        let window = Array2::from_shape_fn(fourier.shape, |(i, j)| down[i] * across[j]);
        let tile = |(i, j): Pixel| s![i..i + height, j..j + width];

        let energy = |corner| {
            let pixels = Zip::from(&window).and(observed.slice(tile(corner)));
            pixels.fold(0.0, |sum, w, &is_seen| sum + if is_seen { w * w } else { 0.0 })
        };
        let bands: Vec<Vec<_>> = starts(rows, height)
            .map(|i| starts(columns, width).map(|j| ((i, j), energy((i, j)))).collect())
            .collect();
        let best = bands.iter().flatten().fold(0.0, |best, tile| tile.1.max(best));
        let counts = |tile: &&(Pixel, f64)| tile.1 >= LEAST_OBSERVED_SHARE * best;
        let sums = bands.par_iter().map(|band| {
            band.iter().filter(counts).fold(Array2::zeros(fourier.shape), |sum, &(corner, _)| {
                let values = image.slice(tile(corner));
                let mean = (&values * &window).sum() / window.sum();
                sum + fourier.power(((&values - mean) * &window).view())
            })
        });
        let total: f64 = bands.iter().flatten().filter(counts).map(|tile| tile.1).sum();
        let power = sums.collect::<Vec<Array2<f64>>>().into_iter().reduce(|a, b| a + b)? / total;

        Self::of_power(fourier, &power, LOWEST_STEPS, total, HANN_LEAK)
    }

    fn of_power(
        fourier: Fourier,
        power: &Array2<f64>,
        lowest_steps: f64,
        samples: f64,
        leak: Leak,
    ) -> Option<Self> {
        let bin = |(at, &power): (Pixel, &f64)| Bin::new(&fourier, at, power, lowest_steps);
        let bins = Vec::from_iter(power.indexed_iter().filter_map(bin));
        let is_usable = bins.iter().all(|bin| bin.power.is_finite());
        (is_usable && bins.iter().any(|bin| bin.power > 0.0)).then_some(Self {
            fourier,
            bins,
            samples,
            leak,
        })
    }

    /// The same with about `count` bins, which is quicker to fit.
    pub(crate) fn thinned(&self, count: usize) -> Self {
        // An odd stride does not line up with the rows.
        let stride = (self.bins.len() / count) | 1;
        let bins = self.bins.iter().step_by(stride).cloned().collect();
        Self { fourier: self.fourier.clone(), bins, samples: self.samples / stride as f64, ..*self }
    }

    /// A symmetric square filter of odd `side` and sum 0 that has about these `gains` in the bins.
    pub(super) fn filter(&self, gains: impl Iterator<Item = f64>, side: usize) -> Array2<f64> {
        let ((rows, columns), radius) = (self.fourier.shape, side / 2);
        let mut grid = Array2::zeros((rows, columns));
        self.bins.iter().zip(gains).for_each(|(bin, gain)| grid[bin.at] = gain);
        let (by_lag, taper) = (self.fourier.of(grid.view()), hann(side + 2));
        let taper = Array2::from_shape_fn((side, side), |(i, j)| taper[i + 1] * taper[j + 1]);
        let filter = Array2::from_shape_fn((side, side), |(i, j)| {
            taper[[i, j]]
                * by_lag[[(rows + i - radius) % rows, (columns + j - radius) % columns]].re
        });
        &filter - &taper * (filter.sum() / taper.sum())
    }

    /// The share of the power that `filter` passes in each bin, as the window blurs it.
    pub(crate) fn transfer(&self, filter: ArrayView2<f64>) -> Vec<f64> {
        self.windowed(&self.fourier.power(filter))
    }

    /// The `power` at each frequency of a tile, in each bin as the window blurs it.
    fn windowed(&self, power: &Array2<f64>) -> Vec<f64> {
        let ((rows, columns), leak) = (self.fourier.shape, self.leak);
        let spread = |k: usize, len: usize| {
            [((k + len - 1) % len, leak.beside), (k, leak.kept), ((k + 1) % len, leak.beside)]
        };
        let blurred = |(i, j): Pixel| {
            let across = spread(j, columns);
            let row = |i| across.iter().map(|&(j, share)| share * power[[i, j]]).sum::<f64>();
            spread(i, rows).iter().map(|&(i, share)| share * row(i)).sum()
        };
        self.bins.iter().map(|bin| blurred(bin.at)).collect()
    }
}

impl Bin {
    fn new(fourier: &Fourier, at: Pixel, power: f64, lowest_steps: f64) -> Option<Self> {
        let ((rows, columns), (v, h)) = (fourier.shape, fourier.frequency(at));
        let mirror = ((rows - at.0) % rows, (columns - at.1) % columns);
        let steps = (v * rows as f64).powi(2) + (h * columns as f64).powi(2);
        let square = v * v + h * h;
        let (cos, sin) = ((h * h - v * v) / square, 2.0 * h * v / square);
        (at < mirror && steps > lowest_steps * lowest_steps).then(|| Self {
            at,
            power,
            squares: [v * v, h * h],
            log_frequency: 0.5 * libm::log(square),
            harmonics: [cos, sin, cos * cos - sin * sin, 2.0 * cos * sin],
        })
    }
}

fn hann(len: usize) -> Array1<f64> {
    Array1::from_shape_fn(len, |k| libm::sin(PI * (k as f64 + 0.5) / len as f64).powi(2))
}

/// Even steps from one end to the other, of at most half a tile.
fn starts(len: usize, side: usize) -> impl Iterator<Item = usize> {
    let steps = (len - side).div_ceil(side / 2);
    (0..=steps).map(move |step| step * (len - side) / steps.max(1))
}
