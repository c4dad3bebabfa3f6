//! The points of an image: those that are given, and those that the data show.

use mlwg_posterior::{Likelihood, Psf};
use mlwg_survey::filters::bridged;
use mlwg_survey::find_points;
use ndarray::Array2;

use super::point::{Point, width, window_radius};
use super::{Neighbours, Place, is_inside};
use crate::{Control, Error};

/// A point is found if its flux has this many standard deviations.
const LEAST_SIGNIFICANCE: f64 = 5.0;
/// Each look finds the points that those of the last have hidden.
const LOOKS: usize = 3;
/// The most steps of each point's fit after a look. Those of a blend take turns, and need many.
const MOST_SWEEPS: usize = 30;
/// Before those, the fluxes alone take this many steps.
const FLUX_SWEEPS: usize = 3;
/// A point has settled once a step changes its flux by less than this share of its error.
const SETTLED_CHANGE: f64 = 0.03;
/// Points are told apart from this many widths of the PSF, and from this many pixels.
const LEAST_WIDTHS_APART: f64 = 1.3;
pub(super) const LEAST_PIXELS_APART: f64 = 2.0;
/// Within this many widths of the PSF from a brighter point, a peak may be that point's misfit.
const COMPANION_WIDTHS: f64 = 4.0;
/// It then counts only if the mean square of the residual under both, in noise levels, is below this,
/// or if it has this share of the other's flux and was seen at the first look.
const MOST_COMPANION_MISFIT: f64 = 2.5;
const LEAST_COMPANION_SHARE: f64 = 0.05;

pub(super) struct Field<'a> {
    /// The given points in their order, and then those that were found.
    pub(super) points: Vec<Point>,
    given: usize,
    pub(super) psf: &'a Psf,
    /// The data less the points, with NaN where they are missing.
    pub(super) residual: Array2<f64>,
    pub(super) noise: Array2<f64>,
}

impl<'a> Field<'a> {
    /// All points that the data show.
    pub(super) fn of_image(likelihood: &'a Likelihood, control: &Control) -> Result<Self, Error> {
        Self::new(likelihood, &[], |_| true, control)
    }

    /// The points at those `places` that lie in the image, and their neighbours, whose light would
    /// otherwise be taken for theirs or for the ground.
    pub(super) fn around(
        likelihood: &'a Likelihood,
        places: &[Place],
        control: &Control,
    ) -> Result<Self, Error> {
        let shape = likelihood.data().dim();
        let inside = Vec::from_iter(places.iter().copied().filter(|&at| is_inside(at, shape)));
        let given = Neighbours::new(inside.clone());
        let is_near = |place: Place| {
            let reach = 2.0 * window_radius(&Point::at(place).psf(likelihood.psf()));
            given.within(place, reach).next().is_some()
        };
        Self::new(likelihood, &inside, is_near, control)
    }

    fn new(
        likelihood: &'a Likelihood,
        given: &[Place],
        is_wanted: impl Fn(Place) -> bool,
        control: &Control,
    ) -> Result<Self, Error> {
        let mut field = Self {
            points: given.iter().copied().map(Point::at).collect(),
            given: given.len(),
            psf: likelihood.psf(),
            residual: likelihood.data().to_owned(),
            noise: likelihood.noise_map(),
        };
        // Bridging may overshoot.
        let least = field.noise.fold(f64::MAX, |least, std| std.min(least));
        let whole_noise = bridged(field.noise.view()).mapv_into(|std| std.max(least));
        let mut seen_at_first = field.points.len();
        for look in 0..LOOKS {
            let peaks =
                find_points(bridged(field.residual.view()).view(), whole_noise.view(), field.psf);
            let peaks = peaks.indexed_iter().filter(|&(_, &flux)| flux > 0.0);
            let peaks =
                peaks.map(|((i, j), &flux)| Point { flux, ..Point::at([j as f64, i as f64]) });
            let known = Neighbours::new(field.points.iter().map(|point| point.place));
            let is_new = |peak: &Point| {
                is_wanted(peak.place)
                    && known.within(peak.place, apart(&peak.psf(field.psf))).next().is_none()
            };
            let new = distinct(peaks.filter(is_new).collect(), field.psf);
            if new.is_empty() && look > 0 {
                break;
            }
            new.iter().for_each(|point| point.add_to(&mut field.residual, field.psf, -1.0));
            field.points.extend(new);
            field.share_light(control)?;
            field.settle(control)?;
            while field.drop_doubtful(if look == 0 { usize::MAX } else { seen_at_first }) {
                field.settle(control)?;
            }
            if look == 0 {
                seen_at_first = field.points.len();
            }
        }
        Ok(field)
    }

