//! Writing FITS files.

use std::io::Write;

use fitsio_pure::header::{Card, format_card, format_end_card};
use fitsio_pure::value::Value;
use ndarray::Array2;

use super::axes::StackAxis;
use super::layout::{Layout, Planes};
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
    let (Layout { axes, is_f32, metadata, .. }, (rows, columns, channels)) =
        (layout, layout.picture);
    // The axes of a cube keep their numbers, and those that the input has not got come after them.
    let last = axes.iter().filter_map(StackAxis::fits_number).max().unwrap_or(2);
    let of_cube = |number| axes.iter().find(|axis| axis.fits_number() == Some(number));
    let of_cube =
        Vec::from_iter((3..=last).map(|number| of_cube(number).map_or(0..1, StackAxis::indices)));
    let others =
        layout.varying_axes().into_iter().rev().filter(|axis| axis.fits_number().is_none());
    let mut sizes = vec![columns, rows];
    sizes.extend((channels > 1).then_some(channels));
    sizes.extend(
        of_cube.iter().chain(others.map(|axis| &axis.indices)).map(|indices| indices.len()),
    );

    let mut header = metadata.header.clone();
    if !axes.is_empty() {
        header.stack(&Vec::from_iter(of_cube.iter().map(|indices| indices.start)));
    }
    header.add_history(HISTORY_LINE);
    let mut bytes = Vec::new();
    let mut add = |keyword: &str, value| -> Result<()> {
        bytes.extend(format_card(&Card::new(keyword, value).map_err(Error::encode)?));
        Ok(())
    };
    add("SIMPLE", Value::Logical(true))?;
    add("BITPIX", Value::Integer(if *is_f32 { -32 } else { -64 }))?;
    add("NAXIS", Value::Integer(sizes.len() as i64))?;
    for (number, size) in (1..).zip(sizes) {
        add(&format!("NAXIS{number}"), Value::Integer(size as i64))?;
    }
    for (holds, keyword, value) in [
        (!header.tables.is_empty(), "EXTEND", Value::Logical(true)),
        (channels > 1, "CTYPE3", Value::String("RGB".into())),
        (!metadata.bottom_up, "ROWORDER", Value::String("TOP-DOWN".into())),
    ] {
        holds.then(|| add(keyword, value)).transpose()?;
    }
    end_header(&mut bytes, &header.cards);

    for plane in (0..layout.planes()).map(planes) {
        for &value in plane?.iter().flatten() {
            match is_f32 {
                true => bytes.extend((value as f32).to_be_bytes()),
                false => bytes.extend(value.to_be_bytes()),
            }
        }
        let whole_blocks = bytes.len() / BLOCK_BYTES * BLOCK_BYTES;
        file.write_all(bytes.drain(..whole_blocks).as_slice())?;
    }
    fill_block(&mut bytes, 0);
    for table in &header.tables {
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
