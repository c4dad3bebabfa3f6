//! The moves against the `f64` model.

use mlwg_kernels::{Rect, Stream, Tile, VectorLevel};
use mlwg_posterior::engine::{Engine, Layer, State};
use mlwg_posterior::{Boundary, Conditional, NoiseKind, Posterior, PriorKind};
use ndarray::{Array2, ArrayView2, Zip, s};
use proptest::prelude::*;

use super::formulas::NOISE;
use super::problems::{Kind, Problem, any_block, config, largest, problems, range};
use crate::moves::{JointProposal, Particle, Trajectory, propose_langevin};

const STEP_SIZE: f64 = 1e-4;

/// Pixels are of size 10 in the engine's units, where `f32` resolves 1e-6.
const PIXEL_ERROR: f64 = 1e-5;

/// The rounding errors of this many pixels add up like a random walk.
fn energy_error(pixels: usize) -> f64 {
    PIXEL_ERROR * (pixels as f64).sqrt()
}

fn engines(posterior: &Posterior) -> impl Iterator<Item = Engine> {
    let engine = Engine::new(posterior);
    VectorLevel::all().into_iter().map(move |level| engine.clone().with_level(level))
}

fn conditional(posterior: &Posterior, x: &Array2<f64>, block: Rect) -> Conditional {
    posterior.conditional(x.view(), range(block.rows), range(block.columns))
}

fn cache_error(engine: &Engine, state: &State) -> f64 {
    let mut fresh = state.clone();
    engine.refresh(&mut fresh);
    largest(&(&state.pull.view() - &fresh.pull.view()).mapv(f64::from))
}

