//! The score passes exact samplers, and fails those that are nearly right.

use mlwg_pipeline::{Control, Method, Options};
use mlwg_problems::{Problem, Score, load};
use ndarray::{ArrayD, Axis};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Distribution, StandardNormal};

fn sampled(problem: &Problem, sampler: Method, warmup: u64, thin: u64) -> ArrayD<f64> {
    let options = Options::new().sampler(sampler).chains(2).warmup(warmup).draws(1000).thin(thin);
    problem.posterior.sample(&options, &Control::new()).unwrap()
}

fn score(problem: &Problem, draws: &ArrayD<f64>) -> Score {
    problem.reference.score(draws.view(), &problem.posterior).unwrap()
}

/// The draws must be enough to judge, so that they fail for `cause` and not for their length.
#[track_caller]
fn assert_fails(score: Score, cause: &str) {
    let has_cause = score.failures.iter().any(|failure| failure.starts_with(cause));
    assert!(!score.agrees && score.ess >= 100.0 && has_cause, "{score:?}");
}

#[test]
fn our_three_samplers_agree() {
    let problem = load("small").unwrap();
    for (sampler, warmup, thin) in
        [(Method::Hmc, 100, 1), (Method::Mlwg, 10_000, 100), (Method::Mala, 10_000, 100)]
    {
        let score = score(&problem, &sampled(&problem, sampler, warmup, thin));
        assert!(score.agrees, "{sampler:?}: {score:?}");
    }
}

#[test]
fn local_hmc_agrees_on_every_kind_of_model() {
    for name in ["epsilon-3", "dense", "streak", "photograph", "counts", "stars", "volume"] {
        let problem = load(name).unwrap();
        let score = score(&problem, &sampled(&problem, Method::Hmc, 200, 2));
        assert!(score.agrees, "{name}: {score:?}");
    }
}

#[test]
fn unadjusted_langevin_with_a_large_step_fails() {
    // The chain is stable up to about twice this step.
    const STEP: f64 = 2.5e-4;
    let (problem, mut random) = (load("small").unwrap(), StdRng::seed_from_u64(0));
    let mut x = problem.posterior.map();
    let mut draws = ArrayD::zeros([vec![1, 2000], problem.posterior.shape()].concat());
    for mut draw in draws.index_axis_mut(Axis(0), 0).outer_iter_mut() {
        for _ in 0..10 {
            let gradient = problem.posterior.gradient(x.view()).unwrap();
            x.zip_mut_with(&gradient, |x, gradient| {
                let noise: f64 = StandardNormal.sample(&mut random);
                *x += STEP * gradient + (2.0 * STEP).sqrt() * noise;
            });
        }
        draw.assign(&x);
    }
    let score = score(&problem, &draws);
    assert!(score.std_ratio > 1.0);
    assert_fails(score, "the spread");
}

#[test]
fn intervals_a_tenth_too_narrow_fail_and_so_does_one_wrong_pixel() {
    for name in ["small", "counts"] {
        let problem = load(name).unwrap();
        let (mut draws, mean) = (sampled(&problem, Method::Hmc, 100, 1), &problem.reference.mean);
        let narrow = score(&problem, &((&draws - mean) * 0.9 + mean));
        // The ratio's Monte Carlo error is below 1/sqrt(2 ESS) even for one pixel.
        assert!((narrow.std_ratio - 0.9).abs() < (0.5 / narrow.ess).sqrt(), "{narrow:?}");
        assert_fails(narrow, "the spread");
        draws
            .slice_mut(ndarray::s![.., .., 9, 9])
            .mapv_inplace(|x| x + 0.5 * problem.reference.std[[9, 9]]);
        assert_fails(score(&problem, &draws), "the worst pixel's mean");
        draws.slice_mut(ndarray::s![.., .., 5, 5]).mapv_inplace(|x| (x + 3.0 * mean[[5, 5]]) / 4.0);
        draws
            .slice_mut(ndarray::s![.., .., 9, 9])
            .mapv_inplace(|x| x - 0.5 * problem.reference.std[[9, 9]]);
        assert_fails(score(&problem, &draws), "the worst pixel's interval");
    }
}
