//! What is chosen from the data, and what the summary says.

use mlwg_pipeline::{
    Boundary, Control, Delta, Method, Options, PriorKind, Psf, Run, StepSize, deblur,
    estimate_noise, map, simulate,
};
use mlwg_posterior::{Likelihood, Posterior, Prior};
use mlwg_samplers::{Sampler, Settings};
use ndarray::{Array1, Array2, array, s};

use crate::scene;

#[test]
fn the_noise_estimate_ignores_edges_streaks_gaps_and_clipping() {
    let (sharp, ..) = scene(200);
    for psf in
        ["gaussian:sigma=2.5", "motion:length=15", "motion:length=15,angle=45", "disk:radius=5"]
    {
        let mut data =
            simulate(sharp.view(), &psf.parse().unwrap(), 0.02, Boundary::Unknown, 1).unwrap();
        data.slice_mut(s![..40, ..]).fill(1.0);
        data.slice_mut(s![100..;17, ..;13]).fill(f64::NAN);
        data.slice_mut(s![100..;31, ..;29]).fill(50.0);
        // Its standard error is about 1% here.
        let ratio = estimate_noise(data.view()).unwrap() / 0.02;
        assert!((ratio - 1.0).abs() < 0.05, "{psf}: {ratio}");
    }
    let rounded = Array2::from_shape_fn((50, 50), |(i, j)| (0.03 * (i + j) as f64).round());
    assert!(estimate_noise(rounded.view()).unwrap() >= 12f64.sqrt().recip());
    assert_eq!(estimate_noise(Array2::ones((50, 50)).view()), None);
    assert_eq!(estimate_noise(array![[1.0, 2.0]].view()), None);
}

#[test]
fn scaling_and_offsetting_the_data_does_the_same_to_the_result() {
    let (_, psf, data) = scene(40);
    let options = Options::new().draws(200).thin(2);
    let plain = deblur(data.view(), &psf, &options).unwrap();
    let moved = deblur((&data * 1234.5 + 1e9).view(), &psf, &options).unwrap();
    assert!((moved.model.noise_std / 1234.5 / plain.model.noise_std - 1.0).abs() < 1e-6);
    // Rounding may end a first estimate an iteration sooner, and it may part the chains.
    assert!((moved.model.delta * 1234.5 / plain.model.delta - 1.0).abs() < 0.05);
    let errors =
        ((moved.mean - 1e9) / 1234.5 - &plain.mean) / (&plain.std * (2.0 / &plain.ess_bulk).sqrt());
    assert!((&errors * &errors).mean().unwrap() < 1.5);
}

#[test]
fn the_marginal_rule_meets_its_equation() {
    let (_, psf, data) = scene(40);
    let found = map(data.view(), &psf, &Options::new().delta(Delta::Marginal), &Control::new())
        .unwrap()
        .model;
    let likelihood = Likelihood::new(data.view(), psf, found.noise_std, Boundary::Unknown).unwrap();
    // δ·E[T] passes d between 10% below and 10% above the value found.
    for factor in [0.9, 1.1] {
        let prior = Prior::new(factor * found.delta, found.epsilon / (factor * factor)).unwrap();
        let posterior = Posterior::new(likelihood.clone(), prior.clone());
        let sampler = Sampler::new(&posterior, Settings::new(Method::Hmc, 200)).unwrap();
        let mut chain =
            sampler.chain(Array2::from_elem(posterior.shape(), 0.4).view(), 1, 0).unwrap();
        chain.advance(400);
        let mut draw = || {
            chain.advance(1);
            let x = chain.image();
            prior.scale_derivative(x.view(), Boundary::Unknown) / x.len() as f64 - 1.0
        };
        let batches =
            Array1::from_shape_simple_fn(20, || (0..200).map(|_| draw()).sum::<f64>() / 200.0);
        let errors = batches.mean().unwrap() / (batches.std(1.0) / 20f64.sqrt());
        assert!(errors * (factor - 1.0).signum() > 3.0, "{factor}: {errors}");
    }
}

