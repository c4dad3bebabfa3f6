//! Which frames there are: the planes of a stack, or several files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use mlwg_formats::{Error, StackAxis};

use crate::files::Files;
use crate::output::{FRAMES, REGIONS, REPORT, SUMMARY};
use crate::plane::{Place, has_range, selection};
use crate::problem::{Picture, Problem};

const MOST_FRAMES: usize = 1_000_000;

pub(super) struct Frame {
    pub(super) picture: Picture,
    /// What the user knows it by: its file, or its indices.
    pub(super) name: String,
    /// Its results, from the output folder.
    pub(super) folder: PathBuf,
}

pub(super) struct Frames {
    /// The last axis varies fastest.
    pub(super) list: Vec<Frame>,
    /// None for several files.
    pub(super) axes: Option<Vec<StackAxis>>,
}

impl Frames {
    pub(super) fn of(problem: &Problem, files: &Files) -> Result<Self> {
        match &problem.inputs[..] {
            [path] => planes(path, problem, files),
            _ if has_range(&problem.part.plane) => {
                bail!("give several files or several planes, not both")
            }
            paths => Ok(Self { list: of_files(paths, &problem.part.plane), axes: None }),
        }
    }
}

/// Each gets a folder of its name, after its number if the names alone could clash.
fn of_files(paths: &[PathBuf], plane: &[Place]) -> Vec<Frame> {
    let stem = |path: &PathBuf| {
        let unpacked = if path.extension().is_some_and(|end| end == "gz") {
            path.with_extension("")
        } else {
            path.clone()
        };
        unpacked.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    };
    let mut taken: HashSet<_> =
        ["", ".", "..", "state", FRAMES, SUMMARY, REPORT, REGIONS].map(String::from).into();
    let are_distinct = paths.iter().all(|path| taken.insert(stem(path).to_lowercase()));
    let frame = |(index, path): (usize, &PathBuf)| Frame {
        picture: Picture { path: path.clone(), plane: plane.to_vec() },
        name: path.display().to_string(),
        folder: if are_distinct {
            stem(path)
        } else {
            format!("{}-{}", padded(index, paths.len()), stem(path))
        }
        .into(),
    };
    paths.iter().enumerate().map(frame).collect()
}

fn planes(path: &Path, problem: &Problem, files: &Files) -> Result<Frames> {
    let (names, mut wanted): (Vec<_>, Vec<_>) =
        problem.part.plane.iter().cloned().partition(|place| matches!(place, Place::Name(_)));
    // An index that comes first may choose a FITS extension, which has axes of its own.
    let leading = wanted.iter().take_while(|place| matches!(place, Place::Index(_)));
    let probe =
        selection(&Vec::from_iter(names.iter().chain(leading).cloned()), problem.part.channel)?;
    let found = match files.image(path, &probe) {
        Err(Error::Stack { planes, .. }) => planes,
        outcome => outcome
            .map(|_| Vec::new())
            .with_context(|| format!("cannot read {}", path.display()))?,
    };
    if let [Place::Range(0, None)] = wanted[..] {
        wanted = vec![Place::Range(0, None); found.len()];
    }
    ensure!(
        wanted.len() == found.len(),
        "--plane needs an index or a range for each axis of {}, which has {}",
        path.display(),
        match Vec::from_iter(found.iter().map(|(name, size)| format!("{name}: {size}"))).join(", ")
        {
            axes if axes.is_empty() => "only one plane".to_owned(),
            axes => axes,
        }
    );

    let mut axes = Vec::new();
    for (place, (name, size)) in wanted.iter().zip(&found) {
        let axis = match *place {
            Place::Range(start, end) => StackAxis::range(name, start..end.unwrap_or(*size)),
            Place::Index(index) if index < *size => StackAxis::fixed(name, index),
            _ => StackAxis::range(name, 0..0),
        };
        ensure!(
            !axis.indices().is_empty() && axis.indices().end <= *size,
            "--plane must choose from 0 to {} along {name}; a range leaves its end out",
            size - 1
        );
        axes.push(axis);
    }
    let sizes = Vec::from_iter(axes.iter().map(|axis| axis.indices().len()));
    let count = sizes.iter().try_fold(1usize, |count, &size| count.checked_mul(size));
    ensure!(
        count.is_some_and(|count| count <= MOST_FRAMES),
        "there are more than {MOST_FRAMES} frames: give --plane a range"
    );

    let frame = |at: ndarray::IxDyn| {
        let indices =
            || axes.iter().enumerate().map(|(axis, along)| along.indices().start + at[axis]);
        let digits =
            Vec::from_iter(indices().zip(&found).map(|(index, (_, size))| padded(index, *size)));
        let name = if digits.is_empty() { "0".to_owned() } else { digits.join("-") };
        let plane = names.iter().cloned().chain(indices().map(Place::Index)).collect();
        Frame {
            picture: Picture { path: path.to_owned(), plane },
            folder: Path::new("frames").join(&name),
            name,
        }
    };
    Ok(Frames {
        list: ndarray::indices(&sizes[..]).into_iter().map(frame).collect(),
        axes: Some(axes),
    })
}

/// With as many digits as the last of `count` indices, so that names sort as numbers do.
fn padded(index: usize, count: usize) -> String {
    format!("{index:0width$}", width = (count - 1).to_string().len())
}
