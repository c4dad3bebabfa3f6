//! Choosing one picture out of a stack.

use std::path::PathBuf;

use crate::{Error, Result};

/// Which plane and channel to read. The default chooses nothing, so a stack is refused.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub(crate) extension: Option<String>,
    pub(crate) plane: Vec<usize>,
    pub(crate) channel: Option<usize>,
    /// Whether the last two axes of an array are its rows and columns, however short they are.
    pub(crate) has_no_colour_axis: bool,
    /// The folder of the file that is being read. Its metadata may be in another file there.
    pub(crate) folder: Option<PathBuf>,
}

/// An axis of a file other than its rows, columns and colours.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    name: String,
    pub(crate) size: usize,
    is_channel: bool,
}

impl Axis {
    pub(crate) fn planes(name: impl Into<String>, size: usize) -> Self {
        Self { name: name.into(), size, is_channel: false }
    }

    pub(crate) fn channels(size: usize) -> Self {
        Self { name: "channel".into(), size, is_channel: true }
    }
}

/// A selection resolved against a file's axes.
pub(crate) struct Position {
    /// One index for each axis.
    pub(crate) indices: Vec<usize>,
    /// The channel asked for, if no axis took it: it then picks red, green or blue.
    pub(crate) colour: Option<usize>,
}

impl Position {
    /// The picture's place in the file, when the last of `axes` varies fastest.
    pub(crate) fn flat_index(&self, axes: &[Axis]) -> usize {
        axes.iter().zip(&self.indices).fold(0, |flat, (axis, index)| flat * axis.size + index)
    }
}

impl Selection {
    /// Chooses a plane by one index, counted from 0, for each axis longer than 1 other than rows,
    /// columns and channels, slowest axis first. No indices choose nothing.
    #[must_use]
    pub fn with_plane(mut self, indices: impl IntoIterator<Item = usize>) -> Self {
        self.plane = indices.into_iter().collect();
        self
    }

    /// Chooses an extension of a FITS file by its `EXTNAME`, such as `SCI`, in any letter case.
    /// `SCI:2` is the one whose `EXTVER` is 2.
    /// [`with_plane`](Self::with_plane) then chooses among extensions of that name, and in a cube.
    #[must_use]
    pub fn with_extension(mut self, name: impl Into<String>) -> Self {
        self.extension = Some(name.into());
        self
    }

    /// Chooses a channel, counted from 0: of the stack if it has several, else red, green or blue.
    #[must_use]
    pub fn with_channel(mut self, channel: usize) -> Self {
        self.channel = Some(channel);
        self
    }

    /// Takes the last two axes of an array for its rows and columns, however short they are.
    #[must_use]
    pub fn without_colour_axis(mut self) -> Self {
        self.has_no_colour_axis = true;
        self
    }

    /// The same for the file at `path`.
    pub(crate) fn in_file(&self, path: &std::path::Path) -> Self {
        Self { folder: path.parent().map(PathBuf::from), ..self.clone() }
    }

    /// Finds the chosen index along each axis. Only the first channel axis is chosen by channel.
    pub(crate) fn resolve(&self, axes: &[Axis]) -> Result<Position> {
        let channel_axis = axes.iter().position(|axis| axis.is_channel && axis.size > 1);
        let plane_axes: Vec<usize> =
            (0..axes.len()).filter(|&at| axes[at].size > 1 && Some(at) != channel_axis).collect();
        if plane_axes.is_empty() && !matches!(self.plane[..], [] | [0]) {
            return Err(Error::Selection("the image has only one plane; leave out `plane`".into()));
        }
        let plane_is_open = !plane_axes.is_empty() && self.plane.len() != plane_axes.len();
        if plane_is_open || (channel_axis.is_some() && self.channel.is_none()) {
            return Err(stack_error(axes, &plane_axes, channel_axis.is_some()));
        }

        let mut indices = vec![0; axes.len()];
        let planes = plane_axes.into_iter().zip(self.plane.iter().copied());
        for (at, index) in planes.chain(channel_axis.zip(self.channel)) {
            let Axis { name, size, .. } = &axes[at];
            if index >= *size {
                return Err(Error::Selection(format!(
                    "there is no index {index} along {name}; choose from 0 to {}",
                    size - 1
                )));
            }
            indices[at] = index;
        }
        Ok(Position { indices, colour: self.channel.filter(|_| channel_axis.is_none()) })
    }
}

fn stack_error(axes: &[Axis], plane_axes: &[usize], has_channels: bool) -> Error {
    let mut options = Vec::new();
    match plane_axes {
        [] => {}
        [_] => options.push("`plane=N`".to_owned()),
        _ => {
            let names: Vec<&str> = plane_axes.iter().map(|&at| axes[at].name.as_str()).collect();
            let list = vec!["N"; names.len()].join(",");
            options.push(format!("`plane={list}` (for {})", names.join(", ")));
        }
    }
    if has_channels {
        options.push("`channel=N`".to_owned());
    }
    let long_axes = axes.iter().filter(|axis| axis.size > 1);
    let sizes: Vec<String> =
        long_axes.map(|axis| format!("{}: {}", axis.name, axis.size)).collect();
    let planes = plane_axes.iter().map(|&at| (axes[at].name.clone(), axes[at].size)).collect();
    let channels =
        axes.iter().find(|axis| axis.is_channel && axis.size > 1).map_or(1, |axis| axis.size);
    Error::Stack { axes: sizes.join(", "), options: options.join(" and "), planes, channels }
}
