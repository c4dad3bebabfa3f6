//! The setting `mask_bits`: which of an archive's quality flags make a pixel missing.

use std::str::FromStr;

use mlwg_formats::Image;
use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::{Error, Result};

/// An `f64` holds every bit of a whole number up to this size.
const MOST_EXACT_FLAGS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The flags that mask a pixel, parsed from their values, such as `4`, `4,16` or `0x14`. `~32` is all but 32.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MaskBits(u64);

impl From<u64> for MaskBits {
    fn from(bits: u64) -> Self {
        Self(bits)
    }
}

impl FromStr for MaskBits {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let flag = |text: &str| match text.trim().to_lowercase().split_at_checked(2) {
            Some(("0x", digits)) => u64::from_str_radix(digits, 16).ok(),
            Some(("0b", digits)) => u64::from_str_radix(digits, 2).ok(),
            // A negative number is what Python makes of `~32`.
            _ => text
                .trim()
                .parse()
                .ok()
                .or_else(|| text.trim().parse().ok().map(i64::cast_unsigned)),
        };
        let others = text.trim().strip_prefix('~');
        let list = others.unwrap_or(text).trim_matches(['(', ')', ' ']);
        let bits = list.split([',', '+', '|']).try_fold(0, |bits, text| Some(bits | flag(text)?));
        let bits = bits.map(|bits| Self(if others.is_some() { !bits } else { bits }));
        bits.ok_or_else(|| Error::Refused(format!("give {}", Self::WANTED)))
    }
}

impl MaskBits {
    pub(super) const WANTED: &str =
        "the flags' values, such as 4, 4,16 or 0x14, or ~32 for all but that";

    /// Makes NaN of the `data` whose `flags` mask them: by one of these `bits`, or else by any. The flags come
    /// from `file`.
    pub(crate) fn apply<'a>(
        bits: Option<Self>,
        (flags, file): (impl IntoIterator<Item = &'a f64>, &Image),
        data: impl IntoIterator<Item = &'a mut f64>,
    ) -> Result<()> {
        // A signed type keeps its highest flag in the sign, which must not spread to flags that it has not got.
        let narrow = file.type_maximum().filter(|&maximum| maximum < MOST_EXACT_FLAGS);
        let type_bits = narrow.map_or(u64::MAX, |maximum| (maximum as u64) << 1 | 1);
        for (&flag, y) in flags.into_iter().zip(data) {
            ensure!(
                !flag.is_nan(),
                "it has transparent or NaN pixels: make those to keep 0, and the rest not"
            );
            ensure!(
                bits.is_none() || (flag.fract() == 0.0 && flag.abs() <= MOST_EXACT_FLAGS),
                "it holds {flag}, but `mask_bits` needs whole numbers of at most 53 bits"
            );
            if bits.map_or(flag != 0.0, |Self(bits)| {
                (flag as i64).cast_unsigned() & type_bits & bits != 0
            }) {
                *y = f64::NAN;
            }
        }
        Ok(())
    }
}
