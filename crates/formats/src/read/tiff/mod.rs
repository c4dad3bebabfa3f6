//! TIFF and BigTIFF, with the stacks of ImageJ, OME, tifffile and MetaMorph.

mod codec;
mod colour;
mod description;
mod ome;
mod optics;
mod pixels;
mod predictor;
mod tags;
mod values;

use std::fmt::Display;

use ndarray::Array2;
use tiff::tags::Tag;

use self::colour::Colours;
use self::description::Description;
use self::pixels::Layout;
use super::exif;
use super::ifd::{Page, Pages};
use super::raster::Raster;
use super::sample::Kind;
use super::source::Source;
use crate::limits::product;
use crate::metadata::Metadata;
use crate::selection::Axis;
use crate::{Error, Format, Result, Selection};

/// MetaMorph's tag with one value for each plane of an STK file.
const METAMORPH_PLANES_TAG: Tag = Tag::Unknown(33_629);

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let Pages { pictures: all_pages, masks } = Pages::read(source)?;
    let description = Description::read(source, &all_pages, selection.folder.as_deref());
    // The first page of each picture.
    let pages =
        Vec::from_iter(all_pages.iter().step_by(if description.has_colour_pages { 3 } else { 1 }));
    let first = pages[0];
    let layout = Layout::new(source, first, description.is_by_tifffile)?;
    let mut page_axes = page_axes(&pages, &description, source.size()?)?;
    // In one of several files, a lone index that its axes cannot take counts pages.
    let is_lone_index = selection.plane.len() == 1 && selection.channel.is_none();
    if description.is_part && is_lone_index && selection.resolve(&page_axes).is_err() {
        page_axes = vec![Axis::planes("page", pages.len())];
    }

    let mut bands = Colours::new(source, first, &layout, &description)?.bands;
    if let [_, extra] = bands[..]
        && selection.channel.is_none()
    {
        // A second sample that never varies is padding, not a channel to ask about.
        let extra = &layout.read(source, first, &[extra])?[0];
        if extra.iter().all(|&value| value == extra[(0, 0)]) {
            bands.pop();
        }
    }
    if description.has_colour_pages {
        bands.clear();
    }
    let position = selection.resolve(&[&page_axes[..], &[Axis::channels(bands.len())]].concat())?;
    let (index, band) = (position.flat_index(&page_axes), position.indices[page_axes.len()]);

    let page = pages.get(index).copied().unwrap_or(first);
    let layout = Layout::new(source, page, description.is_by_tifffile)?;
    let colours = Colours::new(source, page, &layout, &description)?;
    if band > 0 && band >= colours.bands.len() {
        return Err(Error::Selection(format!(
            "page {index} has no channel {band}; choose another"
        )));
    }
    let planes = if description.has_colour_pages {
        let own = all_pages
            .chunks(3)
            .nth(index)
            .ok_or_else(|| damaged("it has fewer planes than it says"))?;
        read_colour_pages(source, own, layout.shape)?
    } else if index < pages.len() {
        layout.read(source, page, &colours.samples(band))?
    } else {
        layout.read_contiguous(source, page, &colours.samples(band), index)?
    };

    let no_data = values::no_data(source, page).or_else(|| values::no_data(source, first));
    let mut raster = Raster {
        orientation: page.integer(source, Tag::Orientation),
        colour: position.colour,
        metadata: Metadata {
            resolution: tags::resolution(source, page).or_else(|| tags::resolution(source, first)),
            geo: tags::geo(source, first),
            is_srgb: exif::is_srgb(source, page),
            photo: exif::photo(source, page),
            calibration: description.calibration,
            depth_step: description.depth_step,
            time_step: description.time_step,
            warnings: description.warnings,
            optics: description.optics,
            ..Metadata::default()
        },
        ..colours.interpret(planes, no_data)?
    };
    let is_unsigned_grey = layout.sample_type.kind == Kind::Unsigned && raster.channels.len() == 1;
    if let Some(curve) = description.curve.filter(|_| is_unsigned_grey) {
        curve.apply(&mut raster);
    }
    if let ([_], [mask], None) = (&pages[..], &masks[..], &raster.alpha) {
        raster.alpha = read_mask(source, mask, layout.shape)?;
    }
    Ok(raster)
}

/// Red, green and blue from a grey page each.
fn read_colour_pages(
    source: &mut dyn Source,
    pages: &[Page],
    shape: (usize, usize),
) -> Result<Vec<Array2<f64>>> {
    let mut colours = Vec::new();
    for page in pages {
        let layout = Layout::new(source, page, false)?;
        if layout.shape != shape {
            return Err(damaged("the pages of a picture's colours differ in size"));
        }
        colours.extend(layout.read(source, page, &[0])?);
    }
    Ok(colours)
}

/// A page that is 0 where the picture has no data, as GDAL writes one.
fn read_mask(
    source: &mut dyn Source,
    page: &Page,
    shape: (usize, usize),
) -> Result<Option<Array2<f64>>> {
    let layout = Layout::new(source, page, false)?;
    Ok(if layout.shape == shape { layout.read(source, page, &[0])?.pop() } else { None })
}

/// The axes of the description if they account for the file's planes, otherwise just its pages.
fn page_axes(pages: &[&Page], description: &Description, file_bytes: u64) -> Result<Vec<Axis>> {
    let described = product(description.axes.iter().map(|axis| axis.size as u64));
    let is_contiguous = pages.len() == 1 && description.may_be_contiguous && described > 1;
    if is_contiguous && described > file_bytes {
        return Err(damaged("it has fewer planes than it says"));
    }
    Ok(match pages[0].entry(METAMORPH_PLANES_TAG) {
        Some(planes) if pages.len() == 1 => vec![Axis::planes("plane", planes.count as usize)],
        _ if is_contiguous || described == pages.len() as u64 => description.axes.clone(),
        _ => vec![Axis::planes("page", pages.len())],
    })
}

fn damaged(reason: impl Display) -> Error {
    Error::damaged(Format::Tiff, reason)
}

fn unsupported(what: impl Display) -> Error {
    Error::Unsupported(format!(
        "cannot read this TIFF file ({what}); save it as grey or RGB with 8, 16 or 32 bits a \
         sample, uncompressed or with LZW or deflate"
    ))
}
