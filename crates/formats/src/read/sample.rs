//! Numbers as files store them.

use half::f16;

/// How a sample's bits are interpreted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Float,
}

/// An integer of 1 to 64 bits or a float of 16, 24, 32 or 64.
#[derive(Clone, Copy, Debug)]
pub(super) struct SampleType {
    pub(super) kind: Kind,
    pub(super) bits: usize,
    pub(super) big_endian: bool,
}

impl SampleType {
    /// `None` for a width that the kind does not come in.
    pub(super) fn new(kind: Kind, bits: u64, big_endian: bool) -> Option<Self> {
        let exists =
            matches!((kind, bits), (_, 16 | 32 | 64) | (Kind::Unsigned, 1..=8) | (Kind::Signed, 8));
        exists.then_some(Self { kind, bits: bits as usize, big_endian })
    }

    /// As [`new`](Self::new), with the further widths of TIFF. An integer that does not fill whole
    /// bytes has its highest bit first, whatever the byte order.
    pub(super) fn packed(kind: Kind, bits: u64, big_endian: bool) -> Option<Self> {
        let exists = matches!(
            (kind, bits),
            (_, 16 | 24 | 32 | 64) | (Kind::Unsigned | Kind::Signed, 1..=32)
        );
        exists.then_some(Self { kind, bits: bits as usize, big_endian })
    }

    pub(super) fn maximum(self) -> Option<f64> {
        match self.kind {
            Kind::Unsigned => Some(((1u128 << self.bits) - 1) as f64),
            Kind::Signed => Some(((1u128 << (self.bits - 1)) - 1) as f64),
            Kind::Float => None,
        }
    }

    /// Sample number `index` of a packed row.
    pub(super) fn value(self, row: &[u8], index: usize) -> f64 {
        let word = self.word(row, index);
        match (self.kind, self.bits) {
            (Kind::Unsigned, _) => word as f64,
            (Kind::Signed, _) => self.integer(row, index) as f64,
            (Kind::Float, 16) => f16::from_bits(word as u16).into(),
            (Kind::Float, 24) => float_24(word),
            (Kind::Float, 32) => f32::from_bits(word as u32).into(),
            (Kind::Float, _) => f64::from_bits(word),
        }
    }

    /// As [`value`](Self::value) for the integer kinds, without rounding.
    pub(super) fn integer(self, row: &[u8], index: usize) -> i128 {
        let word = self.word(row, index);
        let unused = 64 - self.bits;
        if self.kind == Kind::Signed {
            ((word << unused) as i64 >> unused).into()
        } else {
            word.into()
        }
    }

    fn word(self, row: &[u8], index: usize) -> u64 {
        let start = index * self.bits;
        if !self.bits.is_multiple_of(8) {
            let end = start + self.bits;
            let covering = unsigned(&row[start / 8..end.div_ceil(8)], true);
            return covering >> (end.next_multiple_of(8) - end) & ((1 << self.bits) - 1);
        }
        unsigned(&row[start / 8..][..self.bits / 8], self.big_endian)
    }
}

/// Adobe's float of a sign, 7 bits of exponent and 16 of fraction.
fn float_24(word: u64) -> f64 {
    let (exponent, fraction) = ((word >> 16 & 0x7f) as i32, (word & 0xffff) as f64 / 65_536.0);
    let size = match exponent {
        0 => fraction * 2f64.powi(-62),
        0x7f => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 63),
    };
    if word >> 23 == 1 { -size } else { size }
}

/// The unsigned integer in up to eight bytes.
pub(super) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}
