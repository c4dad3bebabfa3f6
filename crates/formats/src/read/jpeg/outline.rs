//! The segments of a JPEG stream: its frame, its metadata, and whether its scans are whole.

use super::bits::Huffman;
use super::scan::{Progress, Scan};
use super::{damaged, unsupported};
use crate::Result;
use crate::limits::checked_shape;

/// Encoders write about ten. Each takes a pass over the image, however few bytes it has.
const MAX_SCANS: usize = 100;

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

/// What the segments ahead of a scan have set for it.
#[derive(Default)]
pub(super) struct Tables {
    /// Four for the constant term of a block, and four for its other coefficients.
    pub(super) huffman: [[Option<Huffman>; 4]; 2],
    /// The units between restart markers, or 0.
    pub(super) restart_interval: usize,
}

/// A stream whose scans hold every block of its frame.
#[derive(Default)]
pub(super) struct Outline<'a> {
    pub(super) frame: Frame,
    pub(super) scans: usize,
    pub(super) exif: Option<&'a [u8]>,
    pub(super) profile: Vec<u8>,
    progress: Vec<Progress>,
    has_stray_bytes: bool,
}

impl<'a> Outline<'a> {
    pub(super) fn read(mut bytes: &'a [u8]) -> Result<Self> {
        let (mut outline, mut tables) = (Self::default(), Tables::default());
        while let Some((marker, body)) = next_segment(&mut bytes)? {
            match (marker, body) {
                (0xc0..=0xc2, _) if outline.progress.is_empty() => {
                    outline.frame = Frame::parse(body, marker == 0xc2)?;
                    outline.progress.resize_with(outline.frame.components.len(), Progress::default);
                }
                (0xc0..=0xc2, _) => return Err(damaged("it has two frames")),
                (0xc3, _) => return Err(unsupported("lossless coding")),
                (0xc4, _) => tables.define(body).ok_or_else(|| damaged("a bad Huffman table"))?,
                (0xc5..=0xc7 | 0xde, _) => return Err(unsupported("hierarchical coding")),
                (0xc9..=0xcf, _) => return Err(unsupported("arithmetic coding")),
                (0xf7, _) => return Err(unsupported("JPEG-LS coding")),
                (0xda, _) if outline.scans == MAX_SCANS => {
                    return Err(unsupported(format!("more than {MAX_SCANS} scans")));
                }
                (0xda, _) => {
                    let scan = Scan::parse(body, &outline.frame, &tables)?;
                    outline.has_stray_bytes |= scan.walk(&mut bytes, &mut outline.progress)?;
                    outline.scans += 1;
                }
                (0xdd, &[high, low]) => {
                    tables.restart_interval = u16::from_be_bytes([high, low]).into();
                }
                (0xe1, _) => outline.exif = body.strip_prefix(b"Exif\0\0").or(outline.exif),
                (0xe2, _) if body.starts_with(b"ICC_PROFILE\0") => {
                    outline.profile.extend(body.iter().skip(14));
                }
                _ => {}
            }
        }
        if outline.scans == 0 || !outline.progress.iter().all(Progress::has_begun) {
            return Err(damaged("it lacks a scan"));
        }
        Ok(outline)
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let coarse = "the progressive JPEG file lacks its last scans, and so its finest detail; \
                      copy it again if it was cut short";
        let stray = "the JPEG file has stray bytes after its pixels; look whether it is damaged";
        let is_coarse = !self.progress.iter().all(Progress::is_complete);
        let warnings = [is_coarse.then_some(coarse), self.has_stray_bytes.then_some(stray)];
        warnings.into_iter().flatten().map(String::from).collect()
    }
}

/// Takes the next marker and its body off `bytes`. None at the end of the image.
fn next_segment<'a>(bytes: &mut &'a [u8]) -> Result<Option<(u8, &'a [u8])>> {
    loop {
        match **bytes {
            [] => return Err(damaged("it has no end marker")),
            [0xff, 0xd9, ..] => return Ok(None),
            [0xff, marker @ (0xc0..=0xcf | 0xda..=0xfe), high, low, ..] => {
                let end = 2 + usize::from(u16::from_be_bytes([high, low]));
                let body = bytes.get(4..end).ok_or_else(|| damaged("a segment is incomplete"))?;
                *bytes = &bytes[end..];
                return Ok(Some((marker, body)));
            }
            _ => *bytes = &bytes[1..],
        }
    }
}

impl Frame {
    fn parse(body: &[u8], is_progressive: bool) -> Result<Self> {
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
    pub(super) fn finest(&self) -> (usize, usize) {
        let samplings = self.components.iter().map(|component| component.sampling);
        samplings.fold((1, 1), |most, each| (most.0.max(each.0), most.1.max(each.1)))
    }
}

impl Tables {
    fn define(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some(&place) = body.split_off_first() {
            let counts: [u8; 16] = body.split_off(..16)?.try_into().ok()?;
            let symbols = body.split_off(..counts.iter().copied().map(usize::from).sum())?;
            let class = self.huffman.get_mut(usize::from(place >> 4))?;
            *class.get_mut(usize::from(place & 15))? = Some(Huffman::new(counts, symbols));
        }
        Some(())
    }
}
