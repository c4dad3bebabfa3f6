//! How the noise grows with the signal, pixel by pixel.
//!
//! The cells of the survey are too coarse for stars, whose light changes many times over within one.
//! A filter `w` of unit energy that shuts the scene out has a response of the variance `Σ w²·variance`.
//! So its square is regressed on `Σ w²·data`, which has no bias however steep the data are.

use mlwg_posterior::Psf;
use nalgebra::{Matrix3, Vector3};
use ndarray::{Array2, ArrayView2, Zip};

use super::{Camera, estimate_noise};
use crate::local::{self, around};
use crate::{gaps, patch};

const FILTER_RADIUS: usize = 3;
/// The filter expects this many times the image's contrast, since stars fill little of an image.
const CONTRAST_FACTOR: f64 = 300.0;
/// At most this share of the filter's energy may fall on missing pixels.
const MOST_LOST_ENERGY: f64 = 0.02;
const LEAST_RESPONSES: usize = 200;
/// A square counts for at most this many times what the fit expects. That lowers the mean square of
/// a normal number by 0.1%.
const MOST_SQUARE_RATIO: f64 = 12.0;
const FIT_ROUNDS: usize = 12;
/// The darkest level has at least this share of the first estimate's variance.
const LEAST_BASE: f64 = 1e-3;
/// The scene is taken to pass the filter if that lowers the deviance by this much: 3 standard errors.
const LEAK_DEVIANCE: f64 = 9.0;
/// The share of the responses that lie below the darkest level.
const DARK_SHARE: f64 = 0.02;

/// How the variance grows with the level, as an image shows it.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    /// The slope, in the data's units for one photon. By chance it can be negative.
    pub gain: f64,
    /// Its standard error.
    pub gain_error: f64,
    /// How clearly the noise grows, in standard errors, by the ratio of the likelihoods.
    pub significance: f64,
}

/// The filter's responses over an image, in units of its first noise estimate.
pub struct Responses {
    all: Vec<Response>,
    unit: f64,
    dark: f64,
    /// Neighbours share their noise, so this many responses tell as much as one would alone.
    redundancy: f64,
}

struct Response {
    square: f64,
    /// Above the darkest level.
    level: f64,
    /// The most that a point could add to the square, given the data's range under the filter.
    leak: f64,
}

impl Responses {
    /// There are none if `data`, in which NaN is missing, are too few or show no noise.
    pub fn new(data: ArrayView2<f64>, psf: &Psf) -> Option<Self> {
        let psf = crate::psf::envelope(psf);
        let (unit, side) = (estimate_noise(data)?, 2 * FILTER_RADIUS + 1);
        let image = gaps::bridged(data) / unit;
        let contrast = CONTRAST_FACTOR * patch::contrast(image.view());
        let precision = patch::precision(psf.values(), contrast, (side, side));
        let mut filter = Array2::from_shape_fn((side, side), |(i, j)| {
            precision[[side * side / 2, i * side + j]]
        });
        filter /= filter.pow2().sum().sqrt();
        let peak = psf.values().fold(0.0, |most, value| value.max(most));
        let leak = largest_square(filter.view(), psf.values()) / (peak * peak);

        let (rows, columns) = data.dim();
        let inner = (rows.saturating_sub(side - 1), columns.saturating_sub(side - 1));
        let found = Zip::indexed(&Array2::from_elem(inner, ())).par_map_collect(|(i, j), ()| {
            let centre = (i + FILTER_RADIUS, j + FILTER_RADIUS);
            let (mut sum, mut level, mut lost) = (0.0, 0.0, 0.0);
            let (mut low, mut high) = (f64::MAX, f64::MIN);
            Zip::from(&filter)
                .and(around(image.view(), centre, FILTER_RADIUS))
                .and(around(data, centre, FILTER_RADIUS))
                .for_each(|w, &y, given| {
                    (sum, level) = (sum + w * (y - image[centre]), level + w * w * y);
                    (low, high) = (low.min(y), high.max(y));
                    lost += if given.is_nan() { w * w } else { 0.0 };
                });
            let leak = leak * (high - low).powi(2);
            (lost < MOST_LOST_ENERGY && low < high).then_some(Response {
                square: sum * sum,
                level,
                leak,
            })
        });
        let mut all = Vec::from_iter(found.into_iter().flatten());
        let dark =
            local::quantile(&mut Vec::from_iter(all.iter().map(|one| one.level)), DARK_SHARE)?;
        all.iter_mut().for_each(|one| one.level -= dark);
        let redundancy = responses_to(filter.view(), filter.view()).map(|r| r * r).sum();
        (all.len() >= LEAST_RESPONSES).then_some(Self { all, unit, dark, redundancy })
    }

