//! Results for astronomy.

use fitsio_pure::header::{Card, format_card, format_end_card};
use fitsio_pure::value::Value;
use ndarray::Array2;

use super::{common_shape, suits_single_precision};
use crate::header::card::RawCard;
use crate::{Error, Image, Result};

const BLOCK_BYTES: usize = 2880;
const HISTORY: &str = concat!("Written by mlwg ", env!("CARGO_PKG_VERSION"));

/// A FITS file with the header and row order of `like`: float32, or float64 where that would round
/// visibly. The header has all cards that still hold, and a line of `HISTORY`. Tables of distortion
/// follow as extensions.
///
/// Rows are stored in the order given; unless `like` is bottom-up, the header says so with
/// `ROWORDER = 'TOP-DOWN'`. Colour becomes a cube with `CTYPE3 = 'RGB'`.
pub fn encode_fits(channels: &[Array2<f64>], like: Option<&Image>) -> Result<Vec<u8>> {
    let (rows, columns) = common_shape(channels)?;
    let (is_colour, is_single) = (channels.len() == 3, suits_single_precision(channels));
    let mut cards = vec![
        ("SIMPLE", Value::Logical(true)),
        ("BITPIX", Value::Integer(if is_single { -32 } else { -64 })),
        ("NAXIS", Value::Integer(if is_colour { 3 } else { 2 })),
        ("NAXIS1", Value::Integer(columns as i64)),
        ("NAXIS2", Value::Integer(rows as i64)),
    ];
    let mut header = like.map(|like| like.metadata.header.clone()).unwrap_or_default();
    header.add_history(HISTORY);
    cards.extend(is_colour.then_some(("NAXIS3", Value::Integer(3))));
    cards.extend((!header.tables.is_empty()).then_some(("EXTEND", Value::Logical(true))));
    cards.extend(is_colour.then(|| ("CTYPE3", Value::String("RGB".into()))));
    if !like.is_some_and(Image::is_bottom_up) {
        cards.push(("ROWORDER", Value::String("TOP-DOWN".into())));
    }

    let mut bytes = Vec::new();
    for (keyword, value) in cards {
        bytes.extend(format_card(&Card::new(keyword, value).map_err(Error::encode)?));
    }
    end_header(&mut bytes, &header.cards);
    for &value in channels.iter().flatten() {
        match is_single {
            true => bytes.extend((value as f32).to_be_bytes()),
            false => bytes.extend(value.to_be_bytes()),
        }
    }
    fill_block(&mut bytes, 0);
    for table in &header.tables {
        end_header(&mut bytes, &table.cards);
        bytes.extend(&table.data);
        fill_block(&mut bytes, 0);
    }
    Ok(bytes)
}

fn end_header(bytes: &mut Vec<u8>, cards: &[RawCard]) {
    bytes.extend(cards.as_flattened());
    bytes.extend(format_end_card());
    fill_block(bytes, b' ');
}

fn fill_block(bytes: &mut Vec<u8>, filler: u8) {
    bytes.resize(bytes.len().next_multiple_of(BLOCK_BYTES), filler);
}
