//! The weights for a source that the data show to be a point on a smooth ground.
//!
//! A sharp-edged aperture takes in detail that the data cannot see, and under a positive scene all that
//! the wall adds to it. These weights are instead those of a least-squares fit of the PSF, its
//! neighbours and a quadratic ground to the blurred draw. That is PSF photometry of each draw.

use mlwg_posterior::Psf;
use nalgebra::{DMatrix, DVector};
use ndarray::Array2;
use rayon::prelude::*;

use super::field::{Field, LEAST_PIXELS_APART};
use super::ground::{Ground, TERMS, terms};
use super::layout::Weighted;
use super::point::{psf_and_slopes, psf_at, width, window_radius};
use super::{Neighbours, Place, SUMS_PER_SOURCE, distance, pixels_near};

/// Light counts as reaching this many widths of the PSF.
const REACH_WIDTHS: f64 = 3.0;
/// A source is no point on a smooth ground if the residual, or its width beyond the PSF's, has this
/// many standard deviations.
const MOST_SURPRISE: f64 = 3.0;
/// The weights need this many pixels for each unknown.
const LEAST_PIXELS_EACH: usize = 3;
/// If more than this share of the sources are no such points, the others have passed by chance.
const MOST_FAILED_SHARE: f64 = 0.25;

struct Matched {
    /// None if the data do not bear out a point on a smooth ground.
    weights: Option<Vec<Weighted>>,
    /// How much wider than the PSF the source is, in standard deviations.
    widening: f64,
}

/// The weights of each of the field's points that can have them, among those that `may_match`.
pub(super) fn matched_weights(
    field: &Field,
    near: &Neighbours,
    may_match: impl Fn(usize) -> bool + Sync,
) -> Vec<Option<Vec<Weighted>>> {
    let fit = |index: usize| may_match(index).then(|| matched(field, near, index))?;
    let fits: Vec<_> = (0..field.points.len()).into_par_iter().map(fit).collect();
    let passed = fits.iter().flatten().filter(|fit| fit.weights.is_some());
    let widenings = Vec::from_iter(passed.map(|fit| fit.widening));
    let (tested, passed) = (fits.iter().flatten().count() as f64, widenings.len() as f64);
    // Many sources may show together that they are wider than the PSF, though none does alone.
    let are_points = widenings.iter().sum::<f64>().abs() <= MOST_SURPRISE * passed.sqrt()
        && tested - passed <= MOST_FAILED_SHARE * tested;
    fits.into_iter().map(|fit| fit?.weights.filter(|_| are_points)).collect()
}

