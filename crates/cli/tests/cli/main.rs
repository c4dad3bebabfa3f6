//! The `mlwg` command as a user runs it.

mod advice;
mod archives;
mod bits;
mod clipped;
mod companions;
mod faults;
mod found_psf;
mod frames;
#[cfg(unix)]
mod interrupted;
mod mosaics;
mod photographs;
mod refusals;
mod results;
mod resume;
mod sources;
mod star_fields;
mod stored;
mod stored_default;
mod stress;
mod tiles;
mod varying;
mod verdicts;
mod volumes;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use mlwg_formats::{PngDepth, encode_png};
use ndarray::{Array2, ArrayD};
use serde_json::Value;
use tempfile::TempDir;

const PSF: &str = "gaussian:sigma=1.2,radius=3";
/// A short run with all of the model given.
const SHORT: &str = "--psf gaussian:sigma=1.2,radius=3 --noise-std 3 --delta 0.05 --chains 2 --warmup 30 --draws 20 --thin 1";
/// The arrays that every release writes.
const ARRAYS: [&str; 8] = ["mean", "std", "lower", "upper", "map", "rhat", "ess_bulk", "ess_tail"];

/// A folder that holds `sharp.png` and its blurred `data.png`, of 8 bits.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("sharp.png", encode_png(&[sharp()], PngDepth::Eight).unwrap());
        desk.succeed(&format!("simulate sharp.png --psf {PSF} --noise-std 3 --out data.png"));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// Copies files of the folder `inputs` here.
    fn copy_inputs(&self, names: &[&str]) {
        for name in names {
            let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name);
            self.write(name, std::fs::read(source).unwrap());
        }
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mlwg"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    /// Gives what it printed.
    #[track_caller]
    fn succeed(&self, line: &str) -> String {
        printed(self.command(line).output().unwrap(), 0)
    }

    /// Checks that it exits with 2, names `cause`, and changes no file.
    #[track_caller]
    fn refuse(&self, line: &str, cause: &str) {
        let before = files(self.0.path());
        let message = printed(self.command(line).output().unwrap(), 2);
        assert!(
            message.contains(cause) && message.matches("error:").count() == 1,
            "{line}: {message}"
        );
        assert!(files(self.0.path()) == before, "{line} has changed a file");
    }

    fn array(&self, name: &str) -> ArrayD<f64> {
        ndarray_npy::read_npy(self.path(name)).unwrap()
    }

    fn data(&self) -> Array2<f64> {
        mlwg_formats::read(self.path("data.png")).unwrap().into_channels().remove(0)
    }

    fn summary(&self, out: &str) -> Value {
        serde_json::from_slice(&std::fs::read(self.path(out).join("summary.json")).unwrap())
            .unwrap()
    }

    /// The bytes of all arrays in an output folder.
    fn arrays(&self, out: &str) -> Vec<Vec<u8>> {
        ARRAYS.map(|name| std::fs::read(self.path(&format!("{out}/{name}.npy"))).unwrap()).to_vec()
    }
}

fn sharp() -> Array2<f64> {
    Array2::from_shape_fn((30, 37), |(i, j)| {
        40.0 + 150.0 * f64::from((i / 9 + j / 11) % 2 == 0) + j as f64
    })
}

#[track_caller]
fn printed(output: Output, code: i32) -> String {
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text
}

/// All files in and below a folder.
fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| {
        if path.is_dir() {
            files(&path)
        } else {
            [(path.clone(), std::fs::read(path).unwrap())].into()
        }
    };
    paths.flat_map(read).collect()
}
