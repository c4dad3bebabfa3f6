//! Tile-compressed FITS images, as `fpack` writes them.

use fitsio_pure::hdu::Hdu;
use fitsio_pure::header::parse_card;
use fitsio_pure::image::serialize_image;
use fitsio_pure::tiled::read_tiled_image;

use super::header::{Unit, invalid};
use crate::limits::{checked_bytes, product};
use crate::read::source::Source;
use crate::{Error, Format, MAX_DECODED_BYTES, Result};

const METHODS: &[&str] = &["RICE_1", "RICE_ONE", "GZIP_1", "GZIP_2", "NOCOMPRESS"];
const CURE: &str = "unpack it with funpack";

/// The bytes that the image would have in a plain FITS file.
pub(super) fn decompress(source: &mut dyn Source, unit: &Unit, bits: usize) -> Result<Vec<u8>> {
    let method = unit.text("ZCMPTYPE").ok_or_else(|| invalid("ZCMPTYPE"))?;
    if !METHODS.contains(&method.as_str()) {
        return Err(Error::Unsupported(format!("cannot read FITS compression {method}; {CURE}")));
    }
    let sizes = unit.sizes("ZNAXIS")?;
    let length = product(sizes.iter().copied().chain([bits as u64 / 8]));
    let stored = unit.data_bytes()?;
    checked_bytes(length.max(stored), MAX_DECODED_BYTES, "the compressed image", CURE)?;
    check_table(unit, &sizes)?;

    let damaged = |cause| Error::damaged(Format::Fits, cause);
    let cards = unit.cards.iter().filter_map(|card| parse_card(card).ok()).collect();
    let hdu = Hdu::from_cards(cards, 0, 0).map_err(damaged)?;
    let table = source.bytes_at(unit.data_start, stored)?;
    let bytes = serialize_image(&read_tiled_image(&table, &hdu).map_err(damaged)?);
    if (bytes.len() as u64) < length {
        return Err(Error::damaged(Format::Fits, "its tiles do not fill the image"));
    }
    Ok(bytes)
}

/// Checks the numbers that the decompressor takes on trust.
fn check_table(unit: &Unit, sizes: &[u64]) -> Result<()> {
    let mut tiles = 1;
    for (axis, &size) in (1..).zip(sizes) {
        let name = format!("ZTILE{axis}");
        let tile = unit.integer(&name).unwrap_or(if axis == 1 { size as i64 } else { 1 });
        if !(1..=i32::MAX.into()).contains(&tile) {
            return Err(invalid(&name));
        }
        tiles *= size.div_ceil(tile as u64);
    }
    if unit.count("NAXIS2") != Some(tiles) {
        return Err(invalid("NAXIS2"));
    }
    for name in ["TFIELDS", "NAXIS1", "ZVAL1", "ZVAL2"] {
        if unit.integer(name).is_some_and(|value| !(1..1000).contains(&value)) {
            return Err(invalid(name));
        }
    }
    Ok(())
}
