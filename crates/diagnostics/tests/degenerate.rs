//! Constant, non-finite and missing draws, and refused arguments.

use mlwg_diagnostics::*;
use ndarray::{Array2, ArrayView2, array};

fn healthy(chains: usize, draws: usize) -> Array2<f64> {
    Array2::from_shape_fn((chains, draws), |(chain, draw)| ((7 * chain + draw * draw) % 31) as f64)
}

fn summarize(draws: &Array2<f64>) -> Summary {
    Summarizer::new(3, 21, 0.9).unwrap().with_ness().summarize(draws.mapv(|x| x as f32).view())
}

fn diagnostics(draws: &Array2<f64>) -> Vec<f64> {
    let plain: [fn(ArrayView2<f64>) -> f64; 8] =
        [psrf, rhat, ess_bulk, ess_tail, ess_mean, ness, mcse_mean, mcse_sd];
    let fast = summarize(draws);
    let fast = [fast.rhat, fast.ess_bulk, fast.ess_tail, fast.ness];
    plain.iter().map(|diagnostic| diagnostic(draws.view())).chain(fast).collect()
}

#[track_caller]
fn assert_nan(values: &[f64]) {
    assert!(values.iter().all(|x| x.is_nan()), "{values:?}");
}

#[track_caller]
fn assert_no_intervals(draws: &Array2<f64>, credible: f64) {
    for interval in [equal_tailed_interval, highest_density_interval] {
        let Interval { lower, upper } = interval(draws.view(), credible);
        assert_nan(&[lower, upper]);
    }
}

#[test]
fn one_stuck_chain_voids_the_diagnostics() {
    let mut draws = healthy(3, 21);
    assert!(diagnostics(&draws).iter().all(|x| x.is_finite()));
    draws.row_mut(1).fill(2.0);
    assert_nan(&diagnostics(&draws));
    assert_eq!(summarize(&draws).mean, draws.mean().unwrap());
    // Splitting drops the middle draw, so it cannot redeem the chain.
    draws[[1, 10]] = 3.0;
    assert_nan(&diagnostics(&draws));
}

#[test]
fn constant_draws_keep_their_estimates() {
    let value = f64::from(0.1_f32);
    let draws = Array2::from_elem((3, 21), value);
    assert_nan(&diagnostics(&draws));
    let Summary { mean, std, lower, upper, .. } = summarize(&draws);
    assert_eq!([mean, std, lower, upper], [value, 0.0, value, value]);
}

#[test]
fn one_non_finite_draw_voids_everything() {
    for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for draw in [0, 10, 20] {
            let mut draws = healthy(3, 21);
            draws[[2, draw]] = value;
            assert_nan(&diagnostics(&draws));
            assert_no_intervals(&draws, 0.9);
            let Summary { mean, std, lower, upper, .. } = summarize(&draws);
            assert_nan(&[mean, std, lower, upper]);
        }
    }
}

#[test]
fn too_few_draws_give_nan() {
    for (chains, draws) in [(0, 0), (0, 10), (2, 0), (1, 1), (2, 2), (2, 3)] {
        assert_nan(&diagnostics(&healthy(chains, draws)));
    }
    assert_no_intervals(&healthy(2, 0), 0.9);
    let Summary { mean, std, .. } = summarize(&array![[1.0, 2.0, 3.0]]);
    assert_eq!([mean, std], [2.0, 1.0]);
}

#[test]
fn ness_is_nan_unless_asked_for() {
    let draws = healthy(3, 21).mapv(|x| x as f32);
    let mut summarizer = Summarizer::new(3, 21, 0.9).unwrap();
    let summary = std::thread::spawn(move || summarizer.summarize(draws.view())).join().unwrap();
    assert!(summary.ness.is_nan() && summary.ess_bulk.is_finite());
}

#[test]
fn bad_arguments_are_refused() {
    assert_eq!(Summarizer::new(0, 10, 0.9).unwrap_err(), Error::NoDraws);
    assert_eq!(Summarizer::new(4, 0, 0.9).unwrap_err(), Error::NoDraws);
    for (chains, draws) in [(4, 1 << 28), (usize::MAX, 4), (1, usize::MAX)] {
        let error = Summarizer::new(chains, draws, 0.9).unwrap_err();
        assert!(
            matches!(error, Error::TooManyDraws { chains: c, draws: d, .. } if (c, d) == (chains, draws))
        );
    }
    for credible in [0.0, 1.0, -0.5, 90.0, f64::NAN] {
        assert!(matches!(Summarizer::new(4, 10, credible), Err(Error::Credible(_))));
        assert_no_intervals(&healthy(4, 10), credible);
    }
}

#[test]
fn convergence_needs_both_diagnostics() {
    assert!(is_converged(MAX_RHAT, MIN_ESS));
    for (rhat, ess) in [(1.06, 1e3), (1.0, 99.0), (f64::NAN, 1e3), (1.0, f64::NAN)] {
        assert!(!is_converged(rhat, ess));
    }
}
