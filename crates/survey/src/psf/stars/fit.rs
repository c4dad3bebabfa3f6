//! The fit of one model to all stars, in turns with the stars' own numbers.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use rayon::prelude::*;

use super::model::{Detail, Model, Parameter};
use super::star::{Equations, Noise, Star};
use super::{LEAST_STARS, STD_OVER_MEDIAN_DISTANCE};
use crate::local::median;

/// The stars are dealt into this many groups, each of which is held out in turn.
const FOLDS: usize = 5;
/// A star is left out if its width is off by this many standard deviations of all, or its misfit is
/// this many times the median.
const MOST_EXCESS: f64 = 3.0;
const MOST_MISFIT: f64 = 4.0;
/// The widths of true stars may scatter by this share beyond their noise.
const LEAST_SCATTER: f64 = 0.005;
/// The gain is measured on pixels with this many noise levels of light.
const LEAST_BRIGHTNESS: f64 = 5.0;
/// The standard deviation of a spline's coefficient starts here, as a share of the peak, and stays in this range.
const FIRST_SPREAD: f64 = 0.02;
const SPREADS: std::ops::RangeInclusive<f64> = 1e-4..=0.3;
/// That of the profile's numbers. It only keeps the equations solvable.
const PROFILE_SPREAD: f64 = 10.0;
/// No step changes one of the profile's numbers by more than this.
const MOST_STEP: f64 = 0.3;
/// Beside splines, such a change has a prior of this standard deviation.
const DAMPED_STEP: f64 = 0.01;

pub(super) struct Fit {
    pub(super) model: Model,
    pub(super) stars: Vec<Star>,
    pub(super) noise: Noise,
    /// The prior's standard deviation for each [`group`] of parameters.
    spreads: [f64; 4],
    /// That of the parameters, after the last step.
    pub(super) covariance: DMatrix<f64>,
}

/// The profile, the coarse splines, their variation, or the fine splines.
fn group(parameter: Parameter) -> usize {
    match parameter.detail() {
        Detail::None => 0,
        Detail::Coarse => 1 + usize::from(parameter.degree() > 0),
        Detail::Fine => 3,
    }
}

impl Fit {
    pub(super) fn new(model: Model, stars: Vec<Star>, sky_noise: f64) -> Self {
        let (noise, spreads) = (
            Noise { sky: sky_noise, gain: 0.0 },
            [PROFILE_SPREAD, FIRST_SPREAD, FIRST_SPREAD, FIRST_SPREAD],
        );
        let mut fit = Self { model, stars, noise, spreads, covariance: DMatrix::zeros(0, 0) };
        fit.fit_stars();
        fit
    }

    pub(super) fn used(&self) -> impl Iterator<Item = &Star> {
        self.stars.iter().filter(|star| star.is_used)
    }

    /// One step of Gauss and Newton for the model, and then for each star. None if the stars cannot decide it.
    pub(super) fn step(&mut self) -> Option<()> {
        let mut all = self.folds().into_iter().reduce(Equations::plus)?;
        let every = Vec::from_iter(0..self.model.parameters.len());
        let (_, factor) = self.solve(&all, &every)?;
        self.covariance = factor.inverse();
        self.update_spreads(&(&self.model.values + &self.covariance * self.pull(&all)));
        let (tail, tails) = self.model.tail();
        if self.model.detail > Detail::None {
            // The splines can stand in for the profile, but they cannot follow a long step of it.
            (0..=tail).for_each(|index| all.matrix[(index, index)] += DAMPED_STEP.powi(-2));
        }
        let (mut change, factor) = self.solve(&all, &every)?;
        let wanted = self.model.values[tail] + change[tail];
        if !tails.contains(&wanted) {
            // The others then make up for what the tail may not do.
            let column =
                factor.solve(&DVector::from_fn(every.len(), |index, _| f64::from(index == tail)));
            change +=
                &column * ((wanted.clamp(*tails.start(), *tails.end()) - wanted) / column[tail]);
        }
        let largest = change.rows(0, tail + 1).amax();
        self.model.values += change * (MOST_STEP / largest).min(1.0);
        self.model.values[tail] = self.model.values[tail].clamp(*tails.start(), *tails.end());
        self.fit_stars();
        Some(())
    }

    /// Chooses anew which stars are used. Galaxies, blends and saturated stars are too wide or fit badly.
    pub(super) fn reject_outliers(&mut self) {
        let typical = |of: &dyn Fn(&Star) -> f64| {
            median(self.used().map(of).filter(|x| x.is_finite())).unwrap_or(0.0)
        };
        let (middle, misfit) =
            (typical(&|star| star.excess.0), typical(&|star| star.misfit).max(1.0));
        // Nothing is narrower than a star, so that side shows the scatter of true ones.
        let narrower = self.used().map(|star| middle - star.excess.0).filter(|&gap| gap > 0.0);
        let scatter = STD_OVER_MEDIAN_DISTANCE * median(narrower).unwrap_or(0.0);
        let badness = |star: &Star| {
            let (excess, error) = star.excess;
            let allowed = MOST_EXCESS * error.max(scatter).max(LEAST_SCATTER);
            ((excess - middle).abs() / allowed)
                .max(star.misfit / (MOST_MISFIT * misfit))
                .min(f64::MAX)
        };
        // Among few stars the scatter is itself uncertain, so the best few get twice the room.
        let mut ranked = Vec::from_iter(self.stars.iter().map(badness));
        ranked.sort_by(f64::total_cmp);
        let most = ranked.get(LEAST_STARS - 1).map_or(1.0, |last| last.clamp(1.0, 2.0));
        self.stars.iter_mut().for_each(|star| star.is_used = badness(star) <= most);
    }

