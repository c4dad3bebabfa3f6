//! The room that the steered prior leaves for sources, however faint they are and whatever they lie on.
//!
//! The weights are found for the scene without the sources. Each source's pixels then get a variance
//! of their own, far above what the data leave of it, so that the data decide its flux.

use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior, Psf};
use mlwg_survey::filters::bridged;
use ndarray::{Array2, ArrayView2, CowArray, Ix2, s};

use super::field::Field;
use super::point::Point;
use super::{Place, distance, pixels_near};
use crate::{Control, Error};

/// A pixel's standard deviation falls off as a Gaussian of this width in pixels. That covers the
/// weights by which cubic interpolation puts a point between pixels.
const WIDTH: f64 = 0.6;
/// The room ends this many pixels from the source.
pub(super) const RADIUS: f64 = 2.0;
/// There is room for a flux of at least this many standard deviations.
const LEAST_FLUX: f64 = 4.0;
/// A difference's standard deviation is that of its pixels over this. With these, the ten differences
/// of a pixel together hold it to about its own: 4 × 0.5² + 6 × 0.1² ≈ 1.
const DIFFERENCE_SCALES: [f64; 4] = [0.5, 0.5, 0.1, 0.1];
/// For `dv`, `dh`, `dvv` and `dhh`: the steps down and across to their pixels, with the coefficients.
const DIFFERENCES: [&[(isize, isize, f64)]; 4] = [
    &[(0, 0, -1.0), (1, 0, 1.0)],
    &[(0, 0, -1.0), (0, 1, 1.0)],
    &[(-1, 0, 1.0), (0, 0, -2.0), (1, 0, 1.0)],
    &[(0, -1, 1.0), (0, 0, -2.0), (0, 1, 1.0)],
];
/// A prior has room if a point of one standard deviation of the flux raises its potential by less than
/// this, which is what it raises the likelihood's by.
const MOST_COST: f64 = 0.5;

/// Without sources, it changes nothing.
#[derive(Default)]
pub(crate) struct Room {
    points: Vec<Point>,
    /// The row and column of the unknown image at which the data start.
    corner: (usize, usize),
    /// The shape of the data.
    shape: (usize, usize),
}

/// The share of a source's room that a pixel at this step from it has.
pub(super) fn profile(step: Place) -> f64 {
    libm::exp(-0.5 * (distance(step, [0.0; 2]) / WIDTH).powi(2))
}

impl Room {
    pub(crate) fn new(
        likelihood: &Likelihood,
        places: &[Place],
        control: &Control,
    ) -> Result<Self, Error> {
        if places.is_empty() {
            return Ok(Self::default());
        }
        let (mut points, (rows, columns)) =
            (Field::around(likelihood, places, control)?.points, likelihood.frame());
        points.retain(|point| point.flux_std.is_finite());
        Ok(Self { points, corner: (rows.start, columns.start), shape: likelihood.data().dim() })
    }

    /// Where the sources were fitted to be.
    pub(crate) fn places(&self) -> Vec<Place> {
        self.points.iter().map(|point| point.place).collect()
    }

    /// The data without the light of the sources. That of the points at `gone` is out of them already.
    pub(crate) fn data_without(
        &self,
        mut data: Array2<f64>,
        psf: &Psf,
        gone: &[Place],
    ) -> Array2<f64> {
        let is_left = |point: &&Point| gone.iter().all(|&at| distance(at, point.place) > RADIUS);
        self.points.iter().filter(is_left).for_each(|point| point.add_to(&mut data, psf, -1.0));
        data
    }

    /// A scene without sources, with each put on its pixels.
    pub(crate) fn with_sources(&self, mut scene: Array2<f64>) -> Array2<f64> {
        for point in &self.points {
            let total: f64 = self.pixels(point).map(|(_, share)| share * share).sum();
            for (pixel, share) in self.pixels(point) {
                scene[pixel] += point.flux.max(0.0) * share * share / total;
            }
        }
        scene
    }

