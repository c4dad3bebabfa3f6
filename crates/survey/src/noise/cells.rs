//! The noise's power in small cells of the image, and its regression on their level and slope.

use mlwg_posterior::Psf;
use nalgebra::{Matrix3, Vector3};
use ndarray::{Array2, ArrayView2, Zip, s};

use crate::local::{self, around};
use crate::stop::{Stop, unless_stopped};

/// The side of a cell.
const SIDE: usize = 4;
/// A cell's power counts for at most this many times what the fit expects.
const MOST_POWER_RATIO: f64 = 5.0;
const FIT_ROUNDS: usize = 25;
/// The scene passes the filter by at most this share of what a point's peak would.
const MOST_LEAK_OF_POINT: f64 = 0.3;
/// It also passes by at most this many times its mean over the image.
const MOST_LEAK_OF_MEAN: f64 = 12.0;
/// The share of the cells that count as quiet.
const QUIET_SHARE: f64 = 0.2;

/// Means over a cell's usable pixels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) power: f64,
    pub(super) level: f64,
    pub(super) squared_slope: f64,
    /// The largest squared slope as far around as the filter reads.
    steepest: f64,
    /// The most power that a scene of such slopes could give.
    scene_power: f64,
}

/// The cells in which most pixels are `usable`, and have mostly usable neighbours. `filter` is a
/// square of odd side that leaves little but noise.
pub(super) fn measure(
    image: ArrayView2<f64>,
    usable: ArrayView2<bool>,
    filter: ArrayView2<f64>,
    psf: &Psf,
    level: ArrayView2<f64>,
    squared_slope: ArrayView2<f64>,
    stop: Stop,
) -> Option<Vec<Cell>> {
    let (radius, energy) = (filter.nrows() / 2, filter.pow2().sum());
    let leak = MOST_LEAK_OF_POINT * leak_of_a_point(filter, psf);
    let inner = |len: usize| len.saturating_sub(2 * radius) / SIDE;
    let cells = Zip::indexed(&Array2::from_elem((inner(image.nrows()), inner(image.ncols())), ()))
        .par_map_collect(|(row, column), ()| {
            unless_stopped((), stop)?;
            let (top, left) = (radius + SIDE * row, radius + SIDE * column);
            let (mut power, mut count) = (0.0, 0.0);
            for pixel in (0..SIDE * SIDE).map(|k| (top + k / SIDE, left + k % SIDE)) {
                let taps = Zip::from(filter)
                    .and(around(image, pixel, radius))
                    .and(around(usable, pixel, radius));
                let (response, lost) =
                    taps.fold((0.0, 0.0), |(response, lost), w, y, &is_usable| {
                        let lost = lost + if is_usable { 0.0 } else { w * w };
                        (response + w * (y - image[pixel]), lost)
                    });
                if lost < 0.02 * energy {
                    (power, count) = (power + response * response, count + 1.0);
                }
            }
            let area = s![top..top + SIDE, left..left + SIDE];
            let mean = |image: ArrayView2<f64>| image.slice(area).sum() / (SIDE * SIDE) as f64;
            let steepest = around(squared_slope, (top + SIDE / 2, left + SIDE / 2), radius + 1)
                .fold(0.0, |most, square| square.max(most));
            (2.0 * count >= (SIDE * SIDE) as f64).then(|| Cell {
                power: power / count,
                level: mean(level),
                squared_slope: mean(squared_slope),
                steepest,
                scene_power: leak * steepest,
            })
        });
    unless_stopped(cells.into_iter().flatten().collect(), stop)
}

/// The filter's largest squared response to a blurred point, over the largest squared slope there.
fn leak_of_a_point(filter: ArrayView2<f64>, psf: &Psf) -> f64 {
    let ((rows, columns), margin) = (psf.values().dim(), filter.nrows());
    let mut point = Array2::zeros((rows + 2 * margin, columns + 2 * margin));
    point.slice_mut(s![margin..margin + rows, margin..margin + columns]).assign(&psf.values());
    let responses = point
        .windows(filter.dim())
        .into_iter()
        .map(|patch| Zip::from(patch).and(filter).fold(0.0, |sum, y, w| sum + y * w).powi(2));
    responses.fold(0.0, f64::max)
        / local::squared_slope(point.view()).fold(0.0, |most, square| square.max(most))
}

