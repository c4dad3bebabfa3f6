//! A stop at any moment gives an error, and never a result of half-done work.

use std::sync::atomic::{AtomicUsize, Ordering};

use mlwg_posterior::Psf;
use mlwg_survey::{Error, Stop, Survey, fit_psf_until};
use ndarray::Array2;
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// Stops `work` at its first question, at its last, and at moments between that crowd at both ends.
fn assert_stops(work: impl Fn(Stop) -> Result<(), Error>) {
    let stopped_after = |questions: usize| {
        let asked = AtomicUsize::new(0);
        let outcome = work(&|| asked.fetch_add(1, Ordering::Relaxed) >= questions);
        (outcome, asked.into_inner())
    };
    let (outcome, all) = stopped_after(usize::MAX);
    assert_eq!(outcome, Ok(()));
    for gap in (0..).map(|power| 3usize.pow(power)).take_while(|&gap| gap < all) {
        for questions in [gap - 1, all - gap] {
            assert_eq!(stopped_after(questions).0, Err(Error::Stopped), "{questions} of {all}");
        }
    }
}

#[test]
fn a_survey_and_a_fit_stop_at_any_moment() {
    let (psf, mut random) =
        ("gaussian:sigma=1.5".parse::<Psf>().unwrap(), StdRng::seed_from_u64(1));
    let sharp = Array2::from_shape_fn((64, 64), |_| random.random_range(-100.0..100.0));
    let mut data = psf.convolve(sharp.view()).mapv(|y| y + random.random_range(-1.0..1.0));
    data[[20, 30]] += 500.0;
    assert_stops(|stop| Survey::new_until(data.view(), &psf, stop).map(drop));
    assert_stops(|stop| fit_psf_until(data.view(), "gaussian:sigma=auto", stop).map(drop));
}
