//! Run folders of every released format version must open, whole, for good.
//!
//! The samples under `tests/stored` are never rewritten. A new version adds its own.

use std::fs;
use std::path::Path;

use mlwg_pipeline::{Control, Deblurred, Delta, Method, Options, Psf, Run, Stage};
use ndarray::array;
use tempfile::TempDir;

use crate::fingerprint::{bits_are_promised, fingerprint};

/// A program written against the first release, and what the release made of it.
struct Released {
    /// The folders that it left when it was stopped.
    samples: &'static [&'static str],
    psf: Psf,
    options: Options,
    /// `noise_std`, `delta` and `epsilon`.
    model: [f64; 3],
    /// `warmup`, `draws` and `thin`.
    lengths: (u64, usize, u64),
    bits: &'static str,
}

/// Photon counts with a hot pixel, and no option set. A later default for the prior, the noise,
/// the defects or the lengths would change its result.
fn automatic() -> Released {
    Released {
        samples: &["v1-auto-set-up", "v1-auto-pilot", "v1-auto-warmup", "v1-auto-sampling"],
        psf: Psf::new(array![[2.0, 4.0, 3.0], [4.0, 5.0, 5.0], [3.0, 3.0, 2.0]].view()).unwrap(),
        options: Options::new(),
        model: [7.3042609570175525, 0.053828103439155346, 3.4512931016794504],
        lengths: (200, 300, 6),
        bits: "ea612c46 738372be 10d4d771 c4e032c7 dae1db41 895b39ae 15263031 494eded4",
    }
}

/// A flat scene, with the noise level and some of the rest given.
fn partly_given() -> [Released; 4] {
    let psf: Psf = "gaussian:sigma=0.5,radius=1".parse().unwrap();
    let options = Options::new().noise_std(0.1).chains(1).draws(8);
    let given = options.clone().delta(Delta::Value(10.0));
    let model = [0.1, 10.0, 0.0001];
    [
        Released {
            samples: &["v1-pilot"],
            psf: psf.clone(),
            options,
            model: [0.1, 859.1429238185203, 1.354781211495764e-8],
            lengths: (200, 8, 6),
            bits: "230785e1 08aa55e3 0d443064 4d71b953 3865887f 6d59eebc 686c8ca0 686c8ca0",
        },
        Released {
            samples: &["v1-hmc-warmup"],
            psf: psf.clone(),
            options: given.clone().warmup(60_000),
            model,
            lengths: (60_000, 8, 6),
            bits: "5e5ff71a 16c24e8f 7ff0cd36 200a2c69 193a704e eb38b38f 686c8ca0 686c8ca0",
        },
        Released {
            samples: &["v1-mlwg-sampling"],
            psf: psf.clone(),
            options: given.clone().sampler(Method::Mlwg).warmup(500).draws(16).thin(6000).block(4),
            model,
            lengths: (500, 16, 6000),
            bits: "5e5ff71a 704f2c9c cc9d4c6f 2e64b869 3311dc7f d25edb0b 9c20aed7 7c617e03",
        },
        Released {
            samples: &["v1-mala-finished"],
            psf,
            options: given.sampler(Method::Mala).warmup(500).keep_draws(true),
            model,
            lengths: (500, 8, 200),
            bits: "5e5ff71a 28a0eb8c 76992b6b a2ebe0e2 0c3e657f 201fa46c 686c8ca0 686c8ca0",
        },
    ]
}

impl Released {
    /// Runs the program again on a copy of one of its samples.
    fn resume(&self, sample: &str, options: &Options) -> Deblurred {
        let data = Run::open(copy_of(sample)).unwrap().data().to_owned();
        let folder = copy_of(sample);
        let run = Run::resume(&folder, data.view(), &self.psf, options).unwrap();
        run.finish(&Control::new()).unwrap()
    }

    #[track_caller]
    fn assert_gave(&self, sample: &str, result: &Deblurred) {
        let Deblurred { model, summary, .. } = result;
        assert_eq!((summary.warmup, summary.draws, summary.thin), self.lengths, "{sample}");
        assert_eq!(model.noise_std, self.model[0], "{sample}");
        // A pilot chain that is still to run ends on the same `δ` only if its bits are the same.
        let is_promised = bits_are_promised();
        if is_promised || !(sample.ends_with("set-up") || sample.ends_with("pilot")) {
            assert_eq!([model.noise_std, model.delta, model.epsilon], self.model, "{sample}");
        }
        if is_promised {
            assert_eq!(fingerprint(result), self.bits, "{sample}");
        }
    }
}

