//! Every fast path, on every vector level of this machine, against the `f64` model.
//!
//! Cases follow each other on one thread, so each finds the scratch as another has left it.

use mlwg_posterior::fast::{Engine, JointProposal, Rect, State, Tile, Trajectory, VectorLevel};
use mlwg_posterior::{Boundary, Conditional, Posterior};
use ndarray::{Array2, ArrayView2};
use proptest::prelude::*;

use crate::problems::{Kind, NOISE, Problem, any_block, config, largest, problems, range};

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
    largest(&(&state.pull() - &fresh.pull()).mapv(f64::from))
}

/// The rounded `1/sqrt(square)` of a trajectory's inner steps.
fn rounded_inverse_root(square: f64) -> f64 {
    let guess = f64::from(f32::from_bits(0x5F1F_FFF9 - ((square as f32).to_bits() >> 1)));
    let rounded = 0.703_952_25 * guess * (2.389_244_6 - square * guess * guess);
    assert!((rounded * square.sqrt() - 1.0).abs() < 7e-4);
    rounded
}

/// The prior's gradient with that rounding, which applies in the engine's units.
fn rounded_prior_gradient(posterior: &Posterior, x: &Array2<f64>) -> Array2<f64> {
    let (prior, mut gradient) = (posterior.prior(), Array2::zeros(x.dim()));
    for ((i, j), &here) in x.indexed_iter() {
        let outside = if posterior.likelihood().boundary() == Boundary::Zero { 0.0 } else { here };
        let differences =
            [(i + 1, j), (i, j + 1)].map(|next| (next, x.get(next).unwrap_or(&outside) - here));
        let square = differences.iter().map(|(_, d)| d * d).sum::<f64>() + prior.epsilon();
        for (next, difference) in differences {
            let flux =
                prior.delta() * difference * rounded_inverse_root(square / NOISE / NOISE) / NOISE;
            gradient[[i, j]] -= flux;
            gradient.get_mut(next).into_iter().for_each(|next| *next += flux);
        }
    }
    gradient
}

/// The leapfrog with a slower likelihood, in the posterior's units. Returns its last position
/// and momentum, and its log ratio.
fn plain_trajectory(
    posterior: &Posterior,
    start: &Array2<f64>,
    block: Rect,
    (steps, strides, substeps): (ArrayView2<f64>, usize, usize),
    mut momentum: Array2<f64>,
) -> (Array2<f64>, Array2<f64>, f64) {
    let (likelihood, prior) = (posterior.likelihood(), posterior.prior());
    let energy =
        |x: &Array2<f64>, p: &Array2<f64>| posterior.potential(x.view()) + 0.5 * (p * p).sum();
    let half_kick = |p: &mut Array2<f64>, gradient: Array2<f64>| {
        *p -= &(&gradient.slice(block.slice()) * &steps * 0.5)
    };
    let (mut x, before) = (start.clone(), energy(start, &momentum));
    let of_prior = |x: &Array2<f64>, step: usize| match step % (strides * substeps) {
        0 => prior.gradient(x.view(), likelihood.boundary()),
        _ => rounded_prior_gradient(posterior, x),
    };
    for stride in 0..strides {
        half_kick(&mut momentum, likelihood.gradient(x.view()) * substeps as f64);
        for step in stride * substeps..(stride + 1) * substeps {
            half_kick(&mut momentum, of_prior(&x, step));
            x.slice_mut(block.slice()).scaled_add(1.0, &(&momentum * &steps));
            half_kick(&mut momentum, of_prior(&x, step + 1));
        }
        half_kick(&mut momentum, likelihood.gradient(x.view()) * substeps as f64);
    }
    let log_ratio = before - energy(&x, &momentum);
    (x.slice(block.slice()).to_owned(), momentum, log_ratio)
}

fn check_joint_move(problem: &Problem) {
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
                shape,
                psf_shape: (21, 20),
                kind,
                boundary: Boundary::Unknown,
                missing: threads - 1,
                seed: 1,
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
        check_joint_move(&Problem {
            shape,
            psf_shape,
            kind,
            boundary: Boundary::Unknown,
            missing: 0,
            seed: 1,
        });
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
        let problem = Problem {
            shape: (30, 30),
            psf_shape: (16, 15),
            kind,
            boundary: Boundary::Zero,
            missing: 0,
            seed: 1,
        };
        assert_eq!(Engine::new(&problem.posterior().0).plan_name(), plan);
    }
}

