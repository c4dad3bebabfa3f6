//! Every key of the first release's `summary.json` is still written, with a value of the same type.
//!
//! `stored/v1-summaries` holds what the release wrote for each of these commands.

use std::path::Path;
use std::process::Command;

use ndarray::Array3;
use serde_json::Value;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored");
const BARE: &str = "--psf psf.txt --noise-std 5 --delta 0.2";
const SHORT: &str = "--chains 2 --warmup 30 --draws 10 --thin 2";
/// With [`CHANNELS`], this gives a value to each key of the source that is otherwise empty.
const PLANES: &str = "stack.npy --plane 1 --crop 1:,:6 --mask masks.npy --mask-plane 0 \
    --saturation 250 --psf stack.npy --psf-plane 0 --noise-std 5 --delta 0.2";
const CHANNELS: &str = "flat.tif --channel 1 --unit-range --psf flat.tif --psf-channel 0 \
    --noise-std 0.02 --delta 50";

fn summary_of(line: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    for name in ["flat.tif", "psf.txt"] {
        std::fs::copy(format!("{STORED}/v1-colour/{name}"), folder.path().join(name)).unwrap();
    }
    let write = |name: &str, value: fn((usize, usize, usize)) -> f64| {
        let planes = Array3::from_shape_fn((2, 6, 7), value);
        ndarray_npy::write_npy(folder.path().join(name), &planes).unwrap();
    };
    write("stack.npy", |(plane, i, j)| (100 + (plane + 7 * i + 3 * j * j) % 13) as f64);
    write("masks.npy", |at| f64::from(at == (0, 2, 3)));

    let mut command = Command::new(env!("CARGO_BIN_EXE_mlwg"));
    command.args(line.split_whitespace()).args(["--out", "out"]).current_dir(&folder);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    read(&folder.path().join("out/summary.json"))
}

fn read(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// Where `new` lacks a key of `old`, or has another type. A whole number stays whole, and a list
/// keeps its length, unless it is one of warnings.
fn breaks(at: &str, new: &Value, old: &Value) -> Vec<String> {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            let of_key = |(key, old)| match new.get(key) {
                Some(new) => breaks(&format!("{at}.{key}"), new, old),
                None => vec![format!("{at}.{key} is gone")],
            };
            old.iter().flat_map(of_key).collect()
        }
        (Value::Array(new), _) if at == ".warnings" && new.iter().all(Value::is_string) => vec![],
        (Value::Array(new), Value::Array(old)) if new.len() == old.len() => new
            .iter()
            .zip(old)
            .flat_map(|(new, old)| breaks(&format!("{at}[]"), new, old))
            .collect(),
        (Value::Number(new), Value::Number(old)) if old.is_f64() || !new.is_f64() => vec![],
        (Value::Null, Value::Null)
        | (Value::Bool(_), Value::Bool(_))
        | (Value::String(_), Value::String(_)) => vec![],
        _ => vec![format!("{at} was {old} and is now {new}")],
    }
}

#[track_caller]
fn assert_keeps_keys(sample: &str, line: &str) {
    let released = read(Path::new(&format!("{STORED}/v1-summaries/{sample}.json")));
    let breaks = breaks("", &summary_of(line), &released);
    assert!(breaks.is_empty(), "{sample}: {breaks:#?}");
}

#[test]
fn deblur_in_grey() {
    assert_keeps_keys("deblur-hmc", &format!("deblur {CHANNELS} {SHORT}"));
    assert_keeps_keys("deblur-mlwg", &format!("deblur {PLANES} {SHORT} --sampler mlwg --block 8"));
    let fixed = "--sampler mala --step-size 1e-6";
    assert_keeps_keys("deblur-mala", &format!("deblur {CHANNELS} {SHORT} {fixed}"));
}

#[test]
fn deblur_in_colour() {
    assert_keeps_keys("deblur-colour", &format!("deblur flat.tif {BARE} {SHORT}"));
}

#[test]
fn map() {
    assert_keeps_keys("map-planes", &format!("map {PLANES}"));
    assert_keeps_keys("map-channels", &format!("map {CHANNELS}"));
    assert_keeps_keys("map-colour", &format!("map flat.tif {BARE}"));
}

#[test]
fn only_a_lost_key_or_a_changed_type_counts_as_a_break() {
    let count = |new: &str| {
        let old = r#"{"a": [{"b": 1}], "c": null}"#;
        breaks("", &new.parse().unwrap(), &old.parse().unwrap()).len()
    };
    assert_eq!(count(r#"{"a": [{"b": 2, "added": 0}], "c": null, "added": 0}"#), 0);
    assert_eq!(count(r#"{"a": [{"b": 1.5}]}"#), 2);
    assert_eq!(count(r#"{"a": [], "c": "auto"}"#), 2);
}
