//! The peaks of an image that may be stars: bright, isolated, unclipped, and of the common size.

use ndarray::{Array2, ArrayView2, indices};
use rayon::prelude::*;

use crate::local::{Pixel, around, median, smooth};

/// A peak counts as a neighbour from this many noise levels of the smoothed image, and as a star from this many.
const LEAST_PEAK: f64 = 5.0;
const LEAST_STAR: f64 = 12.0;
/// Only this many of the highest peaks are measured.
const MOST_MEASURED: usize = 3000;
/// The least Gaussian width that smooths the image or weighs a peak's moments, and the largest of a star.
const LEAST_WIDTH: f64 = 1.0;
const MOST_SIZE: f64 = 12.0;
/// No optics draw a star narrower than this Gaussian width in any direction. A cosmic ray is.
const LEAST_SIZE: f64 = 0.33;
/// Sizes count as alike within this logarithmic distance.
const SIZE_TOLERANCE: f64 = 0.08;
/// Stars are the smallest things in the sky. So the common size is the smallest that has this share of
/// the count of the most frequent one.
const LEAST_COUNT_SHARE: f64 = 0.5;
/// Noise without any is taken to be this share of the highest value.
const LEAST_NOISE_SHARE: f64 = 1e-5;
/// The noise is measured on about this many pixels.
const NOISE_PIXELS: usize = 200_000;

#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub(super) pixel: Pixel,
    /// That of the smoothed image.
    pub(super) height: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) peak: Peak,
    /// The row and column of its centre.
    pub(super) centre: [f64; 2],
    /// The width of the round Gaussian that it resembles.
    pub(super) size: f64,
}

pub(super) struct Candidates {
    /// All peaks, row by row.
    pub(super) peaks: Vec<Peak>,
    /// The highest first.
    pub(super) measured: Vec<Candidate>,
    pub(super) common_size: f64,
    /// That of one pixel of the sky, and that of the smoothed image.
    pub(super) noise: f64,
    pub(super) smoothed_noise: f64,
}

impl Candidates {
    /// Those of an image without its sky, which is NaN at missing and clipped pixels.
    pub(super) fn find(light: ArrayView2<f64>) -> Option<Self> {
        let first = Self::at_width(light, LEAST_WIDTH)?;
        // Noise breaks the top of a wide star into several peaks.
        if first.common_size > 2.0 * LEAST_WIDTH {
            return Self::at_width(light, 0.6 * first.common_size);
        }
        Some(first)
    }

    fn at_width(light: ArrayView2<f64>, width: f64) -> Option<Self> {
        let mut smoothed = smooth(light.mapv(|y| if y.is_nan() { 0.0 } else { y }).view(), width);
        smoothed
            .zip_mut_with(&light, |value, y| *value = if y.is_nan() { f64::NAN } else { *value });
        let least_noise = LEAST_NOISE_SHARE * smoothed.fold(0.0, |most, y| y.max(most));
        let [noise, smoothed_noise] =
            [light.view(), smoothed.view()].map(|image| scatter(image).max(least_noise));
        let peaks = peaks(&smoothed, LEAST_PEAK * smoothed_noise, width.ceil() as usize);
        let mut bright = peaks.clone();
        bright.retain(|peak| peak.height > LEAST_STAR * smoothed_noise);
        bright.sort_by(|a, b| b.height.total_cmp(&a.height));
        bright.truncate(MOST_MEASURED);
        let measured: Vec<_> =
            bright.into_par_iter().filter_map(|peak| measure(light, peak, width)).collect();
        let common_size = common_size(&measured)?;
        Some(Self { peaks, measured, common_size, noise, smoothed_noise })
    }

    /// The other peaks within `radius` of one along each axis.
    pub(super) fn neighbours(&self, (i, j): Pixel, radius: usize) -> impl Iterator<Item = Peak> {
        let first = self.peaks.partition_point(|peak| peak.pixel.0 + radius < i);
        let rows = self.peaks[first..].iter().take_while(move |peak| peak.pixel.0 <= i + radius);
        rows.filter(move |peak| peak.pixel.1.abs_diff(j) <= radius && peak.pixel != (i, j)).copied()
    }
}

