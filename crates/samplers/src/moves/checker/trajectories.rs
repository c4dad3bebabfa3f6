//! The leapfrog trajectory of each dynamics against one in `f64`.

use mlwg_kernels::{Rect, Stream, VectorLevel};
use mlwg_posterior::engine::{Engine, Layer, State};
use mlwg_posterior::{Boundary, Posterior, PriorKind};
use ndarray::{Array2, ArrayView2, Zip, s};
use proptest::prelude::*;

use super::formulas::NOISE;
use super::gauges::{PIXEL_ERROR, STEP_SIZE, cache_error, conditional, energy_error, engines};
use super::problems::{Kind, Problem, any_block, config, largest, problems};
use crate::moves::{Alternation, StepLimits, Trajectory, propose_langevin, with_particle};

/// The rounded `1/sqrt(square)` of a trajectory's inner steps.
fn rounded_inverse_root(square: f64) -> f64 {
    let guess = f64::from(f32::from_bits(0x5F1F_FFF9 - ((square as f32).to_bits() >> 1)));
    let rounded = 0.703_952_25 * guess * (2.389_244_6 - square * guess * guess);
    assert!((rounded * square.sqrt() - 1.0).abs() < 7e-4);
    rounded
}

/// An even number of legs takes a two-stage scheme, with another share for each force.
fn alternation(legs: usize) -> Alternation {
    if legs.is_multiple_of(2) {
        Alternation { prior: 0.25, data: 0.125 }
    } else {
        Alternation::NONE
    }
}

/// Whether the plain trajectory has that rounding too.
fn is_rounded(posterior: &Posterior) -> bool {
    posterior.prior().kind() == PriorKind::Tv && posterior.prior().volume_shape().is_none()
}

/// Total variation's gradient with that rounding, which applies in the engine's units.
fn rounded_prior_gradient(posterior: &Posterior, x: &Array2<f64>) -> Array2<f64> {
    let unit = posterior.likelihood().noise_std();
    let (prior, mut gradient) = (posterior.prior(), Array2::zeros(x.dim()));
    for ((i, j), &here) in x.indexed_iter() {
        let outside = if posterior.likelihood().boundary() == Boundary::Zero { 0.0 } else { here };
        let differences =
            [(i + 1, j), (i, j + 1)].map(|next| (next, x.get(next).unwrap_or(&outside) - here));
        let square = differences.iter().map(|(_, d)| d * d).sum::<f64>() + prior.epsilon();
        for (next, difference) in differences {
            let flux =
                prior.delta() * difference * rounded_inverse_root(square / unit / unit) / unit;
            gradient[[i, j]] -= flux;
            gradient.get_mut(next).into_iter().for_each(|next| *next += flux);
        }
    }
    gradient
}

fn energy(posterior: &Posterior, x: &Array2<f64>, momentum: &Array2<f64>) -> f64 {
    posterior.potential(x.view()) + 0.5 * momentum.pow2().sum()
}

