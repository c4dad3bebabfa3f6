//! Run folders of every released format version must open, whole, for good.
//!
//! The samples under `tests/stored` are never rewritten. A new version adds its own.

use std::fs;
use std::path::Path;

use mlwg_pipeline::{Control, Run};
use tempfile::TempDir;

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
