//! Results for astronomy.

use fitsio_pure::header::{Card, format_card, format_end_card};
use fitsio_pure::value::Value;
use ndarray::Array2;

use super::{common_shape, suits_single_precision};
use crate::{Error, Image, Result};

const BLOCK_BYTES: usize = 2880;

/// A FITS file with the world coordinates, unit and row order of `like`: float32, or float64 where
/// that would round visibly.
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
    if is_colour {
        cards.extend([("NAXIS3", Value::Integer(3)), ("CTYPE3", Value::String("RGB".into()))]);
    }
    if !like.is_some_and(Image::is_bottom_up) {
        cards.push(("ROWORDER", Value::String("TOP-DOWN".into())));
    }

    let mut bytes = Vec::new();
    for (keyword, value) in cards {
        bytes.extend(format_card(&Card::new(keyword, value).map_err(Error::encode)?));
    }
    if let Some(like) = like {
        bytes.extend(like.metadata.wcs.cards().as_flattened());
    }
    bytes.extend(format_end_card());
    bytes.resize(bytes.len().next_multiple_of(BLOCK_BYTES), b' ');
    for &value in channels.iter().flatten() {
        match is_single {
            true => bytes.extend((value as f32).to_be_bytes()),
            false => bytes.extend(value.to_be_bytes()),
        }
    }
    bytes.resize(bytes.len().next_multiple_of(BLOCK_BYTES), 0);
    Ok(bytes)
}