/// The leapfrog with a slower likelihood, in the posterior's units. Returns its last position
/// and momentum.
///
/// Each pixel has two coordinates. In a positive scene it is half their squared length, and its
/// momentum is that along them. Otherwise it is the first of them.
fn plain_trajectory(
    posterior: &Posterior,
    start: &Array2<f64>,
    block: Rect,
    (steps, legs, steps_per_leg): (ArrayView2<f64>, usize, usize),
    mut momentum: [Array2<f64>; 2],
) -> (Array2<f64>, Array2<f64>) {
    let (likelihood, prior, is_lifted) =
        (posterior.likelihood(), posterior.prior(), posterior.is_positive());
    let half_kick = |p: &mut [Array2<f64>; 2], z: &[Array2<f64>; 2], gradient: Array2<f64>| {
        let kick = &gradient.slice(block.slice()) * &steps * 0.5;
        if is_lifted {
            p.iter_mut().zip(z).for_each(|(p, z)| *p -= &(&kick * z))
        } else {
            p[0] -= &kick
        }
    };
    let mut x = start.clone();
    let first = x.slice(block.slice()).mapv(|x| if is_lifted { (2.0 * x).sqrt() } else { x });
    let mut z = [first, Array2::zeros(block.shape())];
    // The rate map of an image acts along with the likelihood, and that of a volume along with the prior.
    let rates = posterior.rates().map_or(Array2::zeros(x.dim()), |rates| rates.to_owned());
    let fast_rates = &rates * f64::from(prior.volume_shape().is_some());
    let of_prior = |x: &Array2<f64>, step: usize| match step % (legs * steps_per_leg) {
        1.. if is_rounded(posterior) => rounded_prior_gradient(posterior, x),
        _ => prior.gradient(x.view(), likelihood.boundary()) + &fast_rates,
    };
    let slow_force = |x: &Array2<f64>| likelihood.gradient(x.view()) + &rates - &fast_rates;
    let strength = |kick: usize, share: f32| 1.0 + [-1.0, 1.0][kick % 2] * f64::from(share);
    let of_leg = |leg: usize| steps_per_leg as f64 * strength(leg, alternation(legs).data);
    let of_step = |step: usize| strength(step, alternation(legs).prior);
    for leg in 0..legs {
        half_kick(&mut momentum, &z, slow_force(&x) * of_leg(leg));
        for step in leg * steps_per_leg..(leg + 1) * steps_per_leg {
            half_kick(&mut momentum, &z, of_prior(&x, step) * of_step(step));
            z.iter_mut().zip(&momentum).for_each(|(z, p)| *z += &(p * &steps));
            let pixels = if is_lifted { 0.5 * (z[0].pow2() + z[1].pow2()) } else { z[0].clone() };
            x.slice_mut(block.slice()).assign(&pixels);
            half_kick(&mut momentum, &z, of_prior(&x, step + 1) * of_step(step + 1));
        }
        half_kick(&mut momentum, &z, slow_force(&x) * of_leg(leg + 1));
    }
    let (end, [p, q]) = (x.slice(block.slice()).to_owned(), momentum);
    let along = if is_lifted { (p * &z[0] + q * &z[1]) / (2.0 * &end).sqrt() } else { p };
    (end, along)
}

/// One trajectory, which is accepted or not as told.
fn follow(
    engine: &Engine,
    state: &mut State,
    rect: Rect,
    trajectory: Trajectory,
    mut stream: Stream,
    accept: bool,
) -> f64 {
    engine.with_block(state.window(), rect, |mut block| {
        with_particle(engine, |particle| {
            let log_ratio = particle.propose(&mut block, trajectory, &mut stream);
            particle.finish(block, accept);
            log_ratio
        })
    })
}

/// With a `wall`, many pixels start so near it that a straight path would cross it.
fn check_trajectory(problem: &Problem, legs: usize, steps_per_leg: usize, wall: bool) {
    let (mut posterior, mut x) = problem.posterior();
    if wall {
        posterior = posterior.positive();
        x.slice_mut(s![..;3, ..;2]).mapv_inplace(|x| 0.01 * x);
    }
    let rect = any_block(&mut problem.stream(5), x.dim());
    check_trajectory_of((posterior, x), rect, problem.seed, [legs, steps_per_leg]);
}

