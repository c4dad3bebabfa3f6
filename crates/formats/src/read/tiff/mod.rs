//! TIFF and BigTIFF, with the stacks of ImageJ, OME, tifffile and MetaMorph.

mod colour;
mod description;
mod directory;
mod pixels;
mod tags;

use image::metadata::Orientation;
use tiff::tags::Tag;

use self::colour::Colours;
use self::description::Description;
use self::directory::Page;
use self::pixels::Layout;
pub(super) use self::tags::exif_says_srgb;
use super::raster::Raster;
use super::source::Source;
use crate::limits::product;
use crate::metadata::Metadata;
use crate::selection::Axis;
use crate::{Error, Format, Result, Selection};

/// MetaMorph's tag with one value for each plane of an STK file.
const METAMORPH_PLANES: Tag = Tag::Unknown(33_629);

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let pages = Page::read_all(source)?;
    let first = &pages[0];
    let layout = Layout::new(source, first)?;
    let description =
        Description::parse(&first.text(source, Tag::ImageDescription), layout.samples);
    let page_axes = page_axes(&pages, &description, source.size()?)?;

    let mut bands = Colours::new(source, first, &layout, description.is_microscopy)?.bands;
    if let [_, extra] = bands[..]
        && selection.channel.is_none()
    {
        // A second sample that never varies is padding, not a channel to ask about.
        let extra = &layout.read(source, first, &[extra])?[0];
        if extra.iter().all(|&value| value == extra[(0, 0)]) {
            bands.pop();
        }
    }
    let position = selection.resolve(&[&page_axes[..], &[Axis::channels(bands.len())]].concat())?;
    let (index, band) = (position.flat_index(&page_axes), position.indices[page_axes.len()]);

    let page = pages.get(index).unwrap_or(first);
    let layout = Layout::new(source, page)?;
    let colours = Colours::new(source, page, &layout, description.is_microscopy)?;
    if band > 0 && band >= colours.bands.len() {
        return Err(Error::Selection(format!(
            "page {index} has no channel {band}; choose another"
        )));
    }
    let planes = if index < pages.len() {
        layout.read(source, page, &colours.samples(band))?
    } else {
        layout.read_contiguous(source, page, &colours.samples(band), index)?
    };

    let orientation = page.integer(source, Tag::Orientation).and_then(|code| code.try_into().ok());
    let metadata = Metadata {
        resolution: tags::resolution(source, page).or_else(|| tags::resolution(source, first)),
        geo: tags::geo(source, first),
        is_srgb: tags::is_srgb(source, page),
        calibration: description.calibration,
        ..Metadata::default()
    };
    Ok(Raster {
        orientation: orientation.and_then(Orientation::from_exif),
        colour: position.colour,
        metadata,
        ..colours.interpret(planes)?
    })
}

/// The axes of the description if they account for the file's planes, otherwise just its pages.
fn page_axes(pages: &[Page], description: &Description, file_bytes: u64) -> Result<Vec<Axis>> {
    let described = product(description.axes.iter().map(|axis| axis.size as u64));
    let is_contiguous = pages.len() == 1 && description.may_be_contiguous && described > 1;
    if is_contiguous && described > file_bytes {
        return Err(Error::damaged(Format::Tiff, "it has fewer planes than it says"));
    }
    Ok(match pages[0].entry(METAMORPH_PLANES) {
        Some(planes) if pages.len() == 1 => vec![Axis::planes("plane", planes.count as usize)],
        _ if is_contiguous || described == pages.len() as u64 => description.axes.clone(),
        _ => vec![Axis::planes("page", pages.len())],
    })
}