    /// The line that fits best.
    pub fn growth(&self) -> Option<Growth> {
        let best = self.best(None)?;
        let flat = self.fit(Some(0.0), best.values[2] > 0.0)?;
        let significance = (flat.deviance - best.deviance).max(0.0).sqrt().copysign(best.values[1]);
        // The square of a normal number has twice its squared mean as its variance.
        let gain_error = (2.0 * self.redundancy * best.gain_variance).sqrt() * self.unit;
        Some(Growth { gain: best.values[1] * self.unit, gain_error, significance })
    }

    /// The camera of this positive `gain` that fits best. Without a `read_noise`, that is all the noise
    /// of the darkest level. Also gives the standard deviation there.
    pub fn camera(&self, gain: f64, read_noise: Option<f64>) -> Option<(Camera, f64)> {
        let dark_std = self.best(Some(gain / self.unit))?.values[0].sqrt() * self.unit;
        let read_noise = read_noise.unwrap_or(dark_std);
        let below_dark = (dark_std * dark_std - read_noise * read_noise).max(0.0) / gain;
        Some((Camera::new(gain, self.dark * self.unit - below_dark, read_noise), dark_std))
    }

    /// With a term for what passes of the scene, as it does under a wrong PSF, if that clearly helps.
    fn best(&self, gain: Option<f64>) -> Option<Line> {
        let plain = self.fit(gain, false)?;
        let is_better = |line: &Line| line.deviance < plain.deviance - LEAK_DEVIANCE;
        Some(self.fit(gain, true).filter(is_better).unwrap_or(plain))
    }

    /// A response counts for less if the scene could give as much.
    fn fit(&self, gain: Option<f64>, has_leak: bool) -> Option<Line> {
        let (mut values, mut gain_variance) = (Vector3::new(1.0, gain.unwrap_or(0.0), 0.0), 0.0);
        for round in 0..FIT_ROUNDS {
            let (mut normal, mut right) = (Matrix3::zeros(), Vector3::zeros());
            for response in &self.all {
                let (factors, expected) = (response.factors(), response.expected(&values));
                let weight = (expected + response.leak).powi(-2);
                normal += factors * factors.transpose() * weight;
                right += factors * response.square.min(MOST_SQUARE_RATIO * expected) * weight;
            }
            let solve = |leak: Option<f64>| solve_given(normal, right, [None, gain, leak]);
            let free = solve(None).filter(|(solution, _)| has_leak && solution[2] >= 0.0);
            let (solution, variances) = free.or_else(|| solve(Some(0.0)))?;
            values = if round == 0 { solution } else { 0.3 * values + 0.7 * solution };
            (values[0], gain_variance) = (values[0].max(LEAST_BASE), variances[1]);
        }
        let term = |response: &Response| {
            let variance = response.expected(&values) + response.leak;
            libm::log(variance)
                + ((response.square + response.leak) / variance).min(MOST_SQUARE_RATIO)
        };
        let deviance = self.all.iter().map(term).sum::<f64>() / self.redundancy;
        deviance.is_finite().then_some(Line { values, gain_variance, deviance })
    }
}

struct Line {
    /// The variance at the darkest level, the gain, and the factor of the leak.
    values: Vector3<f64>,
    gain_variance: f64,
    /// Twice the negative log-likelihood, up to a constant.
    deviance: f64,
}

impl Response {
    fn factors(&self) -> Vector3<f64> {
        Vector3::new(1.0, self.level, self.leak)
    }

    fn expected(&self, values: &Vector3<f64>) -> f64 {
        self.factors().dot(values).max(0.5 * values[0])
    }
}

/// The solution that keeps the `given` entries, and the variances of the others.
fn solve_given(
    normal: Matrix3<f64>,
    right: Vector3<f64>,
    given: [Option<f64>; 3],
) -> Option<(Vector3<f64>, Vector3<f64>)> {
    let known = Vector3::from(given.map(|value| value.unwrap_or(0.0)));
    let free = Vector3::from(given.map(|value| f64::from(value.is_none())));
    let reduced = normal.component_mul(&(free * free.transpose()))
        + Matrix3::from_diagonal(&free.map(|free| 1.0 - free));
    let inverse = reduced.cholesky()?.inverse();
    let solution = known + inverse * (right - normal * known).component_mul(&free);
    Some((solution, inverse.diagonal().component_mul(&free)))
}

fn largest_square(filter: ArrayView2<f64>, pattern: ArrayView2<f64>) -> f64 {
    responses_to(filter, pattern).fold(0.0, |most, response| (response * response).max(most))
}

/// The filter's response at every place where it touches `pattern`.
fn responses_to(
    filter: ArrayView2<f64>,
    pattern: ArrayView2<f64>,
) -> impl Iterator<Item = f64> + use<> {
    let (side, (rows, columns)) = (filter.nrows(), pattern.dim());
    let mut sums = Array2::zeros((rows + side - 1, columns + side - 1));
    for ((i, j), &weight) in filter.slice(ndarray::s![..;-1, ..;-1]).indexed_iter() {
        sums.slice_mut(ndarray::s![i..i + rows, j..j + columns]).scaled_add(weight, &pattern);
    }
    sums.into_iter()
}
