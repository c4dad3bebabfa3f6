//! The chain of headers in a FITS file.

use fitsio_pure::value::Value;

use crate::header::card::{BLOCK_BYTES, RawCard, keyword, number, printable, text, value};
use crate::limits::product;
use crate::read::source::Source;
use crate::{Error, Format, Result};

/// A bound of this reader, far above what instruments write. The standard allows 999.
const MAX_AXES: u64 = 32;

/// A header and data unit (HDU): the header and the place of its data. Cards are parsed on demand,
/// so that a malformed one which nobody needs does no harm.
pub(super) struct Unit {
    pub(super) cards: Vec<RawCard>,
    pub(super) data_start: u64,
}

impl Unit {
    /// Every unit of the file, each checked to lie within it.
    pub(super) fn read_all(source: &mut dyn Source) -> Result<Vec<Self>> {
        let size = source.size()?;
        let mut units = Vec::new();
        let mut offset = 0;
        while offset == 0 || (offset + 8 <= size && source.bytes_at(offset, 8)? == b"XTENSION") {
            let unit = Self::read(source, offset)?;
            let end = unit.data_start.saturating_add(unit.data_bytes()?);
            if end > size {
                return Err(Error::damaged(Format::Fits, "it is shorter than its header says"));
            }
            offset = end.next_multiple_of(BLOCK_BYTES as u64);
            units.push(unit);
        }
        Ok(units)
    }

    fn read(source: &mut dyn Source, mut offset: u64) -> Result<Self> {
        let mut cards = Vec::new();
        loop {
            let block = source.bytes_at(offset, BLOCK_BYTES as u64)?;
            offset += BLOCK_BYTES as u64;
            for card in block.as_chunks::<80>().0 {
                if keyword(card) == "END" {
                    return Ok(Self { cards, data_start: offset });
                } else if !card.trim_ascii().is_empty() {
                    cards.push(printable(card));
                }
            }
        }
    }

    pub(super) fn data_bytes(&self) -> Result<u64> {
        let mut sizes = self.sizes("NAXIS")?;
        if sizes.is_empty() {
            return Ok(0);
        }
        if self.is_true("GROUPS") && sizes[0] == 0 {
            sizes.remove(0);
        }
        let bits = self.integer("BITPIX").ok_or_else(|| invalid("BITPIX"))?.unsigned_abs();
        let group = product(sizes).saturating_add(self.count("PCOUNT").unwrap_or(0));
        Ok(product([bits / 8, self.count("GCOUNT").unwrap_or(1).max(1), group]))
    }

    /// The values of `NAXIS1`, `NAXIS2` and so on, given `NAXIS`; likewise for `ZNAXIS`.
    pub(super) fn sizes(&self, name: &str) -> Result<Vec<u64>> {
        let axes =
            self.count(name).filter(|&axes| axes <= MAX_AXES).ok_or_else(|| invalid(name))?;
        let names = (1..=axes).map(|axis| format!("{name}{axis}"));
        names.map(|name| self.count(&name).ok_or_else(|| invalid(&name))).collect()
    }

    pub(super) fn card(&self, name: &str) -> Option<&RawCard> {
        self.cards.iter().find(|card| card[8] == b'=' && keyword(card) == name)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.card(name).is_some()
    }

    fn value(&self, name: &str) -> Option<Value> {
        value(self.card(name)?)
    }

    pub(super) fn integer(&self, name: &str) -> Option<i64> {
        if let Value::Integer(value) = self.value(name)? { Some(value) } else { None }
    }

    pub(super) fn count(&self, name: &str) -> Option<u64> {
        self.integer(name)?.try_into().ok()
    }

    pub(super) fn number(&self, name: &str) -> Option<f64> {
        number(self.card(name)?)
    }

    /// A number that may be absent but not malformed.
    pub(super) fn number_or(&self, name: &str, default: f64) -> Result<f64> {
        self.card(name).map_or(Ok(default), |card| number(card).ok_or_else(|| invalid(name)))
    }

    pub(super) fn text(&self, name: &str) -> Option<String> {
        text(self.card(name)?)
    }

    pub(super) fn is_true(&self, name: &str) -> bool {
        self.value(name) == Some(Value::Logical(true))
    }
}

pub(super) fn invalid(name: &str) -> Error {
    Error::damaged(Format::Fits, format!("{name} is missing or invalid"))
}