/// The rounded `1/sqrt(square)` of a trajectory's inner steps.
fn rounded_inverse_root(square: f64) -> f64 {
    let guess = f64::from(f32::from_bits(0x5F1F_FFF9 - ((square as f32).to_bits() >> 1)));
    let rounded = 0.703_952_25 * guess * (2.389_244_6 - square * guess * guess);
    assert!((rounded * square.sqrt() - 1.0).abs() < 7e-4);
    rounded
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
fn plain_trajectory(
    posterior: &Posterior,
    start: &Array2<f64>,
    block: Rect,
    (steps, legs, steps_per_leg): (ArrayView2<f64>, usize, usize),
    mut momentum: Array2<f64>,
) -> (Array2<f64>, Array2<f64>) {
    let (likelihood, prior) = (posterior.likelihood(), posterior.prior());
    let half_kick = |p: &mut Array2<f64>, gradient: Array2<f64>| {
        *p -= &(&gradient.slice(block.slice()) * &steps * 0.5)
    };
    let mut x = start.clone();
    let of_prior = |x: &Array2<f64>, step: usize| match step % (legs * steps_per_leg) {
        1.. if prior.kind() == PriorKind::Tv => rounded_prior_gradient(posterior, x),
        _ => prior.gradient(x.view(), likelihood.boundary()),
    };
    for leg in 0..legs {
        half_kick(&mut momentum, likelihood.gradient(x.view()) * steps_per_leg as f64);
        for step in leg * steps_per_leg..(leg + 1) * steps_per_leg {
            half_kick(&mut momentum, of_prior(&x, step));
            Zip::from(x.slice_mut(block.slice())).and(&mut momentum).and(steps).for_each(
                |x, p, step| {
                    *x += *p * step;
                    if posterior.is_positive() && *x < 0.0 {
                        (*x, *p) = (-*x, -*p);
                    }
                },
            );
            half_kick(&mut momentum, of_prior(&x, step + 1));
        }
        half_kick(&mut momentum, likelihood.gradient(x.view()) * steps_per_leg as f64);
    }
    (x.slice(block.slice()).to_owned(), momentum)
}

fn check_joint_move(problem: &Problem) {
    if problem.noise == NoiseKind::Poisson {
        return;
    }
    let (posterior, x) = problem.posterior();
    for engine in engines(&posterior) {
        let mut state = engine.state(x.view());
        let (before, mut proposal) = (engine.image(&state), JointProposal::like(&state));
        let log_ratio = proposal
            .propose_langevin(&engine, &state, STEP_SIZE, |tile| problem.stream(10 + tile as u64));
        proposal.accept(&mut state);

        let (domain, mut noise) = (engine.domain(), Array2::zeros(x.dim()));
        for (rect, number) in JointProposal::bands(&engine).zip(10..) {
            noise.slice_mut(rect.slice()).assign(&problem.normals(number, rect.shape()));
        }
        let (plain, after) = (conditional(&posterior, &before, domain), engine.image(&state));
        let expected = plain.langevin_proposal(before.view(), STEP_SIZE, noise.view());
        assert!(largest(&(&after - &expected)) < PIXEL_ERROR * NOISE);
        let gap = log_ratio - plain.langevin_log_ratio(before.view(), after.view(), STEP_SIZE);
        assert!(gap.abs() < energy_error(domain.area()), "{gap}");
        assert!(cache_error(&engine, &state) < PIXEL_ERROR);
    }
}

#[test]
fn a_joint_move_of_many_bands_equals_the_plain_one_on_any_threads() {
    for kind in [Kind::Separable, Kind::Streak, Kind::Thin, Kind::Dense] {
        for (shape, threads) in [((700, 20), 1), ((150, 760), 1), ((150, 760), 3)] {
            let problem = Problem {
                missing: threads - 1,
                ..Problem::new(shape, (21, 20), kind, Boundary::Unknown)
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| check_joint_move(&problem));
        }
    }
}

#[test]
fn very_wide_images_and_very_long_streaks_equal_the_plain_ones() {
    for (kind, shape, psf_shape) in
        [(Kind::Separable, (20, 1100), (9, 9)), (Kind::Streak, (130, 140), (120, 120))]
    {
        check_joint_move(&Problem::new(shape, psf_shape, kind, Boundary::Unknown));
    }
}

#[test]
fn the_random_problems_reach_every_plan() {
    for (kind, plan) in [
        (Kind::Separable, "separable"),
        (Kind::Streak, "streak"),
        (Kind::Thin, "taps"),
        (Kind::Dense, "spectral"),
    ] {
        let problem = Problem::new((30, 30), (16, 15), kind, Boundary::Zero);
        assert_eq!(Engine::new(&problem.posterior().0).gram().name(), plan);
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
        let wild = Trajectory { steps: steps.view(), legs: 9, steps_per_leg: 1 };
        let wild = follow(&engine, &mut dirty, engine.domain(), wild, problem.stream(6), false);
        assert!(!(wild.is_finite() && wild > -1e6));
        assert_eq!((propose(&mut dirty), dirty.pull.view()), (expected, clean.pull.view()));
    }
}

fn check_gram_and_gradient(problem: &Problem) {
    let (posterior, x) = problem.posterior();
    let (likelihood, direction) = (posterior.likelihood(), problem.normals(5, x.dim()));
    let gram = (likelihood.gradient((&x + &direction).view()) - likelihood.gradient(x.view()))
        / likelihood.precision();
    for engine in engines(&posterior) {
        let (mut source, mut out) = (Tile::zeros(engine.domain()), Tile::zeros(engine.domain()));
        source.view_mut().assign(&direction.mapv(|value| value as f32));
        engine.apply_gram(&source, &mut out);
        // The gradient of counts is not linear.
        let is_linear = problem.noise != NoiseKind::Poisson;
        assert!(!is_linear || largest(&(out.view().mapv(f64::from) - &gram)) < PIXEL_ERROR);

        let state = engine.state(x.view());
        engine.gradient(&state, &mut out);
        let gradient = posterior.gradient(engine.image(&state).view()) * engine.unit();
        assert!(largest(&(out.view().mapv(f64::from) - gradient)) < PIXEL_ERROR);
    }
}

/// Counts imply a positive scene, for which the samplers refuse these moves.
fn check_langevin_moves(problem: &Problem) {
    if problem.noise == NoiseKind::Poisson {
        return;
    }
    let (posterior, x) = problem.posterior();
    for engine in engines(&posterior) {
        let (mut state, mut blocks) = (engine.state(x.view()), problem.stream(5));
        // Each block finds the cache as its neighbours have left it.
        for number in 10..14 {
            let (rect, before) = (any_block(&mut blocks, x.dim()), engine.image(&state));
            let log_ratio = engine.with_block(state.window(), rect, |mut block| {
                let log_ratio =
                    propose_langevin(&mut block, STEP_SIZE, &mut problem.stream(number));
                block.accept();
                log_ratio
            });
            let (plain, after) = (conditional(&posterior, &before, rect), engine.image(&state));
            let (from, to) = (before.slice(rect.slice()), after.slice(rect.slice()));
            let mut expected = before.clone();
            let noise = problem.normals(number, rect.shape());
            expected.slice_mut(rect.slice()).assign(&plain.langevin_proposal(
                from,
                STEP_SIZE,
                noise.view(),
            ));
            assert!(largest(&(&after - &expected)) < PIXEL_ERROR * NOISE);
            let gap = log_ratio - plain.langevin_log_ratio(from, to, STEP_SIZE);
            assert!(gap.abs() < energy_error(rect.area()), "{gap} on {}", engine.level().name());
        }
        assert!(cache_error(&engine, &state) < PIXEL_ERROR);
    }
}

/// One trajectory that keeps 0.6 of the momentum, and is accepted or not as told.
fn follow(
    engine: &Engine,
    state: &mut State,
    rect: Rect,
    trajectory: Trajectory,
    mut stream: Stream,
    accept: bool,
) -> f64 {
    engine.with_block(state.window(), rect, |mut block| {
        Particle::with(|particle| {
            particle.refresh(&mut block, 0.6, &mut stream);
            let log_ratio = particle.leapfrog(&mut block, trajectory);
            if accept {
                particle.arrive(block)
            } else {
                particle.flip(block)
            }
            log_ratio
        })
    })
}

/// With a `wall`, many pixels start so near it that they bounce.
fn check_trajectory(problem: &Problem, legs: usize, steps_per_leg: usize, wall: bool) {
    let (mut posterior, mut x) = problem.posterior();
    if wall {
        posterior = posterior.positive();
        x.slice_mut(s![..;3, ..;2]).mapv_inplace(|x| 0.01 * x);
    }
    let rect = any_block(&mut problem.stream(5), x.dim());
    let steps = problem.normals(6, x.dim()).mapv(|value| 0.1 + 0.05 * value.sin() as f32);
    let unit = posterior.likelihood().noise_std();
    let own_steps = steps.slice(rect.slice()).mapv(|step| f64::from(step) * unit);
    let stored = problem.normals(8, x.dim());
    let first = &stored.slice(rect.slice()) * 0.6 + problem.normals(7, rect.shape()) * 0.8;
    let (end, last) = plain_trajectory(
        &posterior,
        &x,
        rect,
        (own_steps.view(), legs, steps_per_leg),
        first.clone(),
    );
    let count = legs * steps_per_leg;
    // The plain trajectory rounds the inner forces of total variation alone. For another prior,
    // each of their kicks may be off by 0.07% of all the fluxes that meet in a pixel.
    let fluxes = 8.0 * posterior.prior().delta() * unit;
    let kicks = if problem.prior == PriorKind::Tv {
        0.0
    } else {
        7e-4 * fluxes * 0.15 * (count - 1) as f64
    };
    for engine in engines(&posterior) {
        let mut state = engine.state(x.view());
        state.set(Layer::Momentum, stored.mapv(|p| p as f32).view());
        let trajectory = Trajectory { steps: steps.view(), legs, steps_per_leg };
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
        assert!(largest(&(momentum(&state) - &last)) < error);
        let gap = largest(&(&after.slice(rect.slice()) - &end)) / unit;
        assert!(gap < error, "{gap}");
        let expected =
            energy(&posterior, &before, &first) - energy(&posterior, &after, &momentum(&state));
        assert!(
            (log_ratio - expected).abs() < energy_error(rect.area()),
            "{log_ratio} against {expected}"
        );
        assert!(cache_error(&engine, &state) < PIXEL_ERROR);
    }
}

#[test]
fn every_model_moves_as_the_plain_one() {
    for problem in Problem::of_every_model() {
        check_gram_and_gradient(&problem);
        check_langevin_moves(&problem);
        check_joint_move(&problem);
        check_trajectory(&problem, 2, 3, false);
        check_trajectory(&problem, 1, 2, true);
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
            super::formulas::likelihood(problem.noise, &data, problem.psf(), problem.boundary);
        let posterior = Posterior::new(likelihood, super::formulas::prior(prior, data.dim()).0);
        // Away from the step, which would throw the pixels of a Gaussian prior far.
        let (engine, rect) =
            (Engine::new(&posterior), Rect { rows: (3..17).into(), columns: (19..24).into() });
        let (mut state, zeros) = (engine.state(data.view()), Array2::zeros(data.dim()));
        state.set(Layer::Momentum, zeros.view());
        state.set(Layer::Fine, zeros.view());
        let (before, steps) = (engine.image(&state), Array2::from_elem(data.dim(), 0.01));
        let trajectory = Trajectory { steps: steps.view(), legs: 5, steps_per_leg: 4 };
        let log_ratio = follow(&engine, &mut state, rect, trajectory, problem.stream(7), true);

        let (first, last) = (
            problem.normals(7, rect.shape()) * 0.8,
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
    fn the_gram_and_the_gradient_equal_the_plain_ones(problem in problems(150)) {
        check_gram_and_gradient(&problem);
    }

    #[test]
    fn langevin_moves_and_the_cache_equal_the_plain_ones(problem in problems(100)) {
        check_langevin_moves(&problem);
    }

    #[test]
    fn the_joint_move_equals_the_plain_one(problem in problems(150)) {
        check_joint_move(&problem);
    }

    #[test]
    fn a_trajectory_equals_the_plain_one(problem in problems(70), legs in 1..4usize, steps in 1..4usize) {
        check_trajectory(&problem, legs, steps, false);
    }
}
