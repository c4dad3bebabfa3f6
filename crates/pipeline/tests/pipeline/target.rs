//! Runs that go on until they reach a target ESS.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mlwg_pipeline::{Control, Deblurred, Delta, Error, Options, Run, Stage, StepSize, deblur};

use crate::{assert_same, scene};

/// So small a step mixes slowly.
fn with_step(step_size: f64) -> Options {
    let options = Options::new().noise_std(0.02).delta(Delta::Value(10.0)).chains(2);
    options.step_size(StepSize::Fixed(step_size)).target_ess(100.0)
}

fn resume(folder: impl AsRef<Path>, options: &Options) -> Result<Run, Error> {
    let (_, psf, data) = scene(12);
    Run::resume(folder, data.view(), &psf, options)
}

fn unbroken(options: &Options) -> Deblurred {
    let (_, psf, data) = scene(12);
    deblur(data.view(), &psf, options).unwrap()
}

#[test]
fn rounds_give_the_same_bits_however_they_are_stopped_and_shared_out() {
    let (folder, options) = (tempfile::tempdir().unwrap(), with_step(2e-7));
    let whole = unbroken(&options);
    let summary = &whole.summary;
    assert!(summary.thin > 1, "it must have started again: {summary:?}");
    // Chains that never move end after their first round.
    let first = unbroken(&with_step(10.0)).summary;
    assert!(summary.warmup > first.warmup, "a restart must lengthen the warm-up: {summary:?}");
    assert!(
        summary.min_ess_bulk.min(summary.min_ess_tail) >= 100.0
            && summary.reached_target == Some(true)
    );

    let result = loop {
        let flag = Arc::new(AtomicBool::new(false));
        let stop = Control::new()
            .stop_when(flag.clone())
            .on_progress(move |_| flag.store(true, Ordering::Relaxed));
        let run = resume(&folder, &options).unwrap();
        assert!(matches!(run.sample_chain(1, &stop), Ok(()) | Err(Error::Stopped)));
        Run::open(&folder).unwrap().sample_chain(0, &Control::new()).unwrap();
        if let Some(result) = run.finish_round(&Control::new()).unwrap() {
            break result;
        }
    };
    assert_same(&result, &whole);
}

#[test]
fn hopeless_chains_end_at_the_cap_and_a_higher_target_carries_on_from_there() {
    let (folder, options) = (tempfile::tempdir().unwrap(), with_step(1e-9).thin(1));
    let summary = resume(&folder, &options).unwrap().finish(&Control::new()).unwrap().summary;
    let first = unbroken(&with_step(10.0)).summary.draws;
    assert_eq!(
        (summary.reached_target, summary.converged, summary.draws),
        (Some(false), false, 40 * first)
    );
    let done = 2 * (summary.warmup + summary.draws as u64);
    let control = Control::new().on_progress(move |progress| {
        assert!(progress.stage == Stage::Diagnostics || progress.done > done)
    });
    assert!(
        resume(&folder, &options.target_ess(200.0))
            .unwrap()
            .finish(&control)
            .unwrap()
            .summary
            .draws
            > summary.draws
    );
}

#[test]
fn a_stored_run_keeps_its_target_and_takes_a_number_of_draws_as_the_release_did() {
    let (folder, plain) = (tempfile::tempdir().unwrap(), Options::new().delta(Delta::Value(10.0)));
    let finish = |options: &Options| {
        resume(&folder, options).unwrap().finish(&Control::new()).unwrap().summary
    };
    let first = finish(&plain.clone().target_ess(150.0));
    assert_eq!((finish(&plain).draws, finish(&plain).target_ess), (first.draws, Some(150.0)));
    for draws in [first.draws + 50, 40] {
        let fixed = finish(&plain.clone().draws(draws));
        assert_eq!(
            (fixed.draws, fixed.thin, fixed.warmup, fixed.target_ess),
            (draws, first.thin, first.warmup, None)
        );
    }
    let higher = finish(&plain.clone().target_ess(400.0));
    assert!(higher.min_ess_bulk.min(higher.min_ess_tail) >= 400.0);
    assert!(resume(&folder, &plain.thin(77)).unwrap_err().to_string().contains("thin"));
}

#[test]
fn chains_with_a_good_bulk_and_poor_tails_have_not_converged() {
    let options = Options::new().delta(Delta::Value(10.0)).warmup(100).thin(1);
    let summaries = Vec::from_iter(
        (100..260).step_by(8).map(|draws| unbroken(&options.clone().draws(draws)).summary),
    );
    let is_short_in_the_tails = |summary: &&mlwg_pipeline::Summary| {
        summary.min_ess_bulk >= 100.0 && summary.min_ess_tail < 100.0
    };
    let short = Vec::from_iter(summaries.iter().filter(is_short_in_the_tails));
    assert!(!short.is_empty() && short.iter().all(|summary| !summary.converged));
}
