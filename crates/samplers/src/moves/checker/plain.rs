//! The `f64` model against its formula, finite differences and itself, and the MAP's majorizer.

use mlwg_kernels::Tile;
use mlwg_posterior::Boundary;
use mlwg_posterior::engine::{Engine, Majorizer};
use ndarray::Array2;
use proptest::prelude::*;

use super::formulas;
use super::problems::{Problem, any_block, config, largest, problems, range};

fn check_formula(problem: &Problem) {
    let (posterior, x) = problem.posterior();
    let (likelihood, blurred) =
        (posterior.likelihood(), posterior.likelihood().blur().apply(x.view()));
    let bounds = likelihood.bounds();
    let (data, blurred) =
        (likelihood.without_bounds().data().to_owned(), likelihood.crop(blurred.view()));
    let (_, of_noise) =
        formulas::likelihood(problem.noise, &data, problem.blur(), problem.boundary);
    let (_, of_prior) = formulas::prior(problem.prior, x.dim());
    let observed = data.indexed_iter().filter(|(_, y)| !y.is_nan());
    let of_pixel = |(at, &y)| match bounds[at] {
        Some(bound) => formulas::bound(problem.noise, bound, at, y, blurred[at]),
        None => of_noise(at, y, blurred[at]),
    };
    let terms = observed.map(of_pixel).chain(
        x.indexed_iter()
            .map(|(at, _)| of_prior(at, formulas::differences(&x, at, problem.boundary))),
    );
    let of_rates = x.indexed_iter().map(|(at, x)| formulas::rate(at) * x);
    let terms = terms.chain(of_rates.filter(|_| problem.has_rates()));
    let (found, expected) = (posterior.potential(x.view()), terms.sum::<f64>());
    assert!((found - expected).abs() < 1e-10 * x.len() as f64, "{found} against {expected}");
}

fn check_gradient(problem: &Problem) {
    let (posterior, x) = problem.posterior();
    let step = problem.normals(5, x.dim()) * 1e-6;
    let rise = posterior.potential((&x + &step).view()) - posterior.potential((&x - &step).view());
    let gap = 0.5 * rise - (posterior.gradient(x.view()) * &step).sum();
    // The rise is about 1e-3, and the potential's rounding about 1e-11.
    assert!(gap.abs() < 1e-9, "{gap}");

    let prior = posterior.prior();
    let along_x = (prior.gradient(x.view(), problem.boundary) * &x).sum();
    assert!((prior.scale_derivative(x.view(), problem.boundary) - along_x).abs() < 1e-8);
}

fn check_conditional(problem: &Problem) {
    let (posterior, x) = problem.posterior();
    let block = any_block(&mut problem.stream(5), x.dim());
    let mut z = x.clone();
    z.slice_mut(block.slice()).scaled_add(0.03, &problem.normals(6, block.shape()));

    let conditional = posterior.conditional(x.view(), range(block.rows), range(block.columns));
    let local = conditional.potential(z.slice(block.slice()))
        - conditional.potential(x.slice(block.slice()));
    let global = posterior.potential(z.view()) - posterior.potential(x.view());
    assert!((local - global).abs() < 1e-8, "{local} against {global}");
    let gap = conditional.gradient(z.slice(block.slice()))
        - posterior.gradient(z.view()).slice(block.slice());
    assert!(largest(&gap) < 1e-9);
}

/// It has the slope of `U`, and lies above it. Its weights turn the image into the prior's gradient.
fn check_majorizer(problem: &Problem) {
    let (posterior, x) = problem.posterior();
    let (engine, likelihood) = (Engine::new(&posterior), posterior.likelihood());
    let (unit, tile) = (engine.unit(), || Tile::zeros(engine.domain()));
    let (mut majorizer, mut descent) = (Majorizer::new(&engine), tile());
    let mut pull = likelihood.gradient(x.view()) * -unit;
    posterior.rates().into_iter().for_each(|rates| pull.scaled_add(-unit, &rates));
    majorizer.touch(((&x - engine.centre()) / unit).view(), pull.view(), &mut descent);
    for level in mlwg_kernels::VectorLevel::all() {
        let (engine, mut own) = (engine.clone().with_level(level), tile());
        Majorizer::new(&engine).touch(
            ((&x - engine.centre()) / unit).view(),
            pull.view(),
            &mut own,
        );
        assert!(own.view() == descent.view(), "{}", level.name());
    }
    let descent = descent.view().mapv(f64::from);
    assert!(largest(&(&descent + posterior.gradient(x.view()) * unit)) < 1e-5);

    let of_prior = |direction: &Array2<f64>| {
        let (source, mut all, mut of_data) =
            (Tile::from_view(direction.mapv(|d| d as f32).view()), tile(), tile());
        majorizer.apply(&source, &mut all);
        engine.apply_gram(&source, &mut of_data);
        (&all.view() - &of_data.view()).mapv(f64::from)
    };
    let (prior, boundary) = (posterior.prior(), problem.boundary);
    let (gradient, centre) = (
        prior.gradient(x.view(), boundary) * unit,
        if boundary == Boundary::Zero { 0.0 } else { 0.5 },
    );
    assert!(largest(&(of_prior(&((&x - centre) / unit)) - &gradient)) < 1e-4);
    let step = problem.normals(5, x.dim());
    let rise =
        prior.potential((&x + &step * unit).view(), boundary) - prior.potential(x.view(), boundary);
    assert!(rise <= ((gradient + of_prior(&step) * 0.5) * &step).sum() + 1e-5 * x.len() as f64);
}

#[test]
fn every_model_has_a_formula_and_equals_it() {
    for problem in Problem::of_every_model() {
        for check in [check_formula, check_gradient, check_conditional, check_majorizer] {
            check(&problem);
        }
    }
}

proptest! {
    #![proptest_config(config(96))]

    #[test]
    fn the_potential_equals_its_formula_and_the_gradient_finite_differences(problem in problems(40)) {
        check_formula(&problem);
        check_gradient(&problem);
    }

    #[test]
    fn a_conditional_changes_as_the_whole_posterior_does(problem in problems(70)) {
        check_conditional(&problem);
    }

    #[test]
    fn the_majorizer_touches_from_above(problem in problems(100)) {
        check_majorizer(&problem);
    }
}
