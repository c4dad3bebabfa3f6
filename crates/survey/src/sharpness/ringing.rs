//! Measures of the ringing in an estimate. None depends on the image's units, offset or sign.

// The constants define the measures, and are free choices. `weights.rs` is fitted to them.

use mlwg_posterior::Psf;
use ndarray::{Array2, ArrayView2, Axis, Zip, s};

use crate::local::{quantile, smooth};

/// A pixel overshoots if it leaves the range of the blurred estimate within this many PSF widths.
const RANGE_WIDTHS: f64 = 3.0;
/// An edge counts if it has this share of the slope of the steep ones, which are at this quantile.
const LEAST_SLOPE_SHARE: f64 = 0.35;
const STEEP_QUANTILE: f64 = 0.97;
/// The profile across an edge has this many steps on each side, and this many to a PSF's width.
const PROFILE_STEPS: usize = 12;
const STEPS_PER_WIDTH: f64 = 3.0;
/// A scene has some edges with a rim, but ringing spares none. So the cleanest share of them counts.
const CLEAN_EDGE_QUANTILE: f64 = 0.1;
/// An edge is taken to be this many noise levels higher than it is, so that noise cannot ring.
const NOISE_HEIGHT: f64 = 3.0;
/// The same for what deblurring changes, and for the standard deviation of the blurred estimate.
const NOISE_CHANGE: f64 = 0.3;
const NOISE_SPREAD: f64 = 2.0;

/// An estimate of the scene, in units of the noise.
pub(super) struct Estimate {
    sharp: Array2<f64>,
    /// The same blurred by the PSF: the data without their noise.
    blurred: Array2<f64>,
    /// The PSF's root mean square distance from its centre along one axis, and at least half a pixel.
    width: f64,
}

impl Estimate {
    pub(super) fn new(sharp: Array2<f64>, psf: &Psf) -> Self {
        let ((rows, columns), (height, width)) = (sharp.dim(), psf.values().dim());
        let (above, left) = (height / 2, width / 2);
        let padded = Array2::from_shape_fn((rows + 2 * above, columns + 2 * left), |(i, j)| {
            sharp[[i.saturating_sub(above).min(rows - 1), j.saturating_sub(left).min(columns - 1)]]
        });
        let blurred = psf
            .padded(above, left)
            .convolve(padded.view())
            .slice_move(s![above..above + rows, left..left + columns]);
        let moment = |((i, j), share): ((usize, usize), &f64)| {
            share * (i.abs_diff(above).pow(2) + j.abs_diff(left).pow(2)) as f64
        };
        let variance = psf.values().indexed_iter().map(moment).sum::<f64>() / 2.0;
        Self { sharp, blurred, width: variance.max(0.25).sqrt() }
    }

    /// How far the estimate leaves the blurred one's range nearby, over how far it departs from that
    /// at all. The lesser side counts, since a point or a line rightly overshoots on one.
    pub(super) fn overshoot(&self) -> f64 {
        let radius = (RANGE_WIDTHS * self.width).round() as usize;
        let past = |sign: f64| {
            let highest = nearby_highest(sign * &self.blurred, radius);
            root_mean_square((sign * &self.sharp - highest).mapv_into(|past| past.max(0.0)))
        };
        past(1.0).min(past(-1.0)) / (root_mean_square(&self.sharp - &self.blurred) + NOISE_CHANGE)
    }

    /// How far it leaves the whole range of the blurred one, on the lesser and on the greater side,
    /// over that one's standard deviation.
    pub(super) fn swings(&self) -> [f64; 2] {
        let [up, down] = [1.0, -1.0].map(|sign: f64| {
            let highest = self.blurred.fold(f64::MIN, |highest, value| highest.max(sign * value));
            root_mean_square(self.sharp.mapv(|value| (sign * value - highest).max(0.0)))
                / (self.blurred.std(0.0) + NOISE_SPREAD)
        });
        [up.min(down), up.max(down)]
    }

