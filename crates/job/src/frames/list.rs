//! Which frames there are: the planes of a stack, or several files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use mlwg_formats::{Error, StackAxis};

use crate::error::{ensure, refuse};
use crate::load::Picture;
use crate::output::{FRAMES, REGIONS, REPORT, SOURCES, SUMMARY};
use crate::settings::Place;
use crate::{Input, Job, Plane, Result};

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
    pub(super) fn of(job: &Job) -> Result<Self> {
        match &job.inputs[..] {
            [input] => planes(input, job),
            _ if job.settings.plane.has_range() => {
                refuse!("give several files or several planes, not both")
            }
            inputs => Ok(Self { list: of_files(inputs, &job.settings.plane), axes: None }),
        }
    }
}

/// Each gets a folder of its name, after its number if the names alone could clash.
fn of_files(inputs: &[Input], plane: &Plane) -> Vec<Frame> {
    let stem = |Input { name: path, .. }: &Input| {
        let unpacked = if path.extension().is_some_and(|end| end == "gz") {
            path.with_extension("")
        } else {
            path.clone()
        };
        unpacked.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    };
    let mut taken: HashSet<_> = ["", ".", "..", "state", FRAMES, SUMMARY, REPORT, REGIONS, SOURCES]
        .map(String::from)
        .into();
    let are_distinct = inputs.iter().all(|input| taken.insert(stem(input).to_lowercase()));
    let frame = |(index, input): (usize, &Input)| Frame {
        picture: Picture { input: input.clone(), plane: plane.clone() },
        name: input.to_string(),
        folder: if are_distinct {
            stem(input)
        } else {
            format!("{}-{}", padded(index, inputs.len()), stem(input))
        }
        .into(),
    };
    inputs.iter().enumerate().map(frame).collect()
}

fn planes(input: &Input, job: &Job) -> Result<Frames> {
    let (names, mut wanted): (Vec<_>, Vec<_>) =
        job.settings.plane.0.iter().cloned().partition(|place| matches!(place, Place::Name(_)));
    // An index that comes first may choose a FITS extension, which has axes of its own.
    let leading = wanted.iter().take_while(|place| matches!(place, Place::Index(_)));
    let probe = Plane(names.iter().chain(leading).cloned().collect());
    let found = match input.image(&job.directory, &probe.selection(job.settings.channel)?) {
        Err(Error::Stack { planes, .. }) => planes,
        outcome => outcome.map(|_| Vec::new()).map_err(|cause| input.unreadable(cause))?,
    };
    if let [Place::Range(0, None)] = wanted[..] {
        wanted = vec![Place::Range(0, None); found.len()];
    }
    ensure!(
        wanted.len() == found.len(),
        "`plane` needs an index or a range for each axis of {input}, which has {}",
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
            "`plane` must choose from 0 to {} along {name}; a range leaves its end out",
            size - 1
        );
        axes.push(axis);
    }
    let sizes = Vec::from_iter(axes.iter().map(|axis| axis.indices().len()));
    let count = sizes.iter().try_fold(1usize, |count, &size| count.checked_mul(size));
    ensure!(
        count.is_some_and(|count| count <= MOST_FRAMES),
        "there are more than {MOST_FRAMES} frames: give `plane` a range"
    );

    let frame = |at: ndarray::IxDyn| {
        let indices =
            || axes.iter().enumerate().map(|(axis, along)| along.indices().start + at[axis]);
        let digits =
            Vec::from_iter(indices().zip(&found).map(|(index, (_, size))| padded(index, *size)));
        let name = if digits.is_empty() { "0".to_owned() } else { digits.join("-") };
        let plane = Plane(names.iter().cloned().chain(indices().map(Place::Index)).collect());
        Frame {
            picture: Picture { input: input.clone(), plane },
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
