//! Writing FITS files.

use std::io::Write;

use fitsio_pure::header::{Card, format_card, format_end_card};
use fitsio_pure::value::Value;
use ndarray::Array2;

use super::axes::StackAxis;
use super::layout::{Layout, Planes};
use crate::header::Table;
use crate::header::card::{BLOCK_BYTES, RawCard};
use crate::{Error, Image, Result};

const HISTORY_LINE: &str = concat!("Written by mlwg ", env!("CARGO_PKG_VERSION"));

/// A FITS file with the header and row order of `like`: float32, or float64 where that would round
/// visibly. The header has all cards that still hold, and a line of `HISTORY`. Tables of distortion
/// follow as extensions.
///
/// Rows are stored in the order given; unless `like` is bottom-up, the header says so with
/// `ROWORDER = 'TOP-DOWN'`. Colour becomes a cube with `CTYPE3 = 'RGB'`.
pub fn encode_fits(channels: &[Array2<f64>], like: Option<&Image>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write(&mut bytes, &Layout::of_picture(channels, like)?, &mut |_| Ok(channels.into()))?;
    Ok(bytes)
}

pub(super) fn write(mut file: impl Write, layout: &Layout, planes: Planes) -> Result<()> {
    let tables = write_image(&mut file, layout, Place::Primary, planes)?;
    write_tables(file, &tables)
}

/// Writes an extension for each index along the first axis, with the header of its own one of `likes`.
pub(super) fn write_extensions(
    mut file: impl Write,
    layout: &Layout,
    likes: &[Option<Image>],
    planes: Planes,
) -> Result<()> {
    let mut primary = cards([
        ("SIMPLE", Value::Logical(true)),
        ("BITPIX", Value::Integer(8)),
        ("NAXIS", Value::Integer(0)),
        ("EXTEND", Value::Logical(true)),
    ])?;
    end_header(&mut primary, &[]);
    file.write_all(&primary)?;
    let mut tables = Vec::new();
    for (index, like) in likes.iter().enumerate() {
        let metadata = like.as_ref().map(|like| like.metadata.clone()).unwrap_or_default();
        let own = Layout { axes: &layout.axes[1..], metadata, ..*layout };
        let first = index * own.planes();
        for table in
            write_image(&mut file, &own, Place::Extension, &mut |plane| planes(first + plane))?
        {
            if !tables.contains(&table) {
                tables.push(table);
            }
        }
    }
    write_tables(file, &tables)
}

/// Where in its file an image stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Primary,
    Extension,
}

/// Writes a header and its pixels. Gives the tables that the header refers to.
fn write_image(
    mut file: impl Write,
    layout: &Layout,
    place: Place,
    planes: Planes,
) -> Result<Vec<Table>> {
    let (sizes, first_indices) = cube_axes(layout);
    let mut header = layout.metadata.header.clone();
    if !layout.axes.is_empty() {
        header.stack(&first_indices);
    }
    header.add_history(HISTORY_LINE);
    let mut bytes = storage_cards(layout, &sizes, place, !header.tables.is_empty())?;
    end_header(&mut bytes, &header.cards);

    for plane in (0..layout.planes()).map(planes) {
        for &value in plane?.iter().flatten() {
            match layout.is_f32 {
                true => bytes.extend((value as f32).to_be_bytes()),
                false => bytes.extend(value.to_be_bytes()),
            }
        }
        let whole_blocks = bytes.len() / BLOCK_BYTES * BLOCK_BYTES;
        file.write_all(bytes.drain(..whole_blocks).as_slice())?;
    }
    fill_block(&mut bytes, 0);
    file.write_all(&bytes)?;
    Ok(header.tables)
}

/// The size of each axis, columns first, and the input's index at which each of its further axes starts.
/// Those keep their numbers, and the axes that the input's cube has not got come after them.
fn cube_axes(layout: &Layout) -> (Vec<usize>, Vec<usize>) {
    let (axes, (rows, columns, channels)) = (layout.axes, layout.picture);
    let others =
        layout.varying_axes().into_iter().rev().filter(|axis| axis.fits_number().is_none());
    let others = Vec::from_iter(others.map(|axis| axis.indices.len()));
    let last_stored = axes.iter().filter_map(StackAxis::fits_number).max().unwrap_or(2);
    // An axis of length 1, as for one Stokes parameter, has a coordinate all the same.
    let last = if channels > 1 {
        last_stored
    } else {
        last_stored.max(layout.metadata.header.last_axis())
    };
    let indices = |number| {
        axes.iter().find(|axis| axis.fits_number() == Some(number)).map_or(0..1, StackAxis::indices)
    };
    let mut sizes = vec![columns, rows];
    sizes.extend((channels > 1).then_some(channels));
    sizes.extend(
        (3..=if others.is_empty() { last_stored } else { last })
            .map(|number| indices(number).len()),
    );
    sizes.extend(others);
    (sizes, (3..=last).map(|number| indices(number).start).collect())
}

/// The cards that say how the pixels are stored.
fn storage_cards(
    layout: &Layout,
    sizes: &[usize],
    place: Place,
    has_tables: bool,
) -> Result<Vec<u8>> {
    let (metadata, is_extension) = (&layout.metadata, place == Place::Extension);
    let (text, count) =
        (|text: &str| Value::String(text.into()), |count: usize| Value::Integer(count as i64));
    let mut bytes = cards([
        if is_extension { ("XTENSION", text("IMAGE")) } else { ("SIMPLE", Value::Logical(true)) },
        ("BITPIX", Value::Integer(if layout.is_f32 { -32 } else { -64 })),
        ("NAXIS", count(sizes.len())),
    ])?;
    for (number, &size) in (1..).zip(sizes) {
        bytes.extend(cards([(format!("NAXIS{number}").as_str(), count(size))])?);
    }
    let named = metadata.extension.as_ref().filter(|_| is_extension);
    let optional = [
        is_extension.then(|| ("PCOUNT", count(0))),
        is_extension.then(|| ("GCOUNT", count(1))),
        named.map(|extension| ("EXTNAME", text(&extension.name))),
        named.and_then(|extension| Some(("EXTVER", count(extension.version? as usize)))),
        (has_tables && !is_extension).then_some(("EXTEND", Value::Logical(true))),
        (layout.picture.2 > 1).then(|| ("CTYPE3", text("RGB"))),
        (!metadata.bottom_up).then(|| ("ROWORDER", text("TOP-DOWN"))),
    ];
    bytes.extend(cards(optional.into_iter().flatten())?);
    Ok(bytes)
}

fn cards<'a>(values: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for (keyword, value) in values {
        bytes.extend(format_card(&Card::new(keyword, value).map_err(Error::encode)?));
    }
    Ok(bytes)
}

fn write_tables(mut file: impl Write, tables: &[Table]) -> Result<()> {
    let mut bytes = Vec::new();
    for table in tables {
        end_header(&mut bytes, &table.cards);
        bytes.extend(&table.data);
        fill_block(&mut bytes, 0);
    }
    Ok(file.write_all(&bytes)?)
}

pub(super) fn end_header(bytes: &mut Vec<u8>, cards: &[RawCard]) {
    bytes.extend(cards.as_flattened());
    bytes.extend(format_end_card());
    fill_block(bytes, b' ');
}

pub(super) fn fill_block(bytes: &mut Vec<u8>, filler: u8) {
    bytes.resize(bytes.len().next_multiple_of(BLOCK_BYTES), filler);
}
