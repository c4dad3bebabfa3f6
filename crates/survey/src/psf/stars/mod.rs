//! The PSF that an image's own stars or beads show.

mod candidates;
mod cutout;
mod fit;
mod model;
mod star;

use mlwg_posterior::Psf;
use nalgebra::DVector;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use self::candidates::Candidates;
pub use self::cutout::StarCutout;
use self::fit::Fit;
use self::model::{Detail, Model, Sample};
use self::star::Star;
use super::STD_OVER_MEDIAN_DISTANCE;
use crate::stop::{Stop, or_stopped};
use crate::{Error, find_background};

/// With fewer stars, one blend or galaxy among them could not be told from the rest.
const LEAST_STARS: usize = 5;
/// The stars that are fitted have at most this many pixels together, and are at most this many.
const MOST_PIXELS: usize = 250_000;
const MOST_STARS: usize = 300;
/// They are taken in turns from this many cells along each axis, so that they cover the field.
const CELLS: usize = 4;
/// The highest degree of variation that may be given, and the highest that is tried otherwise.
const MOST_DEGREE: usize = 3;
const MOST_TRIED_DEGREE: usize = 2;
/// The polynomial is followed this far, where the outer stars lie at 1. Beyond that the PSF is constant.
const MOST_PLACE: f64 = 1.15;
/// A degree is tried if each term of its polynomial has this many stars.
const STARS_FOR_A_TERM: usize = 4;
/// The first fit takes the stars within this factor of the common size. Later ones may take those
/// within the second, since the size can vary over the field.
const FIRST_SIZE_FACTOR: f64 = 1.15;
const MOST_SIZE_FACTOR: f64 = 1.6;
/// A star is fitted out to this many widths at half maximum, and at least this many pixels.
const FITTED_WIDTHS: f64 = 4.0;
const LEAST_RADIUS: usize = 7;
/// The PSF is cut off where it leaves out this share of the light, within this range of widths.
const LIGHT_CUT_OFF: f64 = 0.005;
const RADII_IN_WIDTHS: std::ops::RangeInclusive<f64> = 2.5..=6.0;
/// The width at half maximum of a Gaussian over its standard deviation.
const WIDTH_OVER_SIZE: f64 = 2.354_82;

/// What the stars of an image show. It is stored with a run, so a new field needs a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StarPsf {
    /// The PSF.
    pub psf: Psf,
    /// The column and row of each star that was used.
    pub stars: Vec<[f64; 2]>,
    /// The degree of the polynomial by which it varies over the field.
    pub degree: usize,
    /// About the stars' full width at half maximum.
    pub width: f64,
    /// The relative standard deviation that the doubt about the PSF gives every flux.
    pub flux_error: f64,
    /// Some of the stars, to look at.
    #[serde(default)]
    pub cutouts: Vec<StarCutout>,
}

/// Fits the PSF to the stars of `data`, which are NaN at missing and clipped pixels. Without a `degree`
/// of variation, stars that are held out choose it.
///
/// # Errors
/// If there are too few good stars, or `stop` says so.
pub fn psf_of_stars(
    data: ArrayView2<f64>,
    degree: Option<usize>,
    stop: Stop,
) -> Result<StarPsf, Error> {
    if let Some(degree) = degree.filter(|&degree| degree > MOST_DEGREE) {
        return Err(Error::Refused(format!(
            "the degree must be at most {MOST_DEGREE}, but is {degree}"
        )));
    }
    let light = or_stopped(&data - &find_background(data), stop)?;
    let candidates =
        or_stopped(Candidates::find(light.view()), stop)?.ok_or_else(|| too_few(0, 0))?;
    let mut stars = choose(light.view(), &candidates);
    drop(light);
    let enough = |count: usize, degree: usize| match count < least_stars(degree) {
        true => Err(too_few(count, degree)),
        false => Ok(()),
    };
    enough(stars.len(), degree.unwrap_or(0))?;
    let spans = place(&mut stars);

    let mut fit = Fit::new(Model::round(candidates.common_size), stars, candidates.noise);
    let improve = |fit: &mut Fit, degree: usize, detail: Detail, steps: usize| {
        fit.change_model(degree, detail);
        for step in 0..steps {
            or_stopped(fit.step(), stop)?.ok_or_else(|| too_few(0, 0))?;
            if step > 0 && detail < Detail::Fine {
                fit.reject_outliers();
            }
        }
        Ok::<_, Error>(())
    };
    improve(&mut fit, 0, Detail::None, 4)?;
    let has_stars_for = |&degree: &usize| STARS_FOR_A_TERM * terms(degree) <= fit.used().count();
    let most_degree = degree.or((1..=MOST_TRIED_DEGREE).rfind(has_stars_for)).unwrap_or(0);
    improve(&mut fit, most_degree, Detail::None, 4)?;
    improve(&mut fit, most_degree, Detail::Coarse, 3)?;
    enough(fit.used().count(), degree.unwrap_or(0))?;
    improve(&mut fit, most_degree, Detail::Fine, 3)?;
    let degree = degree.or_else(|| fit.supported_degree()).unwrap_or(0);
    improve(&mut fit, degree, Detail::Fine, 3)?;

    let (width, radius) = (fit.model.width, radius(&fit.model));
    let [rows, columns] = [data.nrows(), data.ncols()].map(|len| {
        let steps = 2 * degree;
        Vec::from_iter((0..=steps).map(|node| (node * (len - 1)) as f64 / steps.max(1) as f64))
    });
    let at_node = |node: [f64; 2]| {
        let place = [0, 1].map(|axis| {
            ((node[axis] - spans[axis].0) / spans[axis].1).clamp(-MOST_PLACE, MOST_PLACE)
        });
        Psf::new(samples(&fit.model, place, radius).map(|sample| sample.value.max(0.0)).view())
    };
    let psfs =
        rows.iter().flat_map(|&row| columns.iter().map(move |&column| [row, column])).map(at_node);
    Ok(StarPsf {
        psf: Psf::varying(&rows, &columns, psfs.collect::<Result<_, _>>()?)?,
        stars: fit.used().map(Star::centre).map(|[row, column]| [column, row]).collect(),
        flux_error: flux_error(&fit, radius),
        cutouts: cutout::of_stars(&fit),
        degree,
        width,
    })
}

