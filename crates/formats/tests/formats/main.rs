//! The readers against files that other libraries wrote, and the writers against the readers.

mod arrays;
mod catalogues;
mod damaged;
mod instruments;
mod pictures;
mod psfs;
mod sky;
mod stated;
mod text;
mod written;

use std::path::{Path, PathBuf};

use ndarray::Array2;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The files of a folder of `make_fixtures.py`, in order.
fn fixtures(folder: &str) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fixture(folder).read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

/// The picture that all fixtures are made from.
fn grey() -> Array2<f64> {
    Array2::from_shape_fn((19, 21), |(i, j)| ((5 * i + 3 * j + i * j) % 120) as f64)
}
