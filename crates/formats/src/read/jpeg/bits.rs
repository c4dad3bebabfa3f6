//! The Huffman tables of a JPEG scan, and its coded data bit by bit.

use super::damaged;
use crate::Result;

/// A canonical Huffman code.
pub(super) struct Huffman {
    /// The number of codes of each length from 1 to 16.
    counts: [u8; 16],
    /// In the order of their codes.
    symbols: Vec<u8>,
}

/// What the segments ahead of a scan have set for it.
#[derive(Default)]
pub(super) struct Tables {
    /// Four for a block's DC coefficient, and four for its AC coefficients.
    pub(super) huffman: [[Option<Huffman>; 4]; 2],
    /// The units between restart markers, or 0.
    pub(super) restart_interval: usize,
}

impl Tables {
    /// Adds the Huffman tables of a segment; `None` if it is malformed.
    pub(super) fn define(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some(&place) = body.split_off_first() {
            let counts: [u8; 16] = body.split_off(..16)?.try_into().ok()?;
            let symbols = body.split_off(..counts.iter().copied().map(usize::from).sum())?;
            let class = self.huffman.get_mut(usize::from(place >> 4))?;
            *class.get_mut(usize::from(place & 15))? =
                Some(Huffman { counts, symbols: symbols.to_vec() });
        }
        Some(())
    }
}

/// The bits up to the next marker. To ask for more is an error; decoders would supply zeros.
pub(super) struct Bits<'a> {
    pub(super) rest: &'a [u8],
    byte: u8,
    unread: u32,
}

impl<'a> Bits<'a> {
    pub(super) fn new(rest: &'a [u8]) -> Self {
        Self { rest, byte: 0, unread: 0 }
    }

    /// The next byte of data. A zero follows one of 0xff, to tell it from a marker.
    fn next_byte(&mut self) -> Option<u8> {
        let (byte, rest) = match self.rest {
            [0xff, 0, rest @ ..] => (0xff, rest),
            [] | [0xff, ..] => return None,
            [byte, rest @ ..] => (*byte, rest),
        };
        self.rest = rest;
        Some(byte)
    }

    fn bit(&mut self) -> Result<usize> {
        if self.unread == 0 {
            self.byte = self.next_byte().ok_or_else(|| damaged("its pixels end too early"))?;
            self.unread = 8;
        }
        self.unread -= 1;
        Ok(usize::from(self.byte >> self.unread & 1))
    }

    /// A number of up to 64 bits.
    pub(super) fn take(&mut self, count: u32) -> Result<usize> {
        (0..count).try_fold(0, |number, _| Ok(number << 1 | self.bit()?))
    }

    /// A symbol, as its high and low four bits.
    pub(super) fn symbol(&mut self, table: &Huffman) -> Result<(u32, u32)> {
        // The place among the codes of this length, and the number of shorter codes.
        let (mut place, mut shorter) = (0, 0);
        for count in table.counts.map(usize::from) {
            place = 2 * place + self.bit()?;
            if place < count {
                let symbol = u32::from(table.symbols[shorter + place]);
                return Ok((symbol >> 4, symbol & 15));
            }
            (place, shorter) = (place - count, shorter + count);
        }
        Err(damaged("a bad Huffman code"))
    }

    /// Moves on to the next marker, and counts the bytes on the way that are not padding.
    pub(super) fn skip_to_marker(&mut self) -> usize {
        let stray = std::iter::from_fn(|| self.next_byte()).filter(|&byte| byte != 0).count();
        while let [0xff, 0xff, ..] = self.rest {
            self.rest = &self.rest[1..];
        }
        self.unread = 0;
        stray
    }
}
