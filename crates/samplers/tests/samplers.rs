//! What all samplers must do alike. `cargo xtask regress` holds their laws to finer tolerances.

use mlwg_kernels::{Stream, Tile, VectorLevel};
use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior, Psf};
use mlwg_samplers::{Chain, Error, Method, Sampler, Scatter, Settings, StepSize};
use ndarray::{Array2, s};

const METHODS: [Method; 3] = [Method::Hmc, Method::Mlwg, Method::Mala];

/// A bright disk on grey, blurred, with noise of `noise` times its contrast, in units of `unit`.
fn problem(
    side: usize,
    psf: &str,
    boundary: Boundary,
    noise: f64,
    (unit, offset): (f64, f64),
) -> (Posterior, Array2<f64>) {
    let psf: Psf = psf.parse().unwrap();
    let empty = Array2::zeros((side, side + 5));
    let frame = Likelihood::new(empty.view(), psf.clone(), 1.0, boundary).unwrap();
    let truth = Array2::from_shape_fn(frame.shape(), |(i, j)| {
        offset + unit * (0.2 + f64::from((i as f64).hypot(j as f64 - 10.0) < 0.7 * side as f64))
    });
    let errors =
        Stream::new([1, 2, 3, 4]).normals(VectorLevel::best(), empty.dim()).mapv(f64::from);
    let mut data = &frame.crop(psf.convolve(truth.view()).view()) + errors * noise * unit;
    data.slice_mut(s![2..4, 3..6]).fill(f64::NAN);
    let likelihood = Likelihood::new(data.view(), psf, noise * unit, boundary).unwrap();
    (Posterior::new(likelihood, Prior::new(20.0 / unit, 2.5e-5 * unit * unit).unwrap()), truth)
}

fn start(posterior: &Posterior, centre: &Array2<f64>, settings: Settings) -> (Sampler, Chain) {
    let sampler = Sampler::new(posterior, settings).unwrap();
    let chain =
        sampler.chain(sampler.scatter(centre.view(), Scatter::Noise, 1, 0).view(), 1, 0).unwrap();
    (sampler, chain)
}

const ASYMMETRIC: &str = "gaussian:sigma_x=2,sigma_y=0.8,angle=25,radius=3";

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let (posterior, truth) = problem(140, ASYMMETRIC, Boundary::Unknown, 0.02, (1.0, 0.0));
    // Blocks of 7 take nine colours, and blocks of 20 four.
    for (method, side) in METHODS.into_iter().flat_map(|method| [(method, 7), (method, 20)]) {
        let images = [1, 2, 5].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let (_, mut chain) =
                    start(&posterior, &truth, Settings::new(method, 12).block(side));
                let first = chain.image();
                chain.advance(20);
                assert_ne!(chain.image(), first);
                chain.image()
            })
        });
        assert!(
            images[0] == images[1] && images[0] == images[2],
            "{method:?} with blocks of {side}"
        );
    }
}

#[test]
fn a_restored_chain_goes_on_with_the_same_bits() {
    let (posterior, truth) = problem(40, ASYMMETRIC, Boundary::Zero, 0.02, (1.0, 0.0));
    for (method, stop) in
        METHODS.into_iter().flat_map(|method| [0, 17, 30, 41].map(|stop| (method, stop)))
    {
        let (sampler, mut unbroken) =
            start(&posterior, &truth, Settings::new(method, 30).block(16));
        unbroken.advance(stop);
        let stored = rmp_serde::to_vec_named(&unbroken.snapshot()).unwrap();
        let mut restored = sampler.restore(rmp_serde::from_slice(&stored).unwrap()).unwrap();
        let ends = [&mut unbroken, &mut restored].map(|chain| {
            chain.advance(50 - stop);
            rmp_serde::to_vec_named(&chain.snapshot()).unwrap()
        });
        assert!(ends[0] == ends[1], "{method:?} from cycle {stop}");

        let other = Sampler::new(&posterior, Settings::new(method, 31).block(16)).unwrap();
        assert_eq!(other.restore(unbroken.snapshot()).unwrap_err(), Error::Snapshot);
    }
}

#[test]
fn tuning_is_frozen_after_warm_up() {
    let (posterior, truth) = problem(30, ASYMMETRIC, Boundary::Zero, 0.02, (1.0, 0.0));
    for method in METHODS {
        let (_, mut chain) = start(&posterior, &truth, Settings::new(method, 41));
        let steps = [0, 41, 30].map(|cycles| {
            chain.advance(cycles);
            chain.statistics().step_size
        });
        assert!(steps[0] != steps[1] && steps[1] == steps[2], "{method:?}: {steps:?}");
    }
}

