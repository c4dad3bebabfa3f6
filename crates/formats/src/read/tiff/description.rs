//! The axes, pixel size and calibration that ImageJ, OME and tifffile record in a TIFF description.

use std::path::Path;

use tiff::tags::Tag;

use super::ome;
use super::values::CalibrationCurve;
use crate::metadata::{Calibration, StatedOptics, Step};
use crate::read::ifd::Page;
use crate::read::source::Source;
use crate::selection::Axis;

#[derive(Default)]
pub(super) struct Description {
    /// The axes that the pages run through, slowest first.
    pub(super) axes: Vec<Axis>,
    pub(super) calibration: Option<Calibration>,
    pub(super) depth_step: Option<Step>,
    pub(super) time_step: Option<Step>,
    pub(super) optics: Vec<StatedOptics>,
    pub(super) curve: Option<CalibrationCurve>,
    pub(super) is_by_imagej: bool,
    pub(super) is_by_tifffile: bool,
    /// Whether a palette only tints the display, so that the indices are the measurement.
    pub(super) is_microscopy: bool,
    /// Whether the planes may follow the first page's pixels without pages of their own.
    pub(super) may_be_contiguous: bool,
    /// Whether each picture has a page for red, one for green and one for blue.
    pub(super) has_colour_pages: bool,
    /// Whether the file is one of several that hold an OME data set.
    pub(super) is_part: bool,
    pub(super) warnings: Vec<String>,
}

impl Description {
    /// Reads the description of the first of the `pages` of a file in `folder`.
    pub(super) fn read(source: &mut dyn Source, pages: &[Page], folder: Option<&Path>) -> Self {
        let page = &pages[0];
        let text = &page.text(source, Tag::ImageDescription);
        let samples = page.integer(source, Tag::SamplesPerPixel).unwrap_or(1) as usize;
        let is_by_tifffile = text.starts_with("{\"shape\"")
            || page.text(source, Tag::Software).starts_with("tifffile");
        let parsed = if text.starts_with("ImageJ=") || text.starts_with("SCIFIO=") {
            let is_marked = text.lines().any(|line| line == "colours=rgb");
            Some(imagej(text, is_marked && samples == 1 && pages.len().is_multiple_of(3)))
        } else if text.starts_with('{') {
            tifffile(text, samples)
        } else if text.contains("OME") {
            ome::description(text, ome::Extent { pages: pages.len(), samples }, folder)
        } else {
            None
        };
        Self { is_by_tifffile, ..parsed.unwrap_or_default() }
    }
}

pub(super) fn named_axis(letter: char, size: usize) -> Axis {
    match letter {
        'C' => Axis::channels(size),
        'T' => Axis::planes("time", size),
        'Z' => Axis::planes("z", size),
        _ => Axis::planes("page", size),
    }
}

fn imagej(text: &str, has_colour_pages: bool) -> Description {
    let field = |key: &str| text.lines().find_map(|line| line.strip_prefix(key)).map(str::trim);
    let size = |key: &str| field(key).and_then(|size| size.parse().ok()).unwrap_or(1usize);
    // ImageJ counts each colour's page as a channel.
    let pictures = |key: &str| size(key).div_ceil(if has_colour_pages { 3 } else { 1 });
    let mut axes = [('T', size("frames=")), ('Z', size("slices=")), ('C', pictures("channels="))]
        .map(|(letter, size)| named_axis(letter, size))
        .to_vec();
    if axes.iter().all(|axis| axis.size == 1) {
        axes = vec![Axis::planes("page", pictures("images="))];
    }
    let unit = field("unit=");
    let units = unit.map(|x| [x, field("yunit=").unwrap_or(x)].map(String::from));
    let step = |key: &str, unit: Option<&str>| {
        Some(Step { size: field(key)?.into(), unit: unit.map(String::from) })
    };
    let coefficients = (0..10).map_while(|index| field(&format!("c{index}="))?.parse().ok());
    let kind = field("cf=").and_then(|kind| kind.parse().ok());
    Description {
        axes,
        calibration: units.map(|units| Calibration::ImageJ { units }),
        depth_step: step("spacing=", field("zunit=").or(unit)),
        time_step: step("finterval=", field("tunit=")),
        curve: kind.map(|kind| CalibrationCurve { kind, coefficients: coefficients.collect() }),
        is_by_imagej: true,
        is_microscopy: true,
        may_be_contiguous: !has_colour_pages,
        has_colour_pages,
        ..Description::default()
    }
}

/// From JSON such as `{"shape": [2, 3, 64, 64], "axes": "ZCYX"}`.
fn tifffile(text: &str, samples: usize) -> Option<Description> {
    let between = |start, end| Some(text.split_once(start)?.1.split_once(end)?.0);
    let sizes = between("\"shape\": [", ']')?.split(',').map(|size| size.trim().parse().ok());
    let letters = between("\"axes\": \"", '"').unwrap_or_default().chars();
    let mut axes: Vec<(usize, char)> = sizes
        .zip(letters.chain(std::iter::repeat('Q')))
        .map(|(size, letter)| Some((size?, letter)))
        .collect::<Option<_>>()?;
    axes.retain(|&(size, _)| size != 1);
    axes.truncate(axes.len().saturating_sub(if samples > 1 { 3 } else { 2 }));
    let axis = |(number, (size, letter))| match letter {
        'C' | 'T' | 'Z' => named_axis(letter, size),
        _ => Axis::planes(format!("axis {number}"), size),
    };
    Some(Description {
        axes: axes.into_iter().enumerate().map(axis).collect(),
        may_be_contiguous: text.contains("\"truncated\": true"),
        ..Description::default()
    })
}