/// Most scenes pass the filter far less than points do, as the growth of power with slope shows.
pub(super) fn limit_scene_power(cells: &mut [Cell]) {
    let unweighted = Vec::from_iter(cells.iter().map(|cell| Cell { scene_power: 0.0, ..*cell }));
    if let Some(line) = Line::fit(&unweighted, 0.0, None, Some(0.0)) {
        for cell in cells {
            cell.scene_power = cell.scene_power.min(MOST_LEAK_OF_MEAN * line.leak * cell.steepest);
        }
    }
}

/// The mean power of the cells that have the least slope around them.
pub(super) fn quiet_power(cells: &[Cell]) -> Option<f64> {
    let limit =
        local::quantile(&mut Vec::from_iter(cells.iter().map(|cell| cell.steepest)), QUIET_SHARE)?;
    let quiet = cells.iter().filter(|cell| cell.steepest <= limit).map(|cell| cell.power);
    Some(quiet.clone().sum::<f64>() / quiet.count() as f64)
}

/// `power = base + gain · (level − dark) + leak · steepest`, where a level below `dark` counts as that.
///
/// The last term takes up the scene, of which no filter is quite free, and the PSF's error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) base: f64,
    pub(super) gain: f64,
    pub(super) leak: f64,
    /// The gain over its standard error.
    pub(super) significance: f64,
}

impl Line {
    /// Least squares with each cell weighted by its expected power, as suits a mean of squares.
    /// A cell counts for less if the scene could give as much.
    /// `base` and `gain` are fitted unless given, and nothing is negative.
    pub(super) fn fit(
        cells: &[Cell],
        dark: f64,
        base: Option<f64>,
        gain: Option<f64>,
    ) -> Option<Self> {
        let typical = local::median(cells.iter().map(|cell| cell.power))?;
        let mean = cells.iter().map(|cell| cell.power).sum::<f64>() / cells.len() as f64;
        let start = if typical > 0.0 { typical } else { mean };
        let (given, least) = ([base, gain, None], 0.01 * start);
        let mut values = Vector3::new(base.unwrap_or(start), gain.unwrap_or(0.0), 0.0);
        let mut significance = 0.0;
        for round in 0..FIT_ROUNDS {
            let (mut normal, mut right, mut scatter, mut weights) =
                (Matrix3::zeros(), Vector3::zeros(), 0.0, 0.0);
            for cell in cells {
                let factors = Vector3::new(1.0, (cell.level - dark).max(0.0), cell.steepest);
                // At first a cell's own power stands in, or a few bright ones would decide the fit.
                let expected =
                    factors.dot(&values).max(if round < 2 { cell.power.max(start) } else { least });
                let (factors, ratio) =
                    (factors / expected, (cell.power / expected).min(MOST_POWER_RATIO));
                let weight = (expected / (expected + cell.scene_power)).powi(2);
                normal += factors * factors.transpose() * weight;
                right += factors * ratio * weight;
                (scatter, weights) = (scatter + weight * (ratio - 1.0).powi(2), weights + weight);
            }
            let scatter = scatter / weights;
            let (solution, variances) = solve(normal, right, given)?;
            values = if round < 2 { solution } else { 0.3 * values + 0.7 * solution };
            significance =
                if variances[1] > 0.0 { values[1] / (variances[1] * scatter).sqrt() } else { 0.0 };
        }
        let line = Self { base: values[0], gain: values[1], leak: values[2], significance };
        values.iter().all(|value| value.is_finite()).then_some(line)
    }
}

/// The solution with no negative entry that keeps the `given` ones, and the others' variances.
fn solve(
    normal: Matrix3<f64>,
    right: Vector3<f64>,
    given: [Option<f64>; 3],
) -> Option<(Vector3<f64>, Vector3<f64>)> {
    // Tries each choice of free entries to hold at zero.
    let candidates = (0..8).filter_map(|zeroed: usize| {
        let fixed: [_; 3] =
            std::array::from_fn(|k| given[k].or((zeroed >> k & 1 == 1).then_some(0.0)));
        let known = Vector3::from(fixed.map(|value| value.unwrap_or(0.0)));
        let is_free = |k: usize| fixed[k].is_none();
        let reduced = Matrix3::from_fn(|a, b| {
            if is_free(a) && is_free(b) { normal[(a, b)] } else { f64::from(a == b) }
        });
        let free = Vector3::from_fn(|k, _| f64::from(is_free(k)));
        let inverse = reduced.cholesky()?.inverse();
        let solution = known + inverse * (right - normal * known).component_mul(&free);
        let squares = solution.dot(&(normal * solution - 2.0 * right));
        (solution.min() >= 0.0)
            .then(|| (squares, solution, inverse.diagonal().component_mul(&free)))
    });
    candidates
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, solution, variances)| (solution, variances))
}