#[test]
fn the_cache_equals_recomputation_after_many_cycles() {
    for psf in [ASYMMETRIC, "gaussian:sigma=2,radius=4", "disk:radius=8"] {
        let (posterior, truth) = problem(70, psf, Boundary::Unknown, 0.02, (1.0, 0.0));
        for method in METHODS {
            let (_, mut chain) = start(&posterior, &truth, Settings::new(method, 20).block(19));
            chain.advance(40);
            let (engine, state) = (chain.engine(), chain.state());
            let mut fresh = state.clone();
            engine.refresh(&mut fresh);
            // A deferred pull shows only in the whole gradient. One stale update would leave about 0.01.
            let [cached, exact] = [state, &fresh].map(|state| {
                let mut gradient = Tile::zeros(engine.domain());
                engine.gradient(state, &mut gradient);
                gradient.view().to_owned()
            });
            assert!((cached - exact).iter().all(|gap| gap.abs() < 1e-5), "{method:?}, {psf}");
        }
    }
}

/// Integration by parts gives `E[(x − c)·∇U] = d` for any `c`.
#[test]
fn draws_meet_the_virial_identity() {
    for boundary in [Boundary::Zero, Boundary::Unknown] {
        let (posterior, truth) = problem(12, ASYMMETRIC, boundary, 0.02, (1.0, 0.0));
        for method in METHODS {
            let thin = if method == Method::Hmc { 1 } else { 40 };
            let (_, mut chain) =
                start(&posterior, &truth, Settings::new(method, 400 * thin).block(9));
            chain.advance(400 * thin);
            let mut draw = || {
                chain.advance(thin);
                let x = chain.image();
                ((&x - &truth) * posterior.gradient(x.view())).mean().unwrap()
            };
            let batches = ndarray::Array1::from_shape_simple_fn(30, || {
                (0..60).map(|_| draw()).sum::<f64>() / 60.0
            });
            let (mean, error) = (batches.mean().unwrap(), batches.std(1.0) / 30f64.sqrt());
            assert!(
                (mean - 1.0).abs() < 5.0 * error && error < 0.01,
                "{method:?}, {boundary:?}: {mean} ± {error}"
            );
        }
    }
}

#[test]
fn hmc_tunes_itself_for_any_blur_noise_and_unit() {
    for psf in ["gaussian:sigma=0.6", "gaussian:sigma=8,radius=8", "motion:length=15,angle=20"] {
        for (noise, units) in
            [(0.001, (1.0, 0.0)), (0.1, (1.0, 0.0)), (0.001, (3e4, 2e4)), (0.1, (1e-9, 1e-3))]
        {
            let (posterior, truth) = problem(60, psf, Boundary::Unknown, noise, units);
            let (_, mut chain) = start(&posterior, &truth, Settings::new(Method::Hmc, 200));
            chain.advance(300);
            let statistics = chain.statistics();
            let worst = statistics.region_acceptance.fold(1.0, |worst: f64, &rate| worst.min(rate));
            assert!(
                worst > 0.5 && statistics.acceptance < 0.98,
                "{psf}, noise {noise}, {units:?}: {statistics:?}"
            );
        }
    }
}

#[test]
fn diverging_proposals_are_rejected_and_counted() {
    let (posterior, truth) = problem(30, ASYMMETRIC, Boundary::Zero, 0.02, (1.0, 0.0));
    for method in METHODS {
        let (_, mut chain) =
            start(&posterior, &truth, Settings::new(method, 0).step_size(StepSize::Fixed(100.0)));
        let first = chain.image();
        chain.advance(5);
        let statistics = chain.statistics();
        assert_eq!((statistics.divergences, statistics.acceptance, chain.image()), (5, 0.0, first));
    }
}

#[test]
fn impossible_settings_are_refused() {
    let (posterior, truth) = problem(30, ASYMMETRIC, Boundary::Zero, 0.02, (1.0, 0.0));
    let settings = || Settings::new(Method::Mlwg, 10);
    let refusal = |posterior: &Posterior, settings| Sampler::new(posterior, settings).unwrap_err();
    let under = |delta, epsilon| posterior.with_prior(Prior::new(delta, epsilon).unwrap());
    assert_eq!(refusal(&under(1.0, 0.0), settings()), Error::NotSmooth);
    assert_eq!(refusal(&under(0.0, 1.0), settings()), Error::Improper);
    assert!(matches!(
        refusal(&posterior, settings().block(6)),
        Error::BlockTooSmall { least: 7, .. }
    ));
    assert_eq!(
        refusal(&posterior, settings().step_size(StepSize::Fixed(0.0))),
        Error::StepSize(0.0)
    );
    let (too_fine, _) = problem(30, ASYMMETRIC, Boundary::Zero, 1e-8, (1.0, 0.0));
    assert!(matches!(refusal(&too_fine, settings()), Error::OutOfScale { .. }));
    assert!(matches!(refusal(&under(1e7, 1e-16), settings()), Error::OutOfScale { .. }));
    let sampler = Sampler::new(&posterior, settings()).unwrap();
    assert_eq!(sampler.chain((&truth * 1e12).view(), 0, 0).unwrap_err(), Error::Start);
    assert_eq!(sampler.chain(truth.t(), 0, 0).unwrap_err(), Error::Start);
}
