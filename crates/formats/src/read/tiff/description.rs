//! The axes, pixel size and calibration that ImageJ, OME and tifffile record in a TIFF description.

use roxmltree::{Document, Node};
use tiff::tags::Tag;

use super::optics;
use super::values::CalibrationCurve;
use crate::metadata::{Calibration, StatedOptics};
use crate::read::ifd::Page;
use crate::read::source::Source;
use crate::selection::Axis;

/// The XML parser recurses, so depth is bounded. OME-XML is only a few levels deep.
const MAX_XML_DEPTH: usize = 64;
/// Each series looks through the objectives, so their number is bounded too.
const MOST_OBJECTIVES: usize = 100;

#[derive(Default)]
pub(super) struct Description {
    /// The axes that the pages run through, slowest first.
    pub(super) axes: Vec<Axis>,
    pub(super) calibration: Option<Calibration>,
    pub(super) spacings: Vec<(&'static str, String)>,
    pub(super) optics: Vec<StatedOptics>,
    pub(super) curve: Option<CalibrationCurve>,
    pub(super) is_by_imagej: bool,
    pub(super) is_by_tifffile: bool,
    /// Whether a palette only tints the display, so that the indices are the measurement.
    pub(super) is_microscopy: bool,
    /// Whether the planes may follow the first page's pixels without pages of their own.
    pub(super) may_be_contiguous: bool,
}

impl Description {
    /// Reads the description of `page`, which is the file's first.
    pub(super) fn read(source: &mut dyn Source, page: &Page) -> Self {
        let text = &page.text(source, Tag::ImageDescription);
        let samples = page.integer(source, Tag::SamplesPerPixel).unwrap_or(1) as usize;
        let is_by_tifffile = text.starts_with("{\"shape\"")
            || page.text(source, Tag::Software).starts_with("tifffile");
        let parsed = if text.starts_with("ImageJ=") || text.starts_with("SCIFIO=") {
            Some(imagej(text))
        } else if text.starts_with('{') {
            tifffile(text, samples)
        } else if text.contains("OME") && is_shallow(text) {
            ome(text, samples)
        } else {
            None
        };
        Self { is_by_tifffile, ..parsed.unwrap_or_default() }
    }
}

fn named_axis(letter: char, size: usize) -> Axis {
    match letter {
        'C' => Axis::channels(size),
        'T' => Axis::planes("time", size),
        'Z' => Axis::planes("z", size),
        _ => Axis::planes("page", size),
    }
}

/// Those of `keys` that have a value.
fn stated<'a>(
    keys: &[&'static str],
    value: impl Fn(&str) -> Option<&'a str>,
) -> Vec<(&'static str, String)> {
    keys.iter().filter_map(|&key| Some((key, value(key)?.to_owned()))).collect()
}

fn imagej(text: &str) -> Description {
    let field = |key: &str| text.lines().find_map(|line| line.strip_prefix(key)).map(str::trim);
    let size = |key: &str| field(key).and_then(|size| size.parse().ok()).unwrap_or(1);
    let mut axes = [('T', "frames="), ('Z', "slices="), ('C', "channels=")]
        .map(|(letter, key)| named_axis(letter, size(key)))
        .to_vec();
    if axes.iter().all(|axis| axis.size == 1) {
        axes = vec![Axis::planes("page", size("images="))];
    }
    let calibration = field("unit=").map(|unit| Calibration::ImageJ { unit: unit.into() });
    let coefficients = (0..10).map_while(|index| field(&format!("c{index}="))?.parse().ok());
    let kind = field("cf=").and_then(|kind| kind.parse().ok());
    Description {
        axes,
        calibration,
        spacings: stated(&["spacing", "zunit", "finterval", "tunit"], |key| {
            field(&format!("{key}="))
        }),
        curve: kind.map(|kind| CalibrationCurve { kind, coefficients: coefficients.collect() }),
        optics: Vec::new(),
        is_by_imagej: true,
        is_by_tifffile: false,
        is_microscopy: true,
        may_be_contiguous: true,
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

fn is_shallow(xml: &str) -> bool {
    let mut depth = 0usize;
    xml.split('<').skip(1).all(|tag| {
        let is_empty = tag.split_once('>').is_some_and(|(inside, _)| {
            inside.ends_with('/') && inside.matches('"').count().is_multiple_of(2)
        });
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !is_empty && !tag.starts_with(['?', '!']) {
            depth += 1;
        }
        depth <= MAX_XML_DEPTH
    })
}

fn ome(xml: &str, samples: usize) -> Option<Description> {
    let document = Document::parse(xml).ok()?;
    let series: Vec<Node> =
        document.descendants().filter(|node| node.has_tag_name("Pixels")).collect();
    let first = *series.first()?;
    let calibration = ome_calibration(first)
        .filter(|size| series.iter().all(|&pixels| ome_calibration(pixels).as_ref() == Some(size)));
    let axes = ome_axes(first, samples)
        .filter(|axes| {
            series.iter().all(|&pixels| ome_axes(pixels, samples).as_ref() == Some(axes))
        })
        .map(|axes| [vec![Axis::planes("series", series.len())], axes].concat());
    let axes = axes.unwrap_or_default();
    let keys = ["PhysicalSizeZ", "PhysicalSizeZUnit", "TimeIncrement", "TimeIncrementUnit"];
    let spacings = stated(&keys, |key| first.attribute(key).filter(|_| calibration.is_some()));
    let objectives = Vec::from_iter(
        document.descendants().filter(|node| node.has_tag_name("Objective")).take(MOST_OBJECTIVES),
    );
    let optics = Some(optics::of_channels(first, &objectives))
        .filter(|own| {
            series[1..].iter().all(|&other| optics::of_channels(other, &objectives) == *own)
        })
        .unwrap_or_default();
    Some(Description {
        axes,
        calibration,
        spacings,
        optics,
        is_microscopy: true,
        ..Description::default()
    })
}

/// `None` unless the pages are stored in the order that `DimensionOrder` gives.
fn ome_axes(pixels: Node, samples: usize) -> Option<Vec<Axis>> {
    let number = |node: Node, name: &str| node.attribute(name)?.parse::<usize>().ok();
    let order = pixels.attribute("DimensionOrder")?.strip_prefix("XY")?;
    let size = |letter: char| {
        let size = number(pixels, &format!("Size{letter}")).unwrap_or(1);
        if letter == 'C' { size.div_ceil(samples.max(1)) } else { size }
    };
    let shift = |block: Node| {
        let plane = order.chars().rev().fold(0usize, |plane, letter| {
            let index = number(block, &format!("First{letter}")).unwrap_or(0);
            plane.wrapping_mul(size(letter)).wrapping_add(index)
        });
        number(block, "IFD").unwrap_or(0).wrapping_sub(plane)
    };
    let mut shifts = pixels.children().filter(|node| node.has_tag_name("TiffData")).map(shift);
    let first = shifts.next();
    let axes = order.chars().rev().map(|letter| named_axis(letter, size(letter)));
    shifts.all(|shift| Some(shift) == first).then(|| axes.collect())
}

fn ome_calibration(pixels: Node) -> Option<Calibration> {
    let along = |axis: char| {
        let size: f64 = pixels.attribute(format!("PhysicalSize{axis}").as_str())?.parse().ok()?;
        let unit = pixels.attribute(format!("PhysicalSize{axis}Unit").as_str()).unwrap_or("µm");
        Some((size, unit.to_owned()))
    };
    Some(Calibration::Ome { size: [along('X')?, along('Y')?] })
}
