//! Undoing the differences along a row that help a TIFF file compress.

use tiff::tags::Tag;

use super::unsupported;
use crate::Result;
use crate::read::ifd::Page;
use crate::read::sample::{SampleType, unsigned};
use crate::read::source::Source;

#[derive(Clone, Copy)]
pub(super) enum Predictor {
    None,
    /// Each sample is stored as its difference from that of the pixel before.
    Samples,
    /// For floats: the highest bytes of the row come first, and so on, and then bytes are differenced.
    Bytes,
}

impl Predictor {
    pub(super) fn new(source: &mut dyn Source, page: &Page, bits: usize) -> Result<Self> {
        match (page.integer(source, Tag::Predictor).unwrap_or(1), bits % 8) {
            (0 | 1, _) => Ok(Self::None),
            (2, 0) => Ok(Self::Samples),
            (3, 0) => Ok(Self::Bytes),
            (code, _) => Err(unsupported(format!("predictor {code} on samples of {bits} bits"))),
        }
    }

    /// Leaves `row`, which has `samples` in each pixel, as a file without a predictor has it.
    pub(super) fn undo(self, row: &mut [u8], samples: usize, sample_type: SampleType) {
        let width = sample_type.bits / 8;
        // Where a sample keeps its byte of this rank, counted from the highest.
        let place = |rank: usize| if sample_type.big_endian { rank } else { width - 1 - rank };
        match self {
            Self::None => {}
            Self::Samples => {
                for at in (samples * width..row.len()).step_by(width) {
                    let word = |at: usize| unsigned(&row[at..at + width], sample_type.big_endian);
                    let sum = word(at).wrapping_add(word(at - samples * width)).to_be_bytes();
                    (0..width).for_each(|rank| row[at + place(rank)] = sum[8 - width + rank]);
                }
            }
            Self::Bytes => {
                for at in samples..row.len() {
                    row[at] = row[at].wrapping_add(row[at - samples]);
                }
                let by_rank = row.to_vec();
                for (rank, bytes) in by_rank.chunks(row.len() / width).enumerate() {
                    for (index, &byte) in bytes.iter().enumerate() {
                        row[index * width + place(rank)] = byte;
                    }
                }
            }
        }
    }
}