    /// The lowest degree beyond which stars that are held out are not clearly predicted better.
    pub(super) fn supported_degree(&self) -> Option<usize> {
        let folds = self.folds();
        let losses = |degree: usize| {
            let is_free = |&index: &usize| self.model.parameters[index].degree() <= degree;
            let free = Vec::from_iter((0..self.model.parameters.len()).filter(is_free));
            let loss = |held_out: usize| {
                let others =
                    (0..FOLDS).filter(|&fold| fold != held_out).map(|fold| folds[fold].clone());
                let (change, _) = self.solve(&others.reduce(Equations::plus)?, &free)?;
                let Equations { matrix, vector } = &folds[held_out];
                Some(change.dot(&(matrix * &change - 2.0 * vector)))
            };
            (0..FOLDS).into_par_iter().map(loss).collect::<Option<Vec<f64>>>()
        };
        let (mut best, mut least) = (0, losses(0)?);
        for degree in 1..=self.model.degree {
            let own = losses(degree)?;
            let gains = ndarray::Array1::from_iter(least.iter().zip(&own).map(|(a, b)| a - b));
            if gains.mean()? > 2.0 * gains.std(1.0) / (FOLDS as f64).sqrt() {
                (best, least) = (degree, own);
            }
        }
        Some(best)
    }

    pub(super) fn change_model(&mut self, degree: usize, detail: Detail) {
        let keeps_psf = degree >= self.model.degree;
        self.model = self.model.with(degree, detail);
        if !keeps_psf {
            self.fit_stars();
        }
    }

    fn fit_stars(&mut self) {
        let (model, noise) = (&self.model, self.noise);
        self.stars.par_iter_mut().for_each(|star| star.fit(&model.at(star.place), noise));
        let bright = self
            .used()
            .flat_map(|star| &star.core)
            .filter(|(light, _)| *light > LEAST_BRIGHTNESS * noise.sky);
        self.noise.gain =
            median(bright.map(|&pixel| noise.gain_shown(pixel))).unwrap_or(0.0).max(0.0);
    }

    /// The equations of the parameters, for each fold.
    fn folds(&self) -> Vec<Equations> {
        let (parameters, count) = (&self.model.parameters, self.model.parameters.len());
        let of_fold = |fold: usize| {
            let mut sum =
                Equations { matrix: DMatrix::zeros(count, count), vector: DVector::zeros(count) };
            for star in self.used().skip(fold).step_by(FOLDS) {
                let Some(own) = star.equations(&self.model.at(star.place), self.noise) else {
                    continue;
                };
                let terms = Vec::from_iter(
                    parameters.iter().map(|one| (one.feature, one.term(star.place))),
                );
                for (index, &(feature, term)) in terms.iter().enumerate() {
                    sum.vector[index] += term * own.vector[feature];
                    let (from, mut to) = (own.matrix.column(feature), sum.matrix.column_mut(index));
                    let (from, to) = (from.as_slice(), to.as_mut_slice());
                    to.iter_mut()
                        .zip(&terms)
                        .for_each(|(sum, &(other, factor))| *sum += term * factor * from[other]);
                }
            }
            sum
        };
        (0..FOLDS).into_par_iter().map(of_fold).collect()
    }

    fn precisions(&self) -> DVector<f64> {
        let of = |&parameter: &Parameter| self.spreads[group(parameter)].powi(-2);
        DVector::from_iterator(self.model.parameters.len(), self.model.parameters.iter().map(of))
    }

    /// The right-hand side with the prior's share.
    fn pull(&self, equations: &Equations) -> DVector<f64> {
        &equations.vector - self.precisions().component_mul(&self.model.values)
    }

    /// The best change of the `free` parameters, where the others go to 0, and the factor of its matrix.
    fn solve(
        &self,
        equations: &Equations,
        free: &[usize],
    ) -> Option<(DVector<f64>, Cholesky<f64, Dyn>)> {
        let mut change = -&self.model.values;
        free.iter().for_each(|&index| change[index] = 0.0);
        let pull = (self.pull(equations) - &equations.matrix * &change).select_rows(free);
        let mut matrix = equations.matrix.select_rows(free).select_columns(free);
        matrix.set_diagonal(&(matrix.diagonal() + self.precisions().select_rows(free)));
        let factor = matrix.cholesky()?;
        free.iter().zip(&factor.solve(&pull)).for_each(|(&index, value)| change[index] = *value);
        Some((change, factor))
    }

    /// MacKay's step towards the spreads under which the stars are likeliest.
    fn update_spreads(&mut self, values: &DVector<f64>) {
        for (own, spread) in self.spreads.iter_mut().enumerate().skip(1) {
            let members =
                || (0..values.len()).filter(|&index| group(self.model.parameters[index]) == own);
            let decided: f64 =
                members().map(|index| 1.0 - self.covariance[(index, index)] / spread.powi(2)).sum();
            if decided > 0.0 {
                let squares: f64 = members().map(|index| values[index].powi(2)).sum();
                *spread = (squares / decided).sqrt().clamp(*SPREADS.start(), *SPREADS.end());
            }
        }
    }
}

impl Equations {
    fn plus(self, other: Self) -> Self {
        Self { matrix: self.matrix + other.matrix, vector: self.vector + other.vector }
    }
}
