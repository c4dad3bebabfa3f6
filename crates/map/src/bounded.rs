//! The MAP of a scene that must not be negative, or of data with bounds, by a projected Newton
//! method (Bertsekas, 1982).
//!
//! Pixels that the gradient presses against the wall are held there, and the rest move as in the
//! plain solver. The wall cuts a step short, and no quadratic lies above the law of counts. So here
//! a step is taken only if it lowers `U`. A quadratic above a bound's term would be far too stiff
//! wherever the scene is clear of that bound.

use mlwg_posterior::engine::{Engine, Majorizer, Point};
use ndarray::{Array2, Zip};

use crate::cg::ConjugateGradients;
use crate::stopping_rule::StoppingRule;
use crate::tuning::Tuning;

/// A start under which a counted photon is impossible is raised to this many noise levels.
const LEAST_START: f64 = 0.1;
const MOST_HALVINGS: i32 = 30;

/// Gives the image in the posterior's units, whether it meets the rule, and the iterations. `stop`
/// is shown the iterations so far.
pub(crate) fn minimise(
    engine: &Engine,
    start: Array2<f64>,
    stopping_rule: &StoppingRule,
    tuning: Tuning,
    stop: impl Fn(usize) -> bool,
) -> (Array2<f64>, bool, usize) {
    let start = (start - engine.centre()) / engine.unit();
    // A positive scene is not shifted.
    let wall = if engine.posterior().is_positive() { 0.0 } else { f64::NEG_INFINITY };
    let mut point = engine.point(start.mapv(|x| x.max(wall)));
    if !point.potential.is_finite() {
        point = engine.point(start.mapv(|x| x.max(LEAST_START)));
    }
    let (mut majorizer, mut cg) =
        (Majorizer::new(engine), ConjugateGradients::new(engine.domain()));
    let (mut last_minimum, mut momentum_age, mut iterations) = (point.x.clone(), 0.0, 0);
    let converged = loop {
        let pull = majorizer.follow_data(&point);
        majorizer.touch(point.x.view(), pull.view(), &mut cg.residual);
        Zip::from(cg.residual.view_mut()).and(&point.x).for_each(|descent, &x| {
            *descent = if x > wall { *descent } else { descent.max(0.0) };
        });
        let is_small = stopping_rule.is_met_by(&cg.residual);
        if is_small || stop(iterations) {
            break is_small;
        }
        let step = newton_step(&majorizer, &mut cg, &point.x, wall, tuning);
        let minimum = |share: f64| {
            Zip::from(&point.x).and(&step).map_collect(|x, step| (x + share * step).max(wall))
        };
        let lower = |x: Array2<f64>| {
            Some(engine.point(x)).filter(|next: &Point| next.potential < point.potential)
        };

        // Nesterov's momentum, cut back whenever it would carry the iterate uphill.
        let (whole, momentum) = (minimum(1.0), tuning.momentum(momentum_age));
        let carried = Zip::from(&whole)
            .and(&last_minimum)
            .map_collect(|x, last| (x + momentum * (x - last)).max(wall));
        if let Some(next) = lower(carried) {
            (point, last_minimum, momentum_age) = (next, whole, momentum_age + 1.0);
        } else if let Some(next) =
            (0..MOST_HALVINGS).find_map(|times| lower(minimum(0.5f64.powi(times))))
        {
            (last_minimum, point, momentum_age) = (next.x.clone(), next, 0.5 * momentum_age);
        } else {
            break false;
        }
        iterations += 1;
    };
    (point.x * engine.unit() + engine.centre(), converged, iterations)
}

/// Takes to the wall the pixels that would reach it if each moved alone, and solves for the rest.
fn newton_step(
    majorizer: &Majorizer,
    cg: &mut ConjugateGradients,
    x: &Array2<f64>,
    wall: f64,
    tuning: Tuning,
) -> Array2<f64> {
    majorizer.inverse_diagonal(tuning.least_sharpness, &mut cg.inverse_diagonal);
    let mut step = Zip::from(cg.inverse_diagonal.view_mut())
        .and(cg.residual.view())
        .and(x)
        .map_collect(|scale, &descent, &x| {
            let is_held = x + f64::from(descent * *scale) <= wall;
            *scale = if is_held { 0.0 } else { *scale };
            if is_held { -x } else { 0.0 }
        });
    // An iteration costs more here than in the plain solver, so it pays to solve longer.
    cg.solve(majorizer, 2 * tuning.cg_steps);
    step.zip_mut_with(&cg.solution.view(), |step, &free| *step += f64::from(free));
    step
}