fn terms(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

fn least_stars(degree: usize) -> usize {
    LEAST_STARS.max(2 * terms(degree))
}

fn too_few(count: usize, degree: usize) -> Error {
    let (least, varying) = (
        least_stars(degree),
        if degree > 0 { format!(" of degree {degree}") } else { String::new() },
    );
    Error::Refused(format!(
        "a PSF{varying} needs at least {least} stars that are bright, isolated, unsaturated and of one size, \
         but the image has {count}"
    ))
}

/// The brightest candidates of about the common size that no neighbour spoils, from all over the field.
fn choose(light: ArrayView2<f64>, candidates: &Candidates) -> Vec<Star> {
    let radius = LEAST_RADIUS
        .max((FITTED_WIDTHS * WIDTH_OVER_SIZE * candidates.common_size).ceil() as usize);
    let (mut ranked, mut counts) = (Vec::new(), Array2::<usize>::zeros((CELLS, CELLS)));
    let most = MOST_STARS.min(MOST_PIXELS / (3 * radius * radius)).max(4 * LEAST_STARS);
    for &candidate in &candidates.measured {
        let factor = libm::exp(libm::log(candidate.size / candidates.common_size).abs());
        let (i, j) = candidate.peak.pixel;
        let rank = &mut counts[[i * CELLS / light.nrows(), j * CELLS / light.ncols()]];
        if factor < MOST_SIZE_FACTOR
            && *rank < most
            && let Some(mut star) = Star::cut(light, candidate, candidates, radius)
        {
            star.is_used = factor < FIRST_SIZE_FACTOR;
            ranked.push((*rank, star));
            *rank += 1;
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().take(most).map(|(_, star)| star).collect()
}

/// Gives each star its place. Returns the middle and half the length of their range along each axis.
fn place(stars: &mut [Star]) -> [(f64, f64); 2] {
    [0, 1].map(|axis| {
        let along = || stars.iter().map(|star| star.origin[axis]);
        let (least, most) = (along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max));
        let (middle, half) = (least.midpoint(most), (0.5 * (most - least)).max(1.0));
        stars.iter_mut().for_each(|star| star.place[axis] = (star.origin[axis] - middle) / half);
        (middle, half)
    })
}

fn radius(model: &Model) -> usize {
    let [least, most] = [RADII_IN_WIDTHS.start(), RADII_IN_WIDTHS.end()]
        .map(|widths| (widths * model.width).ceil() as usize);
    let values = samples(model, [0.0; 2], most).map(|sample| sample.value);
    let left_out = |radius: usize| {
        let held = crate::local::around(values.view(), (most, most), radius).sum();
        1.0 - held / values.sum() + model.at([0.0; 2]).light_beyond(most as f64)
    };
    (least..most).find(|&radius| left_out(radius) < LIGHT_CUT_OFF).unwrap_or(most)
}

/// The PSF of a `place`, at whole offsets.
fn samples(model: &Model, place: [f64; 2], radius: usize) -> Array2<Sample> {
    let psf = model.at(place);
    Array2::from_shape_fn((2 * radius + 1, 2 * radius + 1), |(i, j)| {
        let mut sample = Sample::default();
        psf.sample([i, j].map(|at| at as f64 - radius as f64), &mut sample);
        sample
    })
}

/// The relative error of a flux that is fitted with this PSF: from the doubt about how much light the
/// wings hold, and from the light that is cut off.
fn flux_error(fit: &Fit, radius: usize) -> f64 {
    let (samples, mut by_feature) =
        (samples(&fit.model, [0.0; 2], radius), vec![0.0; fit.model.feature_count()]);
    let [sum, squares] =
        [1, 2].map(|power| samples.iter().map(|sample| sample.value.powi(power)).sum::<f64>());
    for sample in &samples {
        let share = sum.recip() - sample.value / squares;
        sample.by_feature.iter().for_each(|&(feature, slope)| by_feature[feature] += share * slope);
    }
    let slopes =
        fit.model.parameters.iter().map(|one| one.term([0.0; 2]) * by_feature[one.feature]);
    let slopes = DVector::from_iterator(fit.model.parameters.len(), slopes);
    // A square holds about as much as the disk of the same area.
    let cut_off = fit
        .model
        .at([0.0; 2])
        .light_beyond((radius as f64 + 0.5) * std::f64::consts::FRAC_2_SQRT_PI);
    libm::hypot(slopes.dot(&(&fit.covariance * &slopes)).sqrt(), cut_off)
}
