//! Checks that a scan holds all its blocks, without computing pixels. The decoding libraries would
//! silently fill in those that are missing.

use super::bits::{Bits, Huffman, Tables};
use super::damaged;
use super::frame::Frame;
use crate::Result;

/// Some encoders leave a few bytes after a scan's last block. More than this earn a warning.
const MAX_HARMLESS_STRAY_BYTES: usize = 8;

/// What the scans so far have told of one component. Sets of coefficients are bits of a word.
#[derive(Default)]
pub(super) struct Progress {
    begun: u64,
    complete: u64,
    /// Each block's nonzero coefficients. A refining scan spends one bit on each of them.
    nonzero: Vec<u64>,
}

impl Progress {
    pub(super) fn has_begun(&self) -> bool {
        self.begun & 1 == 1
    }

    pub(super) fn is_complete(&self) -> bool {
        self.complete == u64::MAX
    }
}

/// The set of coefficients from `first` to `last`.
fn band(first: u32, last: u32) -> u64 {
    u64::MAX.checked_shl(first).unwrap_or(0) & u64::MAX >> (63 - last)
}

/// A component's share of a scan.
struct Part<'a> {
    component: usize,
    blocks_per_unit: usize,
    /// The tables for a block's DC coefficient and for its AC coefficients.
    tables: [Option<&'a Huffman>; 2],
}

pub(super) struct Scan<'a> {
    parts: Vec<Part<'a>>,
    units: usize,
    restart_interval: usize,
    /// The coefficients that it holds, in zigzag order.
    first: u32,
    last: u32,
    is_progressive: bool,
    /// Whether it adds one bit to coefficients that an earlier scan began.
    refines: bool,
    /// Whether it reaches their last bit.
    completes: bool,
}

impl<'a> Scan<'a> {
    pub(super) fn parse(body: &[u8], frame: &Frame, tables: &'a Tables) -> Result<Self> {
        Self::parse_valid(body, frame, tables).ok_or_else(|| damaged("a bad scan header"))
    }

    fn parse_valid(body: &[u8], frame: &Frame, tables: &'a Tables) -> Option<Self> {
        let &[count @ 1..=4, ref list @ .., first, last, bits] = body else { return None };
        let is_progressive = frame.is_progressive;
        let (first, last, bits) = if is_progressive { (first, last, bits) } else { (0, 63, 0) };
        let is_one_kind = last == 0 || (first > 0 && count == 1);
        if first > last || last > 63 || (is_progressive && !is_one_kind) {
            return None;
        }

        let mut parts: Vec<Part> = Vec::new();
        for &[id, places] in list.as_chunks().0 {
            // Some files give all components one name. They then come in order.
            let component = (0..frame.components.len()).find(|&at| {
                frame.components[at].id == id && parts.iter().all(|part| part.component != at)
            })?;
            let (down, across) = frame.components[component].sampling;
            let table = |class: usize, at: u8| tables.huffman[class].get(usize::from(at))?.as_ref();
            let tables = [table(0, places >> 4), table(1, places & 15)];
            let blocks_per_unit = if count == 1 { 1 } else { down * across };
            parts.push(Part { component, blocks_per_unit, tables });
        }
        let own = match &parts[..] {
            _ if parts.len() != count.into() => return None,
            [only] => frame.components[only.component].sampling,
            _ => (1, 1),
        };
        let ((rows, columns), max_sampling) = (frame.shape, frame.max_sampling());
        Some(Self {
            parts,
            units: (rows * own.0).div_ceil(8 * max_sampling.0)
                * (columns * own.1).div_ceil(8 * max_sampling.1),
            restart_interval: tables.restart_interval,
            first: first.into(),
            last: last.into(),
            is_progressive,
            refines: bits >> 4 != 0,
            completes: bits & 15 == 0,
        })
    }

    /// Takes the scan's data off `bytes`. Tells whether they held more than its blocks.
    pub(super) fn walk(&self, bytes: &mut &[u8], progress: &mut [Progress]) -> Result<bool> {
        for part in &self.parts {
            let progress = &mut progress[part.component];
            progress.begun |= band(self.first, self.last);
            progress.complete |= if self.completes { band(self.first, self.last) } else { 0 };
            if self.first > 0 {
                progress.nonzero.resize(self.units, 0);
            }
        }
        // Frames of a video leave their tables out, and the decoder knows the standard ones.
        if !self.is_progressive && self.parts.iter().any(|part| part.tables[0].is_none()) {
            return Ok(false);
        }

        let (mut bits, mut stray) = (Bits::new(bytes), 0);
        // The blocks from here on that have no new coefficient.
        let mut end_of_band_run = 0;
        for unit in 0..self.units {
            if unit > 0 && unit.is_multiple_of(self.restart_interval) {
                stray = stray.max(bits.skip_to_marker());
                let marker = [0xff, 0xd0 + ((unit / self.restart_interval - 1) % 8) as u8];
                let rest = bits.rest.strip_prefix(&marker);
                bits.rest = rest.ok_or_else(|| damaged("a restart marker is missing"))?;
                end_of_band_run = 0;
            }
            for part in &self.parts {
                let mut unused = 0;
                let nonzero = progress[part.component].nonzero.get_mut(unit);
                let nonzero = nonzero.filter(|_| self.first > 0).unwrap_or(&mut unused);
                for _ in 0..part.blocks_per_unit {
                    self.block(&mut bits, part, nonzero, &mut end_of_band_run)?;
                }
            }
        }
        stray = stray.max(bits.skip_to_marker());
        *bytes = bits.rest;
        Ok(stray > MAX_HARMLESS_STRAY_BYTES)
    }

    fn block(
        &self,
        bits: &mut Bits,
        part: &Part,
        nonzero: &mut u64,
        end_of_band_run: &mut usize,
    ) -> Result<()> {
        let table = |class: usize| part.tables[class].ok_or_else(|| damaged("a table is missing"));
        if self.first == 0 {
            let length = if self.refines { 1 } else { bits.symbol(table(0)?)?.1 };
            bits.take(length)?;
        }
        let mut at = self.first.max(1);
        while *end_of_band_run == 0 && at <= self.last {
            let (mut zeros, length) = bits.symbol(table(1)?)?;
            if length == 0 && zeros < 15 {
                *end_of_band_run =
                    if self.is_progressive { (1 << zeros) + bits.take(zeros)? } else { 1 };
                break;
            }
            bits.take(length)?;
            // A refining scan counts only the zeros, and has a bit for each other on the way.
            while self.refines && at <= self.last && (zeros > 0 || *nonzero >> at & 1 == 1) {
                match *nonzero >> at & 1 {
                    0 => zeros -= 1,
                    _ => drop(bits.take(1)?),
                }
                at += 1;
            }
            at += zeros;
            if length > 0 {
                *nonzero |= 1 << at.min(63);
            }
            at += 1;
        }
        if *end_of_band_run > 0 {
            *end_of_band_run -= 1;
            if self.refines {
                bits.take((*nonzero & band(at, self.last)).count_ones())?;
            }
        }
        Ok(())
    }
}
