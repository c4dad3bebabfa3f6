//! Which frames there are: the planes of a stack, the z-stacks of a hyperstack, or several files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use mlwg_formats::{Error, StackAxis};

use crate::error::{ensure, refuse};
use crate::load::Picture;
use crate::output::{FRAMES, REGIONS, REPORT, SOURCES, SUMMARY};
use crate::settings::Place;
use crate::volume::StackFile;
use crate::{Input, Job, Plane, Result, Settings};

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
    /// None for several files. Of volumes, these leave out the depth and the channels.
    pub(super) axes: Option<Vec<StackAxis>>,
    /// The volumes at each place along the axes. They vary faster than any axis.
    pub(super) channels: usize,
}

impl Frames {
    pub(super) fn of(job: &Job) -> Result<Self> {
        match &job.inputs[..] {
            [input] if job.settings.volume => volumes(input, job),
            [input] => planes(input, job),
            _ if job.settings.plane.has_range() && !job.settings.volume => {
                refuse!("give several files or several planes, not both")
            }
            inputs => Ok(Self { list: of_files(inputs, &job.settings), axes: None, channels: 1 }),
        }
    }
}

/// Each gets a folder of its name, after its number if the names alone could clash.
fn of_files(inputs: &[Input], settings: &Settings) -> Vec<Frame> {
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
        picture: Picture {
            input: input.clone(),
            plane: settings.plane.clone(),
            channel: settings.channel,
        },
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
    let axes_behind = |indices: &[Place]| -> Result<Vec<(String, usize)>> {
        let selection = Plane([&names, indices].concat()).selection(job.settings.channel)?;
        match input.image(&job.directory, &selection) {
            Err(Error::Stack { planes, .. }) => Ok(planes),
            outcome => outcome.map(|_| Vec::new()).map_err(|cause| input.unreadable(cause)),
        }
    };
    let mut found = axes_behind(&[])?;
    // An index that comes first may choose a FITS extension, which has axes of its own.
    if let [Place::Index(_), _, ..] = wanted[..]
        && found.first().is_some_and(|(name, _)| name.starts_with("extension"))
    {
        found = axes_behind(&wanted[..1])?;
    }
    if let [Place::Range(0, None)] = wanted[..] {
        wanted = vec![Place::Range(0, None); found.len()];
    } else if wanted.len() == 1 && found.len() > 1 && axes_behind(&[Place::Index(0)])?.is_empty() {
        // One file of an OME data set takes a lone index for a page.
        found = vec![("page".into(), found.iter().map(|(_, size)| size).product())];
    }
    let axes = Plane::stack_axes(&wanted, &found, input)?;
    let frame = |(indices, name): (Vec<usize>, String)| {
        let plane =
            Plane(names.iter().cloned().chain(indices.into_iter().map(Place::Index)).collect());
        Frame::new(Picture { input: input.clone(), plane, channel: job.settings.channel }, name)
    };
    let list = places(&axes, &found)?.map(frame).collect();
    Ok(Frames { list, axes: Some(axes), channels: 1 })
}

/// The z-stacks of a hyperstack: one for each time and each channel.
fn volumes(input: &Input, job: &Job) -> Result<Frames> {
    let file = StackFile::open(input, &job.directory, &job.settings.plane)?;
    let (mut axes, mut found, depth) =
        (file.choose(&job.settings.plane)?, file.axes.clone(), file.depth()?);
    let (planes, _) = (axes.remove(depth).indices(), found.remove(depth));
    let channels = match job.settings.channel {
        None if file.channels > 1 => Vec::from_iter((0..file.channels).map(Some)),
        given => vec![given],
    };
    let mut list = Vec::new();
    for (indices, name) in places(&axes, &found)? {
        let mut plane = Vec::from_iter(indices.into_iter().map(Place::Index));
        plane.insert(depth, Place::Range(planes.start, Some(planes.end)));
        plane.extend(
            job.settings.plane.0.iter().filter(|place| matches!(place, Place::Name(_))).cloned(),
        );
        for &channel in &channels {
            let of_channel = channel
                .filter(|_| channels.len() > 1)
                .map(|channel| format!("c{}", padded(channel, file.channels)));
            let parts = Vec::from_iter(
                (!axes.is_empty()).then(|| name.clone()).into_iter().chain(of_channel),
            );
            list.push(Frame::new(
                Picture { input: input.clone(), plane: Plane(plane.clone()), channel },
                parts.join("-"),
            ));
        }
    }
    Ok(Frames { list, axes: Some(axes), channels: channels.len() })
}

/// The indices and the name of each place along `axes`, whose whole sizes are `found`. The last varies fastest.
fn places<'a>(
    axes: &'a [StackAxis],
    found: &'a [(String, usize)],
) -> Result<impl Iterator<Item = (Vec<usize>, String)>> {
    let sizes = Vec::from_iter(axes.iter().map(|axis| axis.indices().len()));
    let count = sizes.iter().try_fold(1usize, |count, &size| count.checked_mul(size));
    ensure!(
        count.is_some_and(|count| count <= MOST_FRAMES),
        "there are more than {MOST_FRAMES} frames: give `plane` a range"
    );
    Ok(ndarray::indices(sizes).into_iter().map(move |at: ndarray::IxDyn| {
        let indices = Vec::from_iter(
            axes.iter().enumerate().map(|(axis, along)| along.indices().start + at[axis]),
        );
        let digits = Vec::from_iter(
            indices.iter().zip(found).map(|(&index, (_, size))| padded(index, *size)),
        );
        (indices, if digits.is_empty() { "0".to_owned() } else { digits.join("-") })
    }))
}

impl Frame {
    /// One of the pictures or volumes of a file.
    fn new(picture: Picture, name: String) -> Self {
        Self { picture, folder: Path::new("frames").join(&name), name }
    }
}

/// With as many digits as the last of `count` indices, so that names sort as numbers do.
fn padded(index: usize, count: usize) -> String {
    format!("{index:0width$}", width = (count - 1).to_string().len())
}