/// The same in the block `rect` of any posterior, from the image `x`.
pub(super) fn check_trajectory_of(
    (posterior, x): (Posterior, Array2<f64>),
    rect: Rect,
    seed: u64,
    [legs, steps_per_leg]: [usize; 2],
) {
    let problem = Problem { seed, ..Problem::new(x.dim(), (1, 1), Kind::Dense, Boundary::Zero) };
    let steps = problem.normals(6, x.dim()).mapv(|value| 0.1 + 0.05 * value.sin() as f32);
    let unit = posterior.likelihood().noise_std();
    let heights = x.mapv(|x| (x / unit) as f32 + 0.2);
    // Each limit binds at some pixels.
    let paths = problem.normals(9, x.dim()).mapv(|value| 0.8 + 0.4 * value.sin() as f32);
    let limits = StepLimits { step_share: 0.875, paths: paths.view(), path_share: 0.125 };
    let mut own_steps = Zip::from(steps.slice(rect.slice()))
        .and(paths.slice(rect.slice()))
        .map_collect(|step, path| f64::from((0.875 * step).min(0.125 * path)) * unit);
    if posterior.is_positive() {
        own_steps /= &heights.slice(rect.slice()).mapv(|h| (2.0 * f64::from(h) * unit).sqrt());
    }
    let stored = problem.normals(8, x.dim());
    let mut stream = problem.stream(7);
    let [fresh, across] =
        [(); 2].map(|()| stream.normals(VectorLevel::best(), rect.shape()).mapv(f64::from));
    let (kept, renewed) = if posterior.is_positive() { (0.6, 0.8) } else { (0.8, 0.6) };
    let first = &stored.slice(rect.slice()) * kept + fresh * renewed;
    let (end, last) = plain_trajectory(
        &posterior,
        &x,
        rect,
        (own_steps.view(), legs, steps_per_leg),
        [first.clone(), across.clone()],
    );
    let count = legs * steps_per_leg;
    // The plain trajectory rounds the inner forces of total variation alone. For another prior,
    // each of their kicks may be off by 0.07% of all the fluxes that meet in a pixel.
    let fluxes = 8.0 * posterior.prior().delta() * unit;
    let kicks =
        if is_rounded(&posterior) { 0.0 } else { 7e-4 * fluxes * 0.15 * (count - 1) as f64 };
    let both_caches = |engine: Engine| [(engine.clone(), false), (engine, true)];
    for (engine, defers_pull) in engines(&posterior).flat_map(both_caches) {
        let mut state = engine.state(x.view());
        if defers_pull {
            state.set(Layer::PullDrop, Array2::zeros(x.dim()).view());
        }
        state.set(Layer::Momentum, stored.mapv(|p| p as f32).view());
        let trajectory = Trajectory {
            steps: steps.view(),
            heights: Some(heights.view()),
            legs,
            steps_per_leg,
            alternation: alternation(legs),
            limits: Some(limits),
        };
        let momentum =
            |state: &State| state.get(Layer::Momentum).unwrap().slice(rect.slice()).mapv(f64::from);
        let (mut rejected, before) = (state.clone(), engine.image(&state));
        follow(&engine, &mut rejected, rect, trajectory, problem.stream(7), false);
        assert!(
            rejected.x.view() == state.x.view()
                && largest(&(momentum(&rejected) + &first)) < PIXEL_ERROR
        );

        let log_ratio = follow(&engine, &mut state, rect, trajectory, problem.stream(7), true);
        let (after, error) = (engine.image(&state), PIXEL_ERROR * (count as f64).sqrt() + kicks);
        // The momentum is along a point's direction, which is known the worse the nearer the wall is.
        // A kick, and so its rounding, grows with the root of a pixel over its usual height.
        let clearance =
            Zip::from(&end).and(heights.slice(rect.slice())).map_collect(|x, &height| {
                let [near, far] = [x / unit, (f64::from(height) * unit / x).sqrt()];
                if posterior.is_positive() { near.min(1.0) * far.min(1.0) } else { 1.0 }
            });
        let gap = largest(&((momentum(&state) - &last) * clearance));
        assert!(gap < error, "{gap} against {error}");
        let gap = largest(&(&after.slice(rect.slice()) - &end)) / unit;
        assert!(gap < error, "{gap}");
        let mut expected =
            energy(&posterior, &before, &first) - energy(&posterior, &after, &momentum(&state));
        let mut error = energy_error(rect.area());
        if posterior.is_positive() {
            // The state does not keep the momentum across, but a central force keeps the angular one.
            let nearer = &before.slice(rect.slice()) / &after.slice(rect.slice());
            expected += 0.5 * (across.pow2() * (1.0 - &nearer)).sum();
            // Both parts of that kinetic energy are quotients by the last height, which each step
            // rounds in proportion to the height before. That counts if a pixel ends at the wall.
            let kinetic = 0.5 * (momentum(&state).pow2() + across.pow2() * &nearer);
            let rounding =
                f64::from(f32::EPSILON) * (count as f64 * (kinetic * nearer).pow2().sum()).sqrt();
            // It is held far below the energy errors of a few tenths that decide an acceptance.
            error += rounding.min(0.01);
        }
        assert!((log_ratio - expected).abs() < error, "{log_ratio} against {expected}");
        assert!(cache_error(&engine, &state) < PIXEL_ERROR);
    }
}