    /// How far the estimate falls back on both sides of its cleanest edges, over their height.
    pub(super) fn rebound(&self) -> f64 {
        let (rows, columns) = self.sharp.dim();
        let level = smooth(self.sharp.view(), libm::hypot(self.width, 0.7));
        let gradient = |(i, j): (usize, usize)| {
            let down = level[[(i + 1).min(rows - 1), j]] - level[[i.saturating_sub(1), j]];
            [down, level[[i, (j + 1).min(columns - 1)]] - level[[i, j.saturating_sub(1)]]]
        };
        let slopes = Array2::from_shape_fn((rows, columns), |at| {
            let [down, across] = gradient(at);
            (down * down + across * across).sqrt()
        });
        let uphill = |image: ArrayView2<f64>, at: (usize, usize), distance: f64| {
            let [down, across] = gradient(at).map(|part| distance * part / slopes[at]);
            interpolated(image, at.0 as f64 + down, at.1 as f64 + across)
        };
        let is_edge = |&at: &(usize, usize)| {
            (2..rows - 2).contains(&at.0)
                && (2..columns - 2).contains(&at.1)
                && slopes[at] > 0.0
                && [-1.0, 1.0].iter().all(|&step| slopes[at] >= uphill(slopes.view(), at, step))
        };
        let mut edges =
            Vec::from_iter(ndarray::indices((rows, columns)).into_iter().filter(is_edge));
        let steep =
            quantile(&mut Vec::from_iter(edges.iter().map(|&at| slopes[at])), STEEP_QUANTILE);
        edges.retain(|&at| slopes[at] >= LEAST_SLOPE_SHARE * steep.unwrap_or(0.0));

        let step = (self.width + 0.3) / STEPS_PER_WIDTH;
        let rebound = |&at: &(usize, usize)| {
            let [(top, fall), (bottom, rise)] = [1.0, -1.0].map(|sign: f64| {
                let value = |k: usize| sign * uphill(self.sharp.view(), at, sign * step * k as f64);
                peak_and_fall(&std::array::from_fn(value))
            });
            fall.min(rise) / (top + bottom + NOISE_HEIGHT)
        };
        quantile(&mut Vec::from_iter(edges.iter().map(rebound)), CLEAN_EDGE_QUANTILE).unwrap_or(0.0)
    }
}

/// The highest value in the first half of `profile`, and how far the profile falls after it.
fn peak_and_fall(profile: &[f64; PROFILE_STEPS + 1]) -> (f64, f64) {
    let higher = |best: usize, k: usize| if profile[k] > profile[best] { k } else { best };
    let peak = (0..=PROFILE_STEPS / 2).fold(0, higher);
    (profile[peak], profile[peak] - profile[peak..].iter().copied().fold(f64::MAX, f64::min))
}

/// The bilinear interpolation of `image`, which goes on past its frame as it ends.
fn interpolated(image: ArrayView2<f64>, row: f64, column: f64) -> f64 {
    let split = |at: f64, len: usize| {
        let first = (at as usize).min(len - 2);
        (first, (at - first as f64).clamp(0.0, 1.0))
    };
    let ((i, down), (j, across)) = (split(row, image.nrows()), split(column, image.ncols()));
    let along = |i: usize| (1.0 - across) * image[[i, j]] + across * image[[i, j + 1]];
    (1.0 - down) * along(i) + down * along(i + 1)
}

/// The highest value within `radius` of each pixel along both axes.
fn nearby_highest(mut image: Array2<f64>, radius: usize) -> Array2<f64> {
    for axis in [Axis(0), Axis(1)] {
        let (len, mut reach) = (image.len_of(axis), 0);
        // Each pass joins three windows that touch, so the reach about doubles.
        while reach < radius {
            let (lag, before) = ((reach + 1).min(radius - reach).min(len - 1), image.clone());
            for (to, from) in [(lag..len, 0..len - lag), (0..len - lag, lag..len)] {
                Zip::from(image.slice_axis_mut(axis, to.into()))
                    .and(before.slice_axis(axis, from.into()))
                    .for_each(|highest, value| *highest = value.max(*highest));
            }
            reach += lag;
        }
    }
    image
}

fn root_mean_square(values: Array2<f64>) -> f64 {
    (values.fold(0.0, |sum, value| sum + value * value) / values.len() as f64).sqrt()
}
