//! From stored samples to physical values.

use super::header::{Unit, invalid};
use crate::Result;
use crate::read::sample::{Kind, SampleType};

/// What BITPIX, BSCALE, BZERO and BLANK say.
pub(super) struct Scaling {
    pub(super) sample_type: SampleType,
    scale: f64,
    zero: f64,
    blank: Option<i128>,
}

impl Scaling {
    pub(super) fn new(unit: &Unit, is_compressed: bool) -> Result<Self> {
        let name = if is_compressed { "ZBITPIX" } else { "BITPIX" };
        let (kind, bits) = match unit.integer(name) {
            Some(8) => (Kind::Unsigned, 8),
            Some(bits @ (16 | 32 | 64)) => (Kind::Signed, bits),
            Some(bits @ (-32 | -64)) => (Kind::Float, -bits),
            _ => return Err(invalid(name)),
        };
        Ok(Self {
            sample_type: SampleType { kind, bits: bits as usize, big_endian: true },
            scale: unit.number_or("BSCALE", 1.0)?,
            zero: unit.number_or("BZERO", 0.0)?,
            blank: unit.integer("BLANK").or_else(|| unit.integer("ZBLANK")).map(i128::from),
        })
    }

    /// Whether stored integers stand for integers, as with the offset of the unsigned types.
    fn is_integral(&self) -> bool {
        self.scale == 1.0 && self.zero.fract() == 0.0 && self.zero.abs() <= 2f64.powi(64)
    }

    pub(super) fn maximum(&self) -> Option<f64> {
        self.sample_type.maximum().filter(|_| self.is_integral()).map(|stored| stored + self.zero)
    }

    pub(super) fn value(&self, bytes: &[u8], index: usize) -> f64 {
        if self.sample_type.kind == Kind::Float {
            return self.sample_type.value(bytes, index) * self.scale + self.zero;
        }
        match self.sample_type.integer(bytes, index) {
            stored if Some(stored) == self.blank => f64::NAN,
            // Adding before rounding keeps small unsigned 64-bit values exact.
            stored if self.is_integral() => (stored + self.zero as i128) as f64,
            stored => stored as f64 * self.scale + self.zero,
        }
    }
}
