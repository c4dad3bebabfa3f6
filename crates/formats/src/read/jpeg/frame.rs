//! The frame header of a JPEG stream.

use super::{damaged, unsupported};
use crate::Result;
use crate::limits::checked_shape;

/// The image's size and how it is split up.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) shape: (usize, usize),
    pub(super) is_progressive: bool,
    pub(super) components: Vec<Component>,
}

/// Grey or one colour.
pub(super) struct Component {
    pub(super) id: u8,
    /// Its blocks down and across in each unit of an interleaved scan.
    pub(super) sampling: (usize, usize),
}

impl Frame {
    pub(super) fn parse(body: &[u8], is_progressive: bool) -> Result<Self> {
        let invalid = || damaged("a bad frame header");
        let (&[bits, a, b, c, d, count], list) = body.split_first_chunk().ok_or_else(invalid)?;
        let [rows, columns] = [[a, b], [c, d]].map(u16::from_be_bytes);
        let component = |&[id, factors, _]: &[u8; 3]| Component {
            id,
            sampling: ((factors & 15).into(), (factors >> 4).into()),
        };
        let components: Vec<_> = list.as_chunks().0.iter().map(component).collect();
        let is_valid = |component: &Component| matches!(component.sampling, (1..=4, 1..=4));
        if count == 0 || components.len() != count.into() || !components.iter().all(is_valid) {
            return Err(invalid());
        }
        match (bits, rows, count) {
            (8, 1.., 1 | 3 | 4) => {}
            (8, 0, _) => return Err(unsupported("its height after its pixels")),
            (8, ..) => return Err(unsupported(format!("{count} components"))),
            _ => return Err(unsupported(format!("{bits} bits a sample"))),
        }
        Ok(Self { shape: checked_shape(rows.into(), columns.into())?, is_progressive, components })
    }

    /// The largest sampling down and across, which is that of the full image.
    pub(super) fn max_sampling(&self) -> (usize, usize) {
        let samplings = self.components.iter().map(|component| component.sampling);
        samplings.fold((1, 1), |most, each| (most.0.max(each.0), most.1.max(each.1)))
    }
}
