//! The coded data of a JPEG scan, bit by bit.

use super::damaged;
use crate::Result;

/// A canonical Huffman code.
pub(super) struct Huffman {
    /// The number of codes of each length from 1 to 16.
    counts: [u8; 16],
    /// In the order of their codes.
    symbols: Vec<u8>,
}

impl Huffman {
    pub(super) fn new(counts: [u8; 16], symbols: &[u8]) -> Self {
        Self { counts, symbols: symbols.to_vec() }
    }
}

/// The bits up to the next marker. To ask for more is an error, where decoders supply zeros.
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