/// None if the source lies too near the edge, a mask or another source to be tested.
fn matched(field: &Field, near: &Neighbours, index: usize) -> Option<Matched> {
    let Field { points, psf, residual, noise, .. } = field;
    let own_psf = points[index].psf(psf);
    let (centre, shape, values) = (points[index].place, residual.dim(), own_psf.values());
    let (radius, reach) = (window_radius(&own_psf), REACH_WIDTHS * width(&own_psf));
    // Nearer the edge, the data hold light from outside the frame, which the draws do not keep.
    let depth =
        |[x, y]: [f64; 2]| x.min(y).min(shape.1 as f64 - 1.0 - x).min(shape.0 as f64 - 1.0 - y);
    if depth(centre) < reach || near.within(centre, LEAST_PIXELS_APART).count() > 1 {
        return None;
    }
    let window = Vec::from_iter(pixels_near(centre, radius, shape).filter(|&((i, j), _)| {
        depth([j as f64, i as f64]) >= reach - 1.0 && !residual[[i, j]].is_nan()
    }));
    let others = near.within(centre, radius + reach).filter(|&other| other != index);
    let others = Vec::from_iter(others.map(|other| (points[other].place, points[other].psf(psf))));
    let row = |&((i, j), [x, y]): &((usize, usize), [f64; 2])| {
        let of_other = |&(place, ref psf): &(Place, Psf)| {
            let columns = psf_and_slopes(psf.values(), [j as f64 - place[0], i as f64 - place[1]]);
            // Of one outside the window, only the wing shows.
            columns.into_iter().take(if distance(place, centre) < radius {
                SUMS_PER_SOURCE
            } else {
                1
            })
        };
        let own = psf_and_slopes(values, [x, y]).into_iter().chain(terms([x / radius, y / radius]));
        Vec::from_iter(
            own.chain(others.iter().flat_map(of_other)).map(|value| value / noise[[i, j]]),
        )
    };
    let rows = Vec::from_iter(window.iter().map(row));
    let unknowns = rows.first().map_or(SUMS_PER_SOURCE + TERMS, Vec::len);
    if rows.len() < LEAST_PIXELS_EACH * unknowns {
        return None;
    }
    let design = DMatrix::from_fn(unknowns, rows.len(), |unknown, pixel| rows[pixel][unknown]);
    let inverse = (&design * design.transpose()).cholesky()?.solve(&design);
    let unexplained = |value: &dyn Fn((usize, usize), [f64; 2]) -> f64| {
        let all = window.iter().map(|&(pixel, step)| value(pixel, step) / noise[pixel]);
        let all = DVector::from_iterator(window.len(), all);
        &all - design.tr_mul(&(&inverse * &all))
    };
    let left = unexplained(&|pixel, _| residual[pixel]);
    let wider = unexplained(&|_, [x, y]| {
        let sides = [[x - 1.0, y], [x + 1.0, y], [x, y - 1.0], [x, y + 1.0]];
        sides.map(|step| psf_at(values, step)).iter().sum()
    });
    let (widening, freedom) = (left.dot(&wider) / wider.norm(), (rows.len() - unknowns) as f64);
    let misfit = (left.norm_squared() - freedom) / (2.0 * freedom).sqrt();
    // The ground's terms of the next two degrees show an uneven ground long before the whole residual.
    let powers = [3, 4].into_iter().flat_map(|degree| (0..=degree).map(move |p| (p, degree - p)));
    let further = DMatrix::from_columns(&Vec::from_iter(
        powers.map(|(p, q)| unexplained(&|_, [x, y]| (x / radius).powi(p) * (y / radius).powi(q))),
    ));
    let (along, count) = (further.tr_mul(&left), further.ncols() as f64);
    let explained = along.dot(&further.tr_mul(&further).cholesky()?.solve(&along));
    let unevenness = (explained - count) / (2.0 * count).sqrt();
    let on_data = window.iter().enumerate().map(|(at, &(pixel, _))| {
        (pixel, std::array::from_fn(|sum| inverse[(sum, at)] / noise[pixel]))
    });
    let weights = (widening.abs() < MOST_SURPRISE && misfit.max(unevenness) < MOST_SURPRISE)
        .then(|| on_scene(&Vec::from_iter(on_data), psf, centre, radius + reach, shape));
    Some(Matched { weights, widening })
}

/// The weights on the scene, within `radius`, that give the sums of these weights on its blur.
fn on_scene(
    on_data: &[Weighted],
    psf: &Psf,
    centre: [f64; 2],
    radius: f64,
    shape: (usize, usize),
) -> Vec<Weighted> {
    let (pixels, steps): (Vec<_>, Vec<_>) = pixels_near(centre, radius, shape).unzip();
    let [left, top] = centre.map(|at| (at - radius) as usize);
    let (side, ground) = (2 * radius as usize + 4, Ground::through(&steps));
    let psf = psf.within(top..top + side, left..left + side);
    let sums: [Vec<f64>; SUMS_PER_SOURCE] = std::array::from_fn(|sum| {
        let mut patch = Array2::zeros((side, side));
        on_data.iter().for_each(|&((i, j), weights)| patch[[i - top, j - left]] = weights[sum]);
        let patch = psf.correlate(patch.view());
        let cut = Vec::from_iter(pixels.iter().map(|&(i, j)| patch[[i - top, j - left]]));
        // Without their far wings they no longer quite cancel the ground.
        let rest = ground.weights(steps.iter().copied().zip(cut.iter().copied()));
        cut.iter().zip(rest).map(|(weight, rest)| weight - rest).collect()
    });
    pixels
        .into_iter()
        .enumerate()
        .map(|(at, pixel)| (pixel, sums.each_ref().map(|of| of[at])))
        .collect()
}
