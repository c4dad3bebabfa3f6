//! The volumes of all times and channels, joined into hyperstacks. As in ImageJ, the channels come after
//! the depth.

use std::io;
use std::path::Path;

use mlwg_formats::{Format, StackAxis};
use ndarray::{Array3, Axis};

use super::list::Frame;
use super::stacks::{Templates, write_in_each_format};
use crate::Result;
use crate::output::{ARRAYS, BACKGROUND, FINDINGS, VolumeLike};

/// A frame that is not `finished` becomes NaN. `like` reads a frame's input.
pub(super) fn write(
    out: &Path,
    (axes, channels): (&[StackAxis], usize),
    frames: &[Frame],
    finished: &[bool],
    like: impl Fn(&Frame) -> Result<VolumeLike>,
) -> Result<()> {
    let Some(first) = finished.iter().position(|&is_finished| is_finished) else { return Ok(()) };
    let templates = Templates::new(axes, frames, finished, |frame| Ok(like(frame)?.template))?;
    let like = like(&frames[first])?;
    let planes = like.depth().indices().len();
    let axes_in = |format: Format| {
        let of_channels = (channels > 1).then(|| StackAxis::range("channel", 0..channels));
        // ImageJ has no other axis before the depth, and OME only its series.
        let varies = |axis: &StackAxis| axis.indices().len() > 1 && !axis.is_of_images();
        let is_time =
            format == Format::Tiff && axes.iter().filter(|axis| varies(axis)).count() == 1;
        let named = |axis: &StackAxis| {
            if is_time && varies(axis) {
                StackAxis::range("time", axis.indices())
            } else {
                axis.clone()
            }
        };
        Vec::from_iter(axes.iter().map(named).chain([like.depth_in(format)]).chain(of_channels))
    };
    let path =
        |frame: usize, name: &str| out.join(&frames[frame].folder).join(format!("{name}.npy"));
    for name in ARRAYS
        .into_iter()
        .chain(FINDINGS)
        .chain([BACKGROUND])
        .filter(|name| path(first, name).exists())
    {
        let read = |frame: usize| -> io::Result<Array3<f64>> {
            let values: Array3<f64> =
                ndarray_npy::read_npy(path(if finished[frame] { frame } else { first }, name))
                    .map_err(io::Error::other)?;
            if values.dim().0 != planes {
                return Err(io::Error::other(format!(
                    "the results of frame {} have another shape",
                    frames[frame].name
                )));
            }
            Ok(if finished[frame] { values } else { values * f64::NAN })
        };
        // The volumes of one time are in memory.
        let mut held: Option<(usize, Vec<Array3<f64>>)> = None;
        let plane = |index: usize| {
            let (time, plane, channel) =
                (index / channels / planes, index / channels % planes, index % channels);
            let volumes = match held.take().filter(|(own, _)| *own == time) {
                Some((_, volumes)) => volumes,
                None => {
                    (time * channels..(time + 1) * channels).map(read).collect::<io::Result<_>>()?
                }
            };
            Ok(vec![held.insert((time, volumes)).1[channel].index_axis(Axis(0), plane).to_owned()])
        };
        write_in_each_format(out, name, (&axes_in, &templates), plane)?;
    }
    Ok(())
}
