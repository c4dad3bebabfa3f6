//! Tile-compressed FITS images, as `fpack` writes them.

use fitsio_pure::hdu::Hdu;
use fitsio_pure::header::parse_card;
use fitsio_pure::image::{ImageData, serialize_image};
use fitsio_pure::tiled::read_tiled_image;
use fitsio_pure::value::Value;

use super::header::{Unit, invalid};
use super::tile_table::{Method, TileTable};
use crate::limits::{checked_bytes, product};
use crate::read::source::Source;
use crate::{Error, Format, MAX_DECODED_BYTES, Result};

const ADVICE: &str = "unpack it with funpack";

fn compression_method(unit: &Unit) -> Result<Method> {
    Ok(match unit.text("ZCMPTYPE").ok_or_else(|| invalid("ZCMPTYPE"))?.as_str() {
        "RICE_1" | "RICE_ONE" => Method::Rice,
        "GZIP_1" | "GZIP_2" => Method::Gzip,
        "NOCOMPRESS" => Method::Plain,
        "HCOMPRESS_1" => Method::Hcompress,
        "PLIO_1" => Method::Plio,
        other => return Err(unsupported(&format!("compression {other}"))),
    })
}

/// The bytes that the image would have in a plain FITS file.
pub(super) fn decompress(source: &mut dyn Source, unit: &Unit, bits: usize) -> Result<Vec<u8>> {
    let method = compression_method(unit)?;
    if unit.has("ZMASKCMP") {
        return Err(unsupported("tiles with a separate mask of blank pixels"));
    }
    if method == Method::Rice {
        check_rice(unit)?;
    }
    // HCOMPRESS and PLIO can give values outside the type, which the library would wrap around.
    let is_widened = bits < 32 && matches!(method, Method::Hcompress | Method::Plio);
    let sizes = unit.sizes("ZNAXIS")?;
    let pixel_bytes = if is_widened { 4 } else { bits as u64 / 8 };
    let (length, stored) =
        (product(sizes.iter().copied().chain([pixel_bytes])), unit.data_bytes()?);
    checked_bytes(length.max(stored), MAX_DECODED_BYTES, "the compressed image", ADVICE)?;

    let tiles = TileTable::new(unit, &sizes)?;
    let mut table = source.bytes_at(unit.data_start, stored)?;
    tiles.close_gap(&mut table)?;
    tiles.check(&table, method, bits / 8)?;

    let mut cards: Vec<_> = unit.cards.iter().filter_map(|card| parse_card(card).ok()).collect();
    for card in cards.iter_mut().filter(|card| is_widened && card.keyword_str() == "ZBITPIX") {
        card.value = Some(Value::Integer(32));
    }
    let damaged = |cause| Error::damaged(Format::Fits, cause);
    let hdu = Hdu::from_cards(cards, 0, 0).map_err(damaged)?;
    let image = match read_tiled_image(&table, &hdu).map_err(damaged)? {
        ImageData::I32(values) if is_widened => {
            // PLIO cannot hold negative numbers, so unsigned ones are stored without their offset.
            let is_unsigned = method == Method::Plio && unit.number("BZERO") == Some(32_768.0);
            narrowed(values, bits, if is_unsigned { 32_768 } else { 0 })
        }
        image => image,
    };
    let bytes = serialize_image(&image);
    if (bytes.len() as u64) < product(sizes) * bits as u64 / 8 {
        return Err(Error::damaged(Format::Fits, "its tiles do not fill the image"));
    }
    Ok(bytes)
}

/// The values less `offset`, clipped to the integers of 8 or 16 bits.
fn narrowed(values: Vec<i32>, bits: usize, offset: i32) -> ImageData {
    let values = values.into_iter().map(|value| value.saturating_sub(offset));
    match bits {
        8 => ImageData::U8(values.map(|value| value.clamp(0, 255) as u8).collect()),
        _ => ImageData::I16(values.map(|value| value.clamp(-32_768, 32_767) as i16).collect()),
    }
}

/// Checks Rice's pixels in a block and bytes in a pixel, which the library does not check.
fn check_rice(unit: &Unit) -> Result<()> {
    for name in ["ZVAL1", "ZVAL2"] {
        if unit.integer(name).is_some_and(|value| !(1..1000).contains(&value)) {
            return Err(invalid(name));
        }
    }
    if unit.integer("ZVAL2") == Some(8) {
        return Err(unsupported("Rice tiles of 64-bit integers"));
    }
    Ok(())
}

fn unsupported(what: &str) -> Error {
    Error::Unsupported(format!("cannot read FITS {what}; {ADVICE}"))
}