    /// Fits the fluxes alone. The first of a blend would otherwise take the light of all, and move to
    /// their middle.
    fn share_light(&mut self, control: &Control) -> Result<(), Error> {
        for _ in 0..FLUX_SWEEPS {
            for point in &mut self.points {
                control.go_on()?;
                point.improve(&mut self.residual, &self.noise, self.psf, false);
            }
        }
        Ok(())
    }

    /// Fits the points in turn, each until it and its neighbours have settled.
    fn settle(&mut self, control: &Control) -> Result<(), Error> {
        let near = Neighbours::new(self.points.iter().map(|point| point.place));
        let mut is_due = vec![true; self.points.len()];
        for _ in 0..MOST_SWEEPS {
            for (index, point) in self.points.iter_mut().enumerate() {
                control.go_on()?;
                if !std::mem::take(&mut is_due[index]) {
                    continue;
                }
                let before = *point;
                point.improve(&mut self.residual, &self.noise, self.psf, true);
                let psf = point.psf(self.psf);
                let moved = super::distance(point.place, before.place) / width(&psf);
                let change = (point.flux - before.flux).abs() + moved * point.flux.abs();
                if change > SETTLED_CHANGE * point.flux_std {
                    let others = near.within(point.place, window_radius(&psf));
                    others.for_each(|other| is_due[other] = true);
                }
            }
        }
        Ok(())
    }

    /// Takes out the found points that the fit does not bear out, and tells whether there were any.
    /// Those before the index `seen_at_first` are of the first look.
    fn drop_doubtful(&mut self, seen_at_first: usize) -> bool {
        let (all, psf) = (self.points.clone(), self.psf);
        let near = Neighbours::new(all.iter().map(|point| point.place));
        let stands = |index: usize, point: &Point| {
            let brighter = |other: usize| (all[other].flux, other) > (point.flux, index);
            let is_double = |other: usize| other < self.given || brighter(other);
            let explains = |other: usize| {
                point.misfit.max(all[other].misfit) < MOST_COMPANION_MISFIT
                    || index < seen_at_first && point.flux > LEAST_COMPANION_SHARE * all[other].flux
            };
            let psf = &point.psf(psf);
            let companions = near.within(point.place, COMPANION_WIDTHS * width(psf));
            point.significance() >= LEAST_SIGNIFICANCE
                && !near.within(point.place, apart(psf)).any(is_double)
                && companions.filter(|&other| brighter(other)).all(explains)
        };
        self.points.clear();
        for (index, point) in all.iter().enumerate() {
            if index < self.given || stands(index, point) {
                self.points.push(*point);
            } else {
                point.add_to(&mut self.residual, psf, 1.0);
            }
        }
        self.points.len() < all.len()
    }
}

/// The least distance at which two points are found as two.
fn apart(psf: &Psf) -> f64 {
    (LEAST_WIDTHS_APART * width(psf)).max(LEAST_PIXELS_APART)
}

/// The points that have no brighter one too near to be told apart, the brightest first.
pub(super) fn distinct(mut points: Vec<Point>, psf: &Psf) -> Vec<Point> {
    points.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    let near = Neighbours::new(points.iter().map(|point| point.place));
    let is_first = |&(index, point): &(usize, Point)| {
        near.within(point.place, apart(&point.psf(psf))).all(|other| other >= index)
    };
    points.into_iter().enumerate().filter(is_first).map(|(_, point)| point).collect()
}