/// The standard deviation of the sky, from the median distance to the median.
fn scatter(image: ArrayView2<f64>) -> f64 {
    let step = (image.len() / NOISE_PIXELS) | 1;
    let values = Vec::from_iter(image.iter().step_by(step).copied().filter(|y| y.is_finite()));
    let middle = median(values.iter().copied()).unwrap_or(0.0);
    super::STD_OVER_MEDIAN_DISTANCE
        * median(values.iter().map(|y| (y - middle).abs())).unwrap_or(0.0)
}

/// The pixels above `least` that are the highest within `radius`. Of equal ones the first counts.
fn peaks(smoothed: &Array2<f64>, least: f64, radius: usize) -> Vec<Peak> {
    let is_peak = |&((i, j), &height): &(Pixel, &f64)| {
        let own = (i.min(radius), j.min(radius));
        let beats = |(at, &other): (Pixel, &f64)| other > height || (other == height && at < own);
        height > least && !around(smoothed.view(), (i, j), radius).indexed_iter().any(beats)
    };
    smoothed.indexed_iter().filter(is_peak).map(|(pixel, &height)| Peak { pixel, height }).collect()
}

/// A peak's moments under a Gaussian weight that adapts to its size. None if it cannot be a star.
fn measure(light: ArrayView2<f64>, peak: Peak, mut width: f64) -> Option<Candidate> {
    const ROUNDS: usize = 10;
    let start = [peak.pixel.0 as f64, peak.pixel.1 as f64];
    let (mut centre, mut sizes) = (start, [width; 2]);
    for _ in 0..ROUNDS {
        let radius = (3.0 * width).ceil() as usize;
        let (top, left) = (peak.pixel.0.checked_sub(radius)?, peak.pixel.1.checked_sub(radius)?);
        let mut sums = [0.0; 6];
        for (i, j) in indices((2 * radius + 1, 2 * radius + 1)) {
            let (v, u) = ((top + i) as f64 - centre[0], (left + j) as f64 - centre[1]);
            let (value, square) =
                (*light.get([top + i, left + j])?, (u * u + v * v) / (width * width));
            match value.is_nan() {
                true if square < 4.0 => return None,
                true => continue,
                false => {}
            }
            let weighted = value * libm::exp(-0.5 * square);
            sums.iter_mut()
                .zip([1.0, v, u, v * v, u * u, u * v])
                .for_each(|(sum, term)| *sum += weighted * term);
        }
        let [_, v, u, vv, uu, uv] = sums.map(|sum| sum / sums[0]);
        let (vv, uu, uv) = (vv - v * v, uu - u * u, uv - u * v);
        let gap = libm::hypot(0.5 * (vv - uu), uv);
        // The weight narrows a Gaussian, whose precision it adds its own to.
        let unweighted = |moment: f64| {
            (moment.recip() - width.powi(-2)).max(0.1 * width.powi(-2)).sqrt().recip()
        };
        let moments = [vv.midpoint(uu) - gap, vv.midpoint(uu) + gap];
        centre = [centre[0] + 1.5 * v, centre[1] + 1.5 * u];
        let moved = libm::hypot(centre[0] - start[0], centre[1] - start[1]);
        if !(sums[0] > 0.0 && moments[0] > 0.0 && moved < 1.5 * width) {
            return None;
        }
        sizes = moments.map(unweighted);
        width = (sizes[0] * sizes[1]).sqrt().clamp(LEAST_WIDTH, MOST_SIZE);
    }
    let size = (sizes[0] * sizes[1]).sqrt();
    (sizes[0] > LEAST_SIZE && size < MOST_SIZE).then_some(Candidate { peak, centre, size })
}

fn common_size(measured: &[Candidate]) -> Option<f64> {
    let mut sizes = Vec::from_iter(measured.iter().map(|candidate| libm::log(candidate.size)));
    sizes.sort_by(f64::total_cmp);
    let alike = |size: f64| {
        let place = |bound: f64| sizes.partition_point(|&other| other < bound);
        &sizes[place(size - SIZE_TOLERANCE)..place(size + SIZE_TOLERANCE)]
    };
    let most = sizes.iter().map(|&size| alike(size).len()).max()?;
    let is_common = |count: usize| {
        count as f64 >= LEAST_COUNT_SHARE * most as f64 && count >= most.min(super::LEAST_STARS - 1)
    };
    let first = sizes.iter().find(|&&size| is_common(alike(size).len()))?;
    // From the flank of that crowd of sizes, this climbs to its middle.
    let middle = (0..10).fold(*first, |size, _| alike(size)[alike(size).len() / 2]);
    Some(libm::exp(middle))
}