#[test]
fn a_noise_level_in_other_units_gets_a_warning() {
    let (_, psf, data) = scene(40);
    let warnings = |noise| {
        let options = Options::new().noise_std(noise).delta(Delta::Value(10.0));
        map(data.view(), &psf, &options, &Control::new()).unwrap().model.warnings
    };
    assert!(warnings(0.02).is_empty());
    assert!(warnings(5.1)[0].contains("units"));
}

#[test]
fn a_hot_pixel_gets_a_warning_and_a_star_does_not() {
    let (mut sharp, psf, mut data) = scene(40);
    let options = Options::new().noise_std(0.02).delta(Delta::Value(10.0));
    let warnings = |data: &Array2<f64>| {
        map(data.view(), &psf, &options, &Control::new()).unwrap().model.warnings
    };
    data[[13, 16]] = 3.0;
    assert!(warnings(&data)[0].contains("1 hot pixel (row 13, column 16)"));
    sharp[[13, 16]] = 300.0;
    assert!(
        warnings(&simulate(sharp.view(), &psf, 0.02, Boundary::Unknown, 1).unwrap()).is_empty()
    );
}

#[test]
fn summaries_are_those_of_the_kept_draws() {
    let (_, psf, mut data) = scene(21);
    data[[3, 4]] = f64::NAN;
    let (folder, options) = (
        tempfile::tempdir().unwrap(),
        Options::new().chains(3).draws(51).credible(0.8).keep_draws(true).ness(true),
    );
    let run = Run::create(&folder, data.view(), &psf, &options.delta(Delta::Value(10.0))).unwrap();
    let result = run.finish(&Control::new()).unwrap();
    let draws: Vec<Vec<_>> =
        (0..3).map(|chain| run.draws(chain).unwrap().map(Result::unwrap).collect()).collect();
    let mut least_ness = f64::INFINITY;
    for (at, &mean) in result.mean.indexed_iter() {
        let of_pixel = Array2::from_shape_fn((3, 51), |(chain, draw)| draws[chain][draw][at]);
        let interval = mlwg_diagnostics::equal_tailed_interval(of_pixel.view(), 0.8);
        let expected = [
            of_pixel.mean().unwrap(),
            interval.lower,
            interval.upper,
            mlwg_diagnostics::ess_bulk(of_pixel.view()),
        ];
        for (found, expected) in [mean, result.lower[at], result.upper[at], result.ess_bulk[at]]
            .into_iter()
            .zip(expected)
        {
            assert!(
                (found - expected).abs() < 1e-6 * expected.abs().max(1.0),
                "{found} against {expected} at {at:?}"
            );
        }
        least_ness = least_ness.min(mlwg_diagnostics::ness(of_pixel.view()));
        assert_eq!(at == result.summary.worst_pixel, of_pixel == result.worst_traces);
    }
    assert!((result.summary.min_ness.unwrap() - least_ness).abs() < 1e-6);
    assert!(result.residual[[3, 4]].is_nan() && result.std[[3, 4]] > 0.0);
}

#[test]
fn what_the_release_let_a_user_set_pins_the_model() {
    let (_, psf, mut data) = scene(40);
    data[[13, 16]] += 3.0;
    let model = |options: Options| map(data.view(), &psf, &options, &Control::new()).unwrap().model;
    let open = model(Options::new());
    assert!(open.prior == PriorKind::Steered && open.findings.masks_defects);
    for pinned in [
        Options::new().delta(Delta::Auto),
        Options::new().epsilon(1e-4),
        Options::new().sampler(Method::Mala),
    ] {
        assert_eq!(model(pinned).prior, PriorKind::Tv);
    }
    let given = model(Options::new().noise_std(0.03));
    assert_eq!((given.noise_std, given.findings.psf_error), (0.03, 0.0));
    assert!(!given.findings.masks_defects && given.findings.defects.len() == 1);
}

#[test]
fn every_prior_finds_its_strength_and_sharpens_the_data() {
    let (sharp, psf, data) = scene(30);
    for &prior in PriorKind::ALL {
        let found = map(data.view(), &psf, &Options::new().prior(prior), &Control::new()).unwrap();
        assert!(found.model.warnings.is_empty(), "{prior:?}: {:?}", found.model.warnings);
        assert!((found.image - &sharp).pow2().sum() < (&data - &sharp).pow2().sum(), "{prior:?}");
    }
}

