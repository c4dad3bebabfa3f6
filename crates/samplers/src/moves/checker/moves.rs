//! The gradient and the Langevin moves against the `f64` model.

use mlwg_kernels::Tile;
use mlwg_posterior::engine::Engine;
use mlwg_posterior::{Boundary, NoiseKind};
use ndarray::Array2;
use proptest::prelude::*;

use super::formulas::NOISE;
use super::gauges::{PIXEL_ERROR, STEP_SIZE, cache_error, conditional, energy_error, engines};
use super::problems::{Kind, Problem, any_block, config, largest, problems};
use crate::moves::{JointProposal, propose_langevin};

fn check_joint_move(problem: &Problem) {
    if problem.noise == NoiseKind::Poisson || problem.clipped > 0 {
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
        assert_eq!(Engine::new(&problem.posterior().0).gram().operator.name(), plan);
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
        // The gradient of counts and bounds is not linear.
        let is_linear = problem.noise != NoiseKind::Poisson && problem.clipped == 0;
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

#[test]
fn every_model_moves_as_the_plain_one() {
    for problem in Problem::of_every_model() {
        check_gram_and_gradient(&problem);
        check_langevin_moves(&problem);
        check_joint_move(&problem);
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
}
