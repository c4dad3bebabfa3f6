//! What OME-XML says of the pages of one file, which may be one of several that hold a data set.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use roxmltree::{Document, Node};
use tiff::tags::Tag;

use super::description::{Description, named_axis};
use super::optics;
use crate::MAX_TEXT_BYTES;
use crate::metadata::{Calibration, Step};
use crate::read::ifd::Page;
use crate::selection::Axis;

/// The XML parser recurses, so depth is bounded. OME-XML is only a few levels deep.
const MAX_XML_DEPTH: usize = 64;
/// Each series looks through the objectives, so their number is bounded too.
const MOST_OBJECTIVES: usize = 100;

/// The size of a file: its pages, and the samples in a pixel of the first.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) pages: usize,
    pub(super) samples: usize,
}

/// The description of a file in `folder` whose first page has this `xml`.
pub(super) fn description(xml: &str, extent: Extent, folder: Option<&Path>) -> Option<Description> {
    let document = parse(xml)?;
    let uuid = document.root_element().attribute("UUID");
    let pointer = document.descendants().find(|node| node.has_tag_name("BinaryOnly"));
    let Some(name) = pointer.and_then(|pointer| pointer.attribute("MetadataFile")) else {
        return of_file(&document, uuid, extent);
    };
    let found = folder.and_then(|folder| xml_beside(folder, name));
    found.and_then(|xml| of_file(&parse(&xml)?, uuid, extent)).or_else(|| {
        let warning = format!(
            "the file's axes and pixel size are stated in {name:?}, which cannot be read: put that beside it"
        );
        Some(Description { warnings: vec![warning], ..Description::default() })
    })
}

fn parse(xml: &str) -> Option<Document<'_>> {
    is_shallow(xml).then(|| Document::parse(xml).ok())?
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

/// The XML of the file `name` in `folder`, which is a TIFF file or text. No other folder is looked in.
fn xml_beside(folder: &Path, name: &str) -> Option<String> {
    let path = Some(folder.join(Path::new(name).file_name()?)).filter(|path| path.is_file())?;
    let open = || std::fs::File::open(&path).ok().map(std::io::BufReader::new);
    let (mut file, mut text) = (open()?, String::new());
    if let Ok(page) = Page::read_first(&mut file) {
        return Some(page.text(&mut file, Tag::ImageDescription));
    }
    open()?.take(MAX_TEXT_BYTES as u64).read_to_string(&mut text).ok()?;
    Some(text)
}

/// What `document` says of the planes in the file with this `uuid`.
fn of_file(document: &Document, uuid: Option<&str>, extent: Extent) -> Option<Description> {
    let all = document.descendants().filter(|node| node.has_tag_name("Pixels"));
    let all = Vec::from_iter(all.map(|pixels| Series::new(pixels, uuid, extent)));
    let is_part = all.iter().any(|series| series.is_partly_elsewhere);
    let is_here = |series: &&Series| !series.is_partly_elsewhere || !series.blocks.is_empty();
    let mut own = Vec::from_iter(all.iter().filter(is_here));
    // A file that was copied out of its data set may have a UUID that no plane names.
    if own.is_empty() {
        own.extend(&all);
    }
    let objectives = document.descendants().filter(|node| node.has_tag_name("Objective"));
    let objectives = Vec::from_iter(objectives.take(MOST_OBJECTIVES));
    let axes = common(&own, Series::axes).flatten();
    let calibration = common(&own, Series::calibration);
    let warnings = [
        (
            own.iter().any(|series| series.lacks_depths()),
            "the z-stack goes on in other files of its OME data set, and only this file's planes are read",
        ),
        (
            axes.is_none() && extent.pages > 1,
            "the file's OME series differ in their axes, or its planes are out of order, so `plane` counts its pages",
        ),
        (
            calibration.is_none(),
            "the file's OME series differ in their pixel size, so the results state none",
        ),
    ];
    (!own.is_empty()).then(|| Description {
        axes: axes
            .map_or(Vec::new(), |axes| [vec![Axis::planes("series", own.len())], axes].concat()),
        calibration: calibration.flatten(),
        depth_step: common(&own, |series| series.step("PhysicalSizeZ", "µm")).flatten(),
        time_step: common(&own, |series| series.step("TimeIncrement", "s")).flatten(),
        optics: common(&own, |series| optics::of_channels(series.pixels, &objectives))
            .unwrap_or_default(),
        is_microscopy: true,
        is_part,
        warnings: warnings
            .iter()
            .filter(|(holds, _)| *holds)
            .map(|&(_, text)| text.into())
            .collect(),
        ..Description::default()
    })
}

/// The value that all series agree on.
fn common<'a, 'xml, T: PartialEq>(
    all: &[&Series<'a, 'xml>],
    value: impl Fn(&Series<'a, 'xml>) -> T,
) -> Option<T> {
    let (first, others) = all.split_first()?;
    Some(value(first)).filter(|first| others.iter().all(|other| value(other) == *first))
}