#[test]
fn a_diverged_trajectory_leaves_nothing_behind() {
    for kind in [Kind::Separable, Kind::Streak, Kind::Thin, Kind::Dense] {
        let problem = Problem {
            shape: (50, 70),
            psf_shape: (16, 15),
            kind,
            boundary: Boundary::Zero,
            missing: 3,
            seed: 1,
        };
        let (posterior, x) = problem.posterior();
        let engine = Engine::new(&posterior);
        let propose = |state: &mut State| {
            engine.with_block(state.window(), Rect::of_shape((21, 19)), |mut block| {
                let log_ratio = block.propose_langevin(STEP_SIZE, &mut problem.stream(5));
                block.accept();
                log_ratio
            })
        };
        let (mut clean, mut dirty) = (engine.state(x.view()), engine.state(x.view()));
        let expected = propose(&mut clean);
        let steps = Array2::from_elem(x.dim(), 1e6);
        let wild = engine.with_block(dirty.window(), engine.domain(), |mut block| {
            block.propose_trajectory(
                Trajectory { steps: steps.view(), strides: 9, substeps: 1, persistence: 0.0 },
                &mut problem.stream(6),
            )
        });
        assert!(wild.is_nan());
        assert_eq!((propose(&mut dirty), dirty.pull()), (expected, clean.pull()));
    }
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn the_gram_and_the_gradient_equal_the_plain_ones(problem in problems(150)) {
        let (posterior, x) = problem.posterior();
        let likelihood = posterior.likelihood();
        let direction = problem.normals(5, x.dim());
        let gram = (likelihood.gradient((&x + &direction).view()) - likelihood.gradient(x.view())) * NOISE * NOISE;
        for engine in engines(&posterior) {
            let (mut source, mut out) = (Tile::zeros(engine.domain()), Tile::zeros(engine.domain()));
            source.view_mut().assign(&direction.mapv(|value| value as f32));
            engine.apply_gram(&source, &mut out);
            prop_assert!(largest(&(out.view().mapv(f64::from) - &gram)) < PIXEL_ERROR);

            let state = engine.state(x.view());
            engine.gradient(&state, &mut out);
            let gradient = posterior.gradient(engine.image(&state).view()) * NOISE;
            prop_assert!(largest(&(out.view().mapv(f64::from) - gradient)) < PIXEL_ERROR);
        }
    }

    #[test]
    fn langevin_moves_and_the_cache_equal_the_plain_ones(problem in problems(100)) {
        let (posterior, x) = problem.posterior();
        for engine in engines(&posterior) {
            let (mut state, mut blocks) = (engine.state(x.view()), problem.stream(5));
            // Each block finds the cache as its neighbours have left it.
            for number in 10..14 {
                let (rect, before) = (any_block(&mut blocks, x.dim()), engine.image(&state));
                let log_ratio = engine.with_block(state.window(), rect, |mut block| {
                    let log_ratio = block.propose_langevin(STEP_SIZE, &mut problem.stream(number));
                    block.accept();
                    log_ratio
                });
                let (plain, after) = (conditional(&posterior, &before, rect), engine.image(&state));
                let (from, to) = (before.slice(rect.slice()), after.slice(rect.slice()));
                let mut expected = before.clone();
                let noise = problem.normals(number, rect.shape());
                expected.slice_mut(rect.slice()).assign(&plain.langevin_proposal(from, STEP_SIZE, noise.view()));
                prop_assert!(largest(&(&after - &expected)) < PIXEL_ERROR * NOISE);
                let gap = log_ratio - plain.langevin_log_ratio(from, to, STEP_SIZE);
                prop_assert!(gap.abs() < energy_error(rect.area()), "{gap} on {}", engine.level().name());
            }
            prop_assert!(cache_error(&engine, &state) < PIXEL_ERROR);
        }
    }

    #[test]
    fn the_joint_move_equals_the_plain_one(problem in problems(150)) {
        check_joint_move(&problem);
    }

    #[test]
    fn a_trajectory_equals_the_plain_one(problem in problems(70), strides in 1..4usize, substeps in 1..4usize) {
        let (posterior, x) = problem.posterior();
        let rect = any_block(&mut problem.stream(5), x.dim());
        let steps = problem.normals(6, x.dim()).mapv(|value| 0.1 + 0.05 * value.sin() as f32);
        let own_steps = steps.slice(rect.slice()).mapv(|step| f64::from(step) * NOISE);
        let shape = (own_steps.view(), strides, substeps);
        let stored = problem.normals(8, x.dim());
        let first = &stored.slice(rect.slice()) * 0.6 + problem.normals(7, rect.shape()) * 0.8;
        let (end, last, expected) = plain_trajectory(&posterior, &x, rect, shape, first.clone());
        let count = strides * substeps;
        for engine in engines(&posterior) {
            let mut state = engine.state(x.view());
            state.set_momentum(stored.mapv(|p| p as f32).view());
            let trajectory = Trajectory { steps: steps.view(), strides, substeps, persistence: 0.6 };
            let momentum = |state: &State| state.momentum().unwrap().slice(rect.slice()).mapv(f64::from);
            let mut rejected = state.clone();
            engine.with_block(rejected.window(), rect, |mut block| block.propose_trajectory(trajectory, &mut problem.stream(7)));
            prop_assert!(rejected.x() == state.x() && largest(&(momentum(&rejected) + &first)) < PIXEL_ERROR);

            let log_ratio = engine.with_block(state.window(), rect, |mut block| {
                let log_ratio = block.propose_trajectory(trajectory, &mut problem.stream(7));
                block.accept();
                log_ratio
            });
            prop_assert!(largest(&(momentum(&state) - &last)) < PIXEL_ERROR * (count as f64).sqrt());
            let gap = largest(&(&engine.image(&state).slice(rect.slice()) - &end)) / NOISE;
            prop_assert!(gap < PIXEL_ERROR * (count as f64).sqrt(), "{gap}");
            prop_assert!((log_ratio - expected).abs() < energy_error(count * rect.area()), "{log_ratio} against {expected}");
            prop_assert!(cache_error(&engine, &state) < PIXEL_ERROR);
        }
    }
}