#[test]
fn every_model_follows_the_plain_trajectory() {
    for problem in Problem::of_every_model() {
        check_trajectory(&problem, 2, 3, false);
        check_trajectory(&problem, 1, 2, true);
    }
}

#[test]
fn a_diverged_trajectory_leaves_nothing_behind() {
    let kinds = [Kind::Separable, Kind::Streak, Kind::Thin, Kind::Dense];
    let of_kind =
        |kind| Problem { missing: 3, ..Problem::new((50, 70), (16, 15), kind, Boundary::Zero) };
    for problem in kinds.map(of_kind).into_iter().chain(Problem::of_every_model()) {
        let (posterior, x) = problem.posterior();
        let engine = Engine::new(&posterior);
        let propose = |state: &mut State| {
            engine.with_block(state.window(), Rect::of_shape((21, 19)), |mut block| {
                let log_ratio = propose_langevin(&mut block, STEP_SIZE, &mut problem.stream(5));
                block.accept();
                log_ratio
            })
        };
        let (mut clean, mut dirty) = (engine.state(x.view()), engine.state(x.view()));
        let expected = propose(&mut clean);
        let steps = Array2::from_elem(x.dim(), 1e6);
        let wild = Trajectory {
            steps: steps.view(),
            heights: Some(steps.view()),
            legs: 9,
            steps_per_leg: 1,
            alternation: Alternation::NONE,
            limits: None,
        };
        let wild = follow(&engine, &mut dirty, engine.domain(), wild, problem.stream(6), false);
        assert!(!(wild.is_finite() && wild > -1e6));
        assert_eq!((propose(&mut dirty), dirty.pull.view()), (expected, clean.pull.view()));
    }
}

#[test]
fn a_trajectory_keeps_its_energy_a_million_noise_levels_from_the_centre() {
    for &prior in PriorKind::ALL {
        let mut data = Array2::zeros((20, 24));
        data.slice_mut(s![.., 16..]).fill(1e6 * NOISE);
        let problem =
            Problem { prior, ..Problem::new(data.dim(), (1, 1), Kind::Dense, Boundary::Unknown) };
        let (likelihood, _) =
            super::formulas::likelihood(problem.noise, &data, problem.blur(), problem.boundary);
        let posterior = Posterior::new(likelihood, super::formulas::prior(prior, data.dim()).0);
        // Away from the step, which would throw the pixels of a Gaussian prior far.
        let (engine, rect) =
            (Engine::new(&posterior), Rect { rows: (3..17).into(), columns: (19..24).into() });
        let (mut state, zeros) = (engine.state(data.view()), Array2::zeros(data.dim()));
        state.set(Layer::Momentum, zeros.view());
        state.set(Layer::Fine, zeros.view());
        let (before, steps) = (engine.image(&state), Array2::from_elem(data.dim(), 0.01));
        let trajectory = Trajectory {
            steps: steps.view(),
            heights: None,
            legs: 5,
            steps_per_leg: 4,
            alternation: Alternation::NONE,
            limits: None,
        };
        let log_ratio = follow(&engine, &mut state, rect, trajectory, problem.stream(7), true);

        let (first, last) = (
            problem.normals(7, rect.shape()) * 0.6,
            state.get(Layer::Momentum).unwrap().mapv(f64::from),
        );
        let (plain, after) = (conditional(&posterior, &before, rect), engine.image(&state));
        let rise = plain.potential(after.slice(rect.slice()))
            - plain.potential(before.slice(rect.slice()));
        let expected = 0.5 * (first.pow2().sum() - last.pow2().sum()) - rise;
        // In `f32` a pixel moves by 0.06 or not at all, and the energy would be off by about 1.
        assert!(log_ratio.abs() < 0.02, "{prior:?}: {log_ratio}");
        assert!((log_ratio - expected).abs() < 1e-3, "{prior:?}: {log_ratio} against {expected}");
        assert!(cache_error(&engine, &state) < PIXEL_ERROR);
    }
}

proptest! {
    #![proptest_config(config(96))]

    #[test]
    fn a_trajectory_equals_the_plain_one(problem in problems(70), legs in 1..4usize, steps in 1..4usize) {
        check_trajectory(&problem, legs, steps, false);
    }
}