fn copy_of(sample: &str) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(sample).read_dir().unwrap()
    {
        let entry = entry.unwrap();
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}

#[test]
fn version_1_opens_at_every_stage() {
    for sample in ["v1-pilot", "v1-hmc-warmup", "v1-mlwg-sampling", "v1-mala-finished"] {
        let folder = copy_of(sample);
        let run = Run::open(&folder).unwrap();
        let result = run.finish(&Control::new()).unwrap();
        // Each sample holds the same flat scene of 0.5, with noise of 0.1.
        assert!((result.mean.mean().unwrap() - 0.5).abs() < 0.1, "{sample}");
        assert_eq!((run.data().dim(), result.worst_traces.nrows()), ((6, 7), 1), "{sample}");
    }
}

#[test]
fn version_1_is_finished_under_its_own_model_and_lengths() {
    for released in partly_given().into_iter().chain([automatic()]) {
        for sample in released.samples {
            let folder = copy_of(sample);
            let result = Run::open(&folder).unwrap().finish(&Control::new()).unwrap();
            released.assert_gave(sample, &result);
        }
    }
}

#[test]
fn version_1_is_resumed_by_its_program_under_its_own_model_and_lengths() {
    for released in partly_given().into_iter().chain([automatic()]) {
        for sample in released.samples {
            released.assert_gave(sample, &released.resume(sample, &released.options));
        }
    }
}

#[test]
fn version_1_keeps_its_model_when_it_is_asked_for_more_draws() {
    let (released, sample) = (automatic(), "v1-auto-sampling");
    let Deblurred { model, summary, .. } = released.resume(sample, &Options::new().draws(310));
    assert_eq!([model.noise_std, model.delta, model.epsilon], released.model);
    assert_eq!((summary.warmup, summary.draws, summary.thin), (200, 310, 6));
}

/// A run that began again would end with the same bits, so only its progress gives it away.
/// The numbers are the cycles that the chains of each sample have done between them.
#[test]
fn version_1_does_not_repeat_its_stored_work() {
    for (sample, stage, cycles) in
        [("v1-auto-warmup", Stage::Warmup, 395), ("v1-auto-sampling", Stage::Sampling, 908)]
    {
        let control = Control::new().on_progress(move |progress| {
            let goes_on = match progress.stage {
                Stage::Warmup => stage == Stage::Warmup && progress.done > cycles,
                Stage::Sampling => progress.done > cycles,
                other => other == Stage::Diagnostics,
            };
            assert!(goes_on, "{sample}: {progress:?}");
        });
        let folder = copy_of(sample);
        Run::open(&folder).unwrap().finish(&control).unwrap();
    }
}

#[test]
fn version_1_carries_its_chains_on_from_where_they_stood() {
    let folder = copy_of("v1-mlwg-sampling");
    let drawn = fs::read(folder.path().join("chain-0.draws")).unwrap();
    // A chain that began again would replace this damage with fresh draws.
    let damaged = [&[!drawn[0]], &drawn[1..]].concat();
    fs::write(folder.path().join("chain-0.draws"), damaged).unwrap();
    let refusal = Run::open(&folder).unwrap().finish(&Control::new()).unwrap_err();
    assert!(refusal.to_string().contains("checksum"), "{refusal}");
}

#[test]
fn a_finished_version_1_gives_its_result_and_its_draws() {
    let folder = copy_of("v1-mala-finished");
    let run = Run::open(&folder).unwrap();
    let result =
        run.finish(&Control::new().on_progress(|_| panic!("nothing is left to do"))).unwrap();
    assert!(run.draws(1).is_err_and(|error| error.to_string().contains("no chain 1")));
    let sum = run.draws(0).unwrap().map(Result::unwrap).reduce(|sum, draw| sum + draw).unwrap();
    assert!((sum / result.summary.draws as f64 - result.mean).iter().all(|gap| gap.abs() < 1e-7));
}

#[test]
fn a_later_version_asks_for_an_upgrade() {
    let folder = copy_of("v1-mala-finished");
    let path = folder.path().join("run.json");
    fs::write(
        &path,
        fs::read_to_string(&path)
            .unwrap()
            .replace("\"format_version\": 1", "\"format_version\": 99"),
    )
    .unwrap();
    assert!(Run::open(&folder).unwrap_err().to_string().contains("upgrade"));
}