/// One image of a data set, as far as this file holds it.
struct Series<'a, 'xml> {
    pixels: Node<'a, 'xml>,
    /// The letter and the whole size of each axis of planes, slowest first.
    dimensions: Vec<(char, usize)>,
    /// The blocks of planes in this file, in the order of their pages.
    blocks: Vec<Block>,
    is_partly_elsewhere: bool,
}

/// Planes on successive pages.
struct Block {
    first_page: usize,
    /// Counted along all axes of its series.
    first_plane: usize,
    count: usize,
}

impl<'a, 'xml> Series<'a, 'xml> {
    fn new(pixels: Node<'a, 'xml>, uuid: Option<&str>, Extent { pages, samples }: Extent) -> Self {
        let number = |node: Node, name: &str| node.attribute(name)?.parse::<usize>().ok();
        let order = pixels.attribute("DimensionOrder").and_then(|order| order.strip_prefix("XY"));
        let dimension = |letter: char| {
            let size = number(pixels, &format!("Size{letter}")).unwrap_or(1).max(1);
            (letter, if letter == 'C' { size.div_ceil(samples.max(1)) } else { size })
        };
        let dimensions =
            Vec::from_iter(order.unwrap_or_default().chars().rev().take(3).map(dimension));
        let is_here = |data: &Node| {
            let file = data.children().find(|node| node.has_tag_name("UUID"));
            file.and_then(|file| file.text()).zip(uuid).is_none_or(|(file, own)| file.trim() == own)
        };
        let (here, elsewhere): (Vec<_>, Vec<_>) =
            pixels.children().filter(|node| node.has_tag_name("TiffData")).partition(is_here);
        let block = |data: Node| {
            let first_plane = dimensions.iter().fold(0usize, |plane, (letter, size)| {
                let index = number(data, &format!("First{letter}")).unwrap_or(0);
                plane.wrapping_mul(*size).wrapping_add(index)
            });
            let page = number(data, "IFD");
            let count =
                number(data, "PlaneCount").unwrap_or(if page.is_some() { 1 } else { pages });
            Block { first_page: page.unwrap_or(0), first_plane, count }
        };
        let mut blocks = Vec::from_iter(here.into_iter().map(block));
        blocks.sort_by_key(|block| block.first_page);
        Self { pixels, dimensions, blocks, is_partly_elsewhere: !elsewhere.is_empty() }
    }

    /// The axes that its pages run through. `None` unless they are stored in the order of its dimensions.
    fn axes(&self) -> Option<Vec<Axis>> {
        let shift = |block: &Block| block.first_page.wrapping_sub(block.first_plane);
        let sizes = match self.is_partly_elsewhere {
            true => self.sizes_here()?,
            false if self.blocks.iter().all(|block| shift(block) == shift(&self.blocks[0])) => {
                self.dimensions.iter().map(|&(_, size)| size).collect()
            }
            false => return None,
        };
        let axes =
            self.dimensions.iter().zip(sizes).map(|(&(letter, _), size)| named_axis(letter, size));
        Some(Vec::from_iter(axes)).filter(|axes| !axes.is_empty())
    }

    /// The number of indices that this file has along each axis, if it has all their combinations in order.
    fn sizes_here(&self) -> Option<Vec<usize>> {
        /// It bounds the work that a false count can cause.
        const MOST_PLANES: usize = 1 << 20;
        let planes = self
            .blocks
            .iter()
            .flat_map(|block| block.first_plane..block.first_plane.saturating_add(block.count));
        let planes = Vec::from_iter(planes.take(MOST_PLANES));
        let (mut sizes, mut stride) = (Vec::new(), 1usize);
        for &(_, size) in self.dimensions.iter().rev() {
            let indices = BTreeSet::from_iter(planes.iter().map(|plane| plane / stride % size));
            sizes.insert(0, indices.len());
            stride = stride.checked_mul(size)?;
        }
        let is_whole = sizes.iter().product::<usize>() == planes.len();
        (is_whole && planes.is_sorted_by(|a, b| a < b)).then_some(sizes)
    }

    fn lacks_depths(&self) -> bool {
        let here =
            self.is_partly_elsewhere.then(|| self.sizes_here()).flatten().unwrap_or_default();
        self.dimensions
            .iter()
            .zip(here)
            .any(|(&(letter, all), here)| letter == 'Z' && (1..all).contains(&here))
    }

    fn step(&self, name: &str, usual_unit: &str) -> Option<Step> {
        let unit = self.pixels.attribute(format!("{name}Unit").as_str()).unwrap_or(usual_unit);
        Some(Step { size: self.pixels.attribute(name)?.into(), unit: Some(unit.into()) })
    }

    fn calibration(&self) -> Option<Calibration> {
        let along = |name: &str| {
            let Step { size, unit } = self.step(name, "µm")?;
            Some((size.parse().ok()?, unit?))
        };
        Some(Calibration::Ome { size: [along("PhysicalSizeX")?, along("PhysicalSizeY")?] })
    }
}