#[test]
fn a_smooth_scene_comes_out_no_worse_than_under_total_variation() {
    let wave = |k: usize| (k as f64 / 7.0).sin();
    let sharp = Array2::from_shape_fn((64, 64), |(i, j)| 0.1 * wave(i) * wave(j + 5));
    let psf: Psf = "gaussian:sigma=1.2".parse().unwrap();
    let data = simulate(sharp.view(), &psf, 0.03, Boundary::Unknown, 1).unwrap();
    let [steered, tv] = [PriorKind::Steered, PriorKind::Tv].map(|prior| {
        let options = Options::new().prior(prior).chains(2).warmup(40).draws(60).thin(1);
        (deblur(data.view(), &psf, &options).unwrap().mean - &sharp).pow2().sum()
    });
    assert!(steered < tv, "{steered} against {tv}");
}

#[test]
fn a_model_that_cannot_explain_the_data_is_named_though_its_chains_converge() {
    let (_, psf, data) = scene(30);
    let options = Options::new().noise_std(0.02).delta(Delta::Value(3000.0)).epsilon(1e-4);
    let result = deblur(data.view(), &psf, &options.draws(200).thin(1)).unwrap();
    assert!(result.misfit.unwrap().to_string().contains("delta is too large"));
}

#[test]
fn chains_move_at_a_contrast_of_a_million_noise_levels() {
    let psf = Psf::new(array![[1.0]].view()).unwrap();
    let sharp = Array2::from_shape_fn((16, 16), |(_, j)| 1.5e6 * f64::from(j >= 8));
    let data = simulate(sharp.view(), &psf, 1.0, Boundary::Zero, 1).unwrap();
    let options = Options::new().noise_std(1.0).delta(Delta::Value(0.1)).boundary(Boundary::Zero);
    let result = deblur(data.view(), &psf, &options).unwrap();
    assert!(result.summary.converged, "{:?}", result.summary);
    // So weak a prior leaves each pixel nearly the noise's own spread.
    assert!((result.std.mean().unwrap() - 1.0).abs() < 0.1);
}

#[test]
fn stuck_chains_have_not_converged() {
    let (_, psf, data) = scene(21);
    let options = Options::new()
        .delta(Delta::Value(10.0))
        .step_size(StepSize::Fixed(10.0))
        .warmup(0)
        .draws(10);
    let summary = deblur(data.view(), &psf, &options).unwrap().summary;
    assert!(!summary.converged && summary.max_rhat.is_nan() && summary.min_acceptance == 0.0);
}

#[test]
fn refused_options_leave_no_folder() {
    let (_, psf, data) = scene(21);
    let parent = tempfile::tempdir().unwrap();
    let new = Options::new;
    for (options, cause) in [
        (new().noise_std(0.0), "noise"),
        (new().epsilon(0.0), "epsilon"),
        (new().delta(Delta::Value(-1.0)), "delta"),
        (new().block(8), "at least 9"),
        (new().chains(0), "chains"),
        (new().draws(3), "draws"),
        (new().thin(u64::MAX), "cycles"),
        (new().credible(90.0), "credible"),
        (new().target_ess(3.0), "`target_ess`"),
        (new().target_ess(400.0).draws(100), "not both"),
        (new().nu(3.0), "student"),
        (new().positive(true).sampler(Method::Mlwg), "positive"),
        (new().background_map(Array2::zeros((3, 3))), "3 rows"),
        (new().regions(Array2::zeros(data.dim())), "regions"),
    ] {
        let error = Run::create(parent.path().join("run"), data.view(), &psf, &options)
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
    let wide = Array2::from_shape_fn((1000, 1000), |(i, j)| ((i * j) % 7) as f64);
    let sharp = Psf::new(array![[1.0]].view()).unwrap();
    let error =
        Run::create(parent.path().join("run"), wide.view(), &sharp, &new().draws(2_500_000))
            .unwrap_err();
    assert!(error.to_string().contains("of disk"), "{error}");
    assert_eq!(parent.path().read_dir().unwrap().count(), 0);
}
