//! Stopped, extended, shared-out and damaged runs.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mlwg_pipeline::{Control, Delta, Error, Method, Options, Run, Stage, deblur};

use crate::{assert_same, scene};

fn short() -> Options {
    Options::new().delta(Delta::Value(10.0)).chains(3).warmup(30).draws(20).thin(2)
}

fn resume(folder: impl AsRef<Path>, options: &Options) -> Result<Run, Error> {
    let (_, psf, data) = scene(30);
    Run::resume(folder, data.view(), &psf, options)
}

fn unbroken(options: &Options) -> mlwg_pipeline::Deblurred {
    let (_, psf, data) = scene(30);
    deblur(data.view(), &psf, options).unwrap()
}

pub(crate) fn stop_in(stage: Stage) -> Control {
    let flag = Arc::new(AtomicBool::new(false));
    Control::new().stop_when(Arc::clone(&flag)).on_progress(move |progress| {
        flag.fetch_or(progress.stage == stage, Ordering::Relaxed);
    })
}

#[test]
fn a_run_stopped_in_every_stage_ends_the_same_on_any_threads() {
    for method in [Method::Hmc, Method::Mlwg, Method::Mala] {
        let delta = if method == Method::Hmc { Delta::Auto } else { Delta::Adaptive };
        let (folder, options) =
            (tempfile::tempdir().unwrap(), short().sampler(method).delta(delta).block(16));
        let stages = [Stage::Delta, Stage::Map, Stage::Warmup, Stage::Sampling, Stage::Diagnostics];
        for (stage, threads) in stages.into_iter().zip([1, 3, 2, 1, 5]) {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let outcome = pool.install(|| resume(&folder, &options)?.finish(&stop_in(stage)));
            assert!(matches!(outcome, Err(Error::Stopped)), "{method:?} in {stage:?}");
        }
        assert_same(
            &resume(&folder, &options).unwrap().finish(&Control::new()).unwrap(),
            &unbroken(&options),
        );
    }
}

#[test]
fn more_draws_extend_a_finished_run() {
    for keep in [false, true] {
        let (folder, options) = (tempfile::tempdir().unwrap(), short().keep_draws(keep));
        resume(&folder, &options).unwrap().finish(&Control::new()).unwrap();
        assert_eq!(folder.path().join("chain-0.draws").exists(), keep);
        assert!(folder.path().join("chain-0.checkpoint").exists());

        let (longer, no_warmup) = (options.draws(33), stop_in(Stage::Warmup));
        assert_same(
            &resume(&folder, &longer).unwrap().finish(&no_warmup).unwrap(),
            &unbroken(&longer),
        );
    }
}

#[test]
fn chains_run_one_by_one_give_the_same_result() {
    let folder = tempfile::tempdir().unwrap();
    resume(&folder, &short()).unwrap();
    std::thread::scope(|scope| {
        for index in 0..3 {
            let folder = folder.path();
            scope.spawn(move || {
                Run::open(folder).unwrap().sample_chain(index, &Control::new()).unwrap()
            });
        }
    });
    let result = Run::open(&folder).unwrap().finish(&stop_in(Stage::Sampling)).unwrap();
    assert_same(&result, &unbroken(&short()));
}

#[test]
fn a_change_is_named() {
    let folder = tempfile::tempdir().unwrap();
    resume(&folder, &short()).unwrap().finish(&Control::new()).unwrap();
    let (_, psf, data) = scene(30);
    for (outcome, cause) in [
        (resume(&folder, &short().seed(5)), "`seed` was 0 and is now 5"),
        (resume(&folder, &short().noise_std(0.5)), "`noise_std` was not set and is now 0.5"),
        (resume(&folder, &short().delta(Delta::Value(11.0))), "`delta` was 10.0 and is now 11.0"),
        (resume(&folder, &short().draws(10)), "`draws` was 20"),
        (Run::resume(&folder, (&data + 1.0).view(), &psf, &short()), "input image"),
        (Run::resume(&folder, data.view(), &"disk:radius=2".parse().unwrap(), &short()), "PSF"),
        (Run::create(&folder, data.view(), &psf, &short()), "already holds"),
    ] {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_second_process_is_turned_away() {
    let folder = tempfile::tempdir().unwrap();
    let (path, was_busy) = (folder.path().to_owned(), Arc::new(AtomicBool::new(false)));
    let seen = Arc::clone(&was_busy);
    let control = Control::new().on_progress(move |_| {
        let outcome = Run::open(&path).unwrap().sample_chain(0, &Control::new());
        seen.store(matches!(outcome, Err(Error::Busy(_))), Ordering::Relaxed);
    });
    resume(&folder, &short()).unwrap().finish(&control).unwrap();
    assert!(was_busy.load(Ordering::Relaxed));
}

#[test]
fn a_damaged_file_is_named_and_deleting_it_heals_the_run() {
    let flip: fn(&mut Vec<u8>) = |bytes| bytes[1000] ^= 4;
    let cut: fn(&mut Vec<u8>) = |bytes| bytes.truncate(bytes.len() / 2);
    let expected = unbroken(&short());
    for name in ["inputs.checkpoint", "model.checkpoint", "chain-1.checkpoint", "chain-2.draws"] {
        for damage in [flip, cut, Vec::clear] {
            let folder = tempfile::tempdir().unwrap();
            resume(&folder, &short()).unwrap().finish(&stop_in(Stage::Diagnostics)).unwrap_err();
            let path = folder.path().join(name);
            let mut bytes = fs::read(&path).unwrap();
            damage(&mut bytes);
            fs::write(&path, bytes).unwrap();

            let finish = || resume(&folder, &short())?.finish(&Control::new());
            let error = finish().unwrap_err();
            assert!(
                matches!(&error, Error::Damaged { path: named, .. } if *named == path),
                "{error}"
            );
            fs::remove_file(&path).unwrap();
            assert_same(&finish().unwrap(), &expected);
        }
    }
}

#[test]
fn a_checkpoint_of_another_chain_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let run = resume(&folder, &short()).unwrap();
    run.sample_chain(0, &Control::new()).unwrap();
    fs::copy(folder.path().join("chain-0.checkpoint"), folder.path().join("chain-1.checkpoint"))
        .unwrap();
    assert!(run.finish(&Control::new()).unwrap_err().to_string().contains("another run or chain"));
}
