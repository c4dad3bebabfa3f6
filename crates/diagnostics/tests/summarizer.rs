//! The fast path against the plain functions.

use mlwg_diagnostics::*;
use ndarray::{Array2, ShapeBuilder};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// Distortions that crowd the sort's buckets, make ties and reach the ends of `f32`.
const DISTORTIONS: [fn(f32) -> f32; 8] = [
    |x| x,
    |x| x + 1e5,
    |x| x.round(),
    |x| x.max(0.0),
    |x| x.powi(9),
    |x| x.tanh() * 3e38,
    |x| x * 1e-42,
    |x| (20.0 * x.sin()).exp(),
];

/// Distorted AR(1) chains that sometimes stay put, as after a rejection.
fn chains() -> impl Strategy<Value = Array2<f32>> {
    let shape = (1..6_usize, prop_oneof![1..20_usize, 20..700_usize]);
    let memory = select(&[-0.95, -0.4, 0.0, 0.5, 0.9, 0.999_f32]);
    let rejection = select(&[0.0, 0.3, 0.9]);
    (shape, memory, rejection, select(&DISTORTIONS), any::<u64>()).prop_map(
        |(shape, memory, rejection, distort, seed)| {
            let mut rng = StdRng::seed_from_u64(seed);
            let mut x = 0.0;
            Array2::from_shape_simple_fn(shape, || {
                if !rng.random_bool(rejection) {
                    x = memory * x + rng.random_range(-1.0..1.0_f32);
                }
                distort(x)
            })
        },
    )
}

fn agree(found: f64, expected: f64, scale: f64) -> bool {
    found == expected
        || (found.is_nan() && expected.is_nan())
        || (found - expected).abs() <= 1e-9 * scale
}

proptest! {
    #![proptest_config(Config {
        cases: 500,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn summary_equals_the_plain_functions(draws in chains(), credible in 0.01..0.999) {
        let summarizer = Summarizer::new(draws.nrows(), draws.ncols(), credible).unwrap();
        let summary = summarizer.with_ness().summarize(draws.view());
        let draws = draws.mapv(f64::from);
        let draws = draws.view();
        let interval = equal_tailed_interval(draws, credible);
        prop_assert_eq!((summary.lower, summary.upper), (interval.lower, interval.upper));
        let magnitude = draws.abs().mean().unwrap();
        prop_assert!(agree(summary.mean, draws.mean().unwrap(), magnitude));
        // Half chains that are each constant make R-hat infinite but for rounding: compare 1/R-hat.
        prop_assert!(agree(summary.rhat.recip(), rhat(draws).recip(), 1.0));
        for (name, found, expected) in [
            ("std", summary.std, draws.std(1.0)),
            ("ess_bulk", summary.ess_bulk, ess_bulk(draws)),
            ("ess_tail", summary.ess_tail, ess_tail(draws)),
            ("ness", summary.ness, ness(draws)),
        ] {
            prop_assert!(agree(found, expected, expected), "{name} is {found}, not {expected}");
        }
    }

    #[test]
    fn summary_depends_on_neither_history_nor_memory_order(draws in chains(), other in chains()) {
        let fresh = Summarizer::new(draws.nrows(), draws.ncols(), 0.9).unwrap().with_ness();
        let mut used = fresh.clone();
        let expected = format!("{:?}", fresh.clone().summarize(draws.view()));

        used.summarize(draws.mapv(f32::cos).view());
        let mut by_column = Array2::zeros(draws.dim().f());
        by_column.assign(&draws);
        prop_assert_eq!(&format!("{:?}", used.summarize(by_column.view())), &expected);

        used.summarize(other.view());
        prop_assert_eq!(&format!("{:?}", used.summarize(draws.view())), &expected);
    }
}