    /// A scene with the ground carried on under the sources.
    pub(crate) fn cleared(&self, mut scene: Array2<f64>) -> Array2<f64> {
        if self.points.is_empty() {
            return scene;
        }
        let least = scene.fold(f64::MAX, |least, x| x.min(least));
        let pixels = self.points.iter().flat_map(|point| self.pixels(point));
        pixels.for_each(|(pixel, _)| scene[pixel] = f64::NAN);
        match scene.iter().all(|x| x.is_nan()) {
            true => Array2::from_elem(scene.dim(), least),
            false => bridged(scene.view()),
        }
    }

    /// The weights of `dv²`, `dh²`, `dvv²` and `dhh²`, with the sources' variances added to their own.
    pub(crate) fn widened(&self, mut weights: [Array2<f64>; 4]) -> [Array2<f64>; 4] {
        for point in &self.points {
            let square = point.flux.powi(2) + (LEAST_FLUX * point.flux_std).powi(2);
            for ((i, j), share) in self.pixels(point) {
                for ((map, steps), scale) in
                    weights.iter_mut().zip(DIFFERENCES).zip(DIFFERENCE_SCALES)
                {
                    for &(down, across, coefficient) in steps {
                        let at = (i.wrapping_add_signed(-down), j.wrapping_add_signed(-across));
                        let Some(weight) = map.get_mut(at) else { continue };
                        let variance = square * (share * coefficient / scale).powi(2);
                        *weight = (weight.recip() + variance).recip();
                    }
                }
            }
        }
        weights
    }

    /// A source's pixels in the unknown image, each with its share. They all lie in the frame, since
    /// only that is measured.
    fn pixels(&self, point: &Point) -> impl Iterator<Item = ((usize, usize), f64)> {
        let near = pixels_near(point.place, RADIUS, self.shape);
        near.map(|((i, j), step)| ((i + self.corner.0, j + self.corner.1), profile(step)))
    }
}

/// An estimate of the data's shape, with the ground carried on under the room at these places. A point
/// between pixels dips below the ground beside its peak, which is no sign of a wrong model.
pub(crate) fn without_points<'a>(
    estimate: ArrayView2<'a, f64>,
    places: &[Place],
) -> CowArray<'a, f64, Ix2> {
    let points = places.iter().copied().map(Point::at).collect();
    let room = Room { points, corner: (0, 0), shape: estimate.dim() };
    if places.is_empty() { estimate.into() } else { room.cleared(estimate.to_owned()).into() }
}

/// Whether the prior, of whatever kind, leaves the flux of this point to the data.
pub(super) fn has_room(posterior: &Posterior, point: &Point) -> bool {
    /// The terms that hold a pixel reach this far from it.
    const REACH: usize = 2;
    let (prior, (rows, columns), shape) =
        (posterior.prior(), posterior.likelihood().frame(), posterior.shape());
    let nearest = |at: f64, span: std::ops::Range<usize>| {
        (span.start + at.round() as usize).min(span.end - 1)
    };
    let (i, j) = (nearest(point.place[1], rows), nearest(point.place[0], columns));
    let (top, left) = (i.saturating_sub(REACH), j.saturating_sub(REACH));
    let (bottom, right) = ((i + REACH + 1).min(shape.0), (j + REACH + 1).min(shape.1));
    let local = match prior.steering() {
        Some(maps) => Prior::steered(
            prior.delta(),
            maps.map(|map| map.slice_move(s![top..bottom, left..right])),
        ),
        None => Ok(prior.clone()),
    };
    let mut scene = Array2::zeros((bottom - top, right - left));
    local.is_ok_and(|local| {
        let flat = local.potential(scene.view(), Boundary::Unknown);
        scene[[i - top, j - left]] = point.flux_std;
        let of_rate = posterior.rates().map_or(0.0, |rates| rates[[i, j]] * point.flux_std);
        local.potential(scene.view(), Boundary::Unknown) - flat + of_rate < MOST_COST
    })
}
